import pytest

from tests.sharing.writing import KEYS, each, hour, member, refusal, series, sharing, solved, warned

STREET = [member("roof", 0, [12]), member("b", [1]), member("c", [4]), member("d", [11])]
SHARES = {"roof": 0.25, "b": 0.25, "c": 0.25, "d": 0.25}


@pytest.mark.parametrize(
    ("method", "received"),
    [
        ("fixed_keys", [0, 1, 3, 3]),
        ("relative_keys", [0, 1, 4, 4]),
        ("multi_round", [0, 1, 4, 7]),
        ("pro_rata", [0, 0.75, 3, 8.25]),
        ("hybrid", [0, 1, 3 + 5 / 9, 3 + 40 / 9]),
    ],
)
def test_energy_worked_by_hand(method, received):
    result = solved(KEYS, sharing(STREET, SHARES, method=method, basis="energy", total_benefit=10))
    assert each(result, "shared_kwh") == pytest.approx(received, abs=1e-6)
    assert each(result, "given_kwh") == pytest.approx([sum(received), 0, 0, 0])


@pytest.mark.parametrize(
    ("keys", "settings", "euros"),
    [
        (SHARES, {}, [4, 4, 4, 4]),
        (None, {}, [0, 1, 4, 11]),
        (SHARES, {"method": "hybrid"}, [2, 2.5, 4, 7.5]),
        (SHARES, {"method": "hybrid", "hybrid_weight": 0.75}, [3, 3.25, 4, 5.75]),
        (SHARES, {"method": "multi_round", "producer_share": 0.25}, [4, 1, 4, 7]),
    ],
)
def test_money_worked_by_hand(keys, settings, euros):
    assert each(solved(KEYS, sharing(STREET, keys, total_benefit=16, **settings))) == euros


@pytest.mark.parametrize(("total", "euros"), [(1, [0.33, 0.34, 0.33]), (-1, [-0.33, -0.34, -0.33]), (0, [0, 0, 0])])
def test_the_odd_cent_goes_to_the_first_id(total, euros):
    members = [member(name, [1]) for name in "cab"]
    assert each(solved(KEYS, sharing(members, dict.fromkeys("abc", 0.3333), total_benefit=total))) == euros


def test_a_total_is_rounded_to_cents_with_a_warning():
    result = solved(KEYS, sharing([member("a", [1])], total_benefit=1.005))
    assert (each(result), warned(result)) == ([1.01], ["total_benefit"])


@pytest.mark.parametrize(
    ("method", "received", "given"),
    [("fixed_keys", [1, 2, 1], [2.8, 1.2, 0]), ("relative_keys", [4 / 3, 4, 1], [4 + 6 / 7, 31 / 21, 0])],
)
def test_a_step_may_hold_both_offtake_and_injection(method, received, given):
    # Fixed: "c" is offered 2 kWh of "a" and 0.5 of "b". Relative: 4 and 2/3.
    members = [member("a", [5], [8]), member("b", [5], [2]), member("c", [1])]
    asked = sharing(members, {"a": 0.5, "b": 0.25, "c": 0.25}, method=method, basis="energy", total_benefit=1)
    result = solved(KEYS, asked)
    assert each(result, "shared_kwh") == pytest.approx(received, abs=1e-6)
    assert each(result, "given_kwh") == pytest.approx(given, abs=1e-6)


@pytest.mark.parametrize(("method", "received"), [("multi_round", [0, 1, 0, 0]), ("hybrid", [0, 1, 44 / 15, 121 / 15])])
def test_a_key_of_zero_receives_only_in_the_hybrid_s_second_round(method, received):
    result = solved(KEYS, sharing(STREET, {"b": 1, "c": 0}, method=method, basis="energy", total_benefit=1))
    assert each(result, "shared_kwh") == pytest.approx(received, abs=1e-6)


def test_receivers_pay_each_step_s_price_and_a_roof_without_a_key_earns_it():
    members = [member("roof", 0, [4, 4]), member("b", [9, 1]), member("c", [9, 9])]
    asked = sharing(members, {"b": [0.25, 0.5], "c": [0.75, 0.5]}, internal_price_eur_per_kwh=series([0.1, 0.2]))
    result = solved(KEYS, asked)
    assert (each(result, "shared_kwh"), each(result, "paid_eur")) == ([0, 2, 5], [0, 0.3, 0.7])
    assert (each(result, "earned_eur"), each(result), result["warnings"]) == ([1, 0, 0], [1, -0.3, -0.7], [])
    on_top = solved(KEYS, asked | {"total_benefit": 7})
    assert (each(on_top), warned(on_top)) == ([1, 1.7, 4.3], ["total_benefit"])


def test_keys_are_scaled_while_a_member_is_absent_and_its_readings_are_not_needed():
    late = member("late", series([9], start=1), joined_at=hour(1))
    members = [member("roof", 0, [4, 4]), member("b", [9, 9]), late, member("gone", [9, 9], left_at=hour(0))]
    keys = {"b": 0.125, "late": 0.375, "gone": 0.5}
    result = solved(KEYS, sharing(members, keys, internal_price_eur_per_kwh=0.1))
    assert each(result, "shared_kwh") == [0, 5, 3, 0]
    assert each(result, "interval_start") == [hour(0), hour(0), hour(1), hour(0)]
    assert each(result, "interval_end") == [hour(2), hour(2), hour(2), hour(0)]
    assert each(solved(KEYS, sharing(members, keys, total_benefit=8))) == [0, 5, 3, 0]


@pytest.mark.parametrize(("unit", "kwh"), [("kW", 1.5), ("kWh", 6)])
def test_a_member_s_contracts_and_schedules_add_up(unit, kwh):
    supplier = {"supply_prices": 0.3, "resale_prices": 0.1}
    meters = [{"id": name, "contracts": [{"id": name, "supplier": supplier}]} for name in ("house", "barn")]
    farm = {"community_member": {"id": "farm", "meters": meters}, "grid_offtake": [series([4], 15), series([3], 15)]}
    members = [member("roof", 0, series([8], 15)), farm]
    asked = sharing(members, {"house": 0.5, "barn": 0.25, "roof": 0.25}, internal_price_eur_per_kwh=1, series_unit=unit)
    assert each(solved(KEYS, asked), "shared_kwh") == [0, kwh]


def test_a_meter_s_net_power_stands_in_for_missing_schedules():
    home = {"community_member": {"id": "home", "meters": [{"id": "meter", "power_kw": series([2, -3])}]}}
    result = solved(KEYS, sharing([home, member("b", [0, 9], [9, 0])], internal_price_eur_per_kwh=1))
    assert each(result, "shared_kwh") == [2, 3]


def test_a_benefit_is_still_split_in_full_when_nobody_has_a_claim():
    members = [member("a", [0]), member("b", [0])]
    by_key = solved(KEYS, sharing(members, {"a": 0.75, "b": 0.25}, basis="energy", total_benefit=4))
    alike = solved(KEYS, sharing(members, total_benefit=4))
    assert (each(by_key), each(alike), warned(by_key), warned(alike)) == ([3, 1], [2, 2], *[["total_benefit"]] * 2)


def test_a_trace_of_energy_carries_no_benefit():
    members = [member("a", [5], [1e-8]), member("b", [5])]
    result = solved(KEYS, sharing(members, {"a": 0.75, "b": 0.25}, basis="energy", total_benefit=4))
    assert (each(result), each(result, "shared_kwh"), warned(result)) == ([3, 1], [0, 0], ["total_benefit"])


@pytest.mark.parametrize(
    ("keys", "settings", "words"),
    [
        ({"b": 0.5, "c": 0.49}, {}, "sharing_keys: The keys add up to 0.99"),
        ({"b": 1.5, "c": -0.5}, {}, "sharing_keys[1].share: -0.5 is negative"),
        ({"rof": 1}, {}, "sharing_keys[0].contract_id: The contract 'rof' is unknown. The nearest known one is 'roof'"),
        (None, {"sharing_keys": [{"contract_id": "b", "share": 0.5}] * 2}, "'b' has a second key"),
        (None, {"method": "hybrid"}, "sharing_keys: The method 'hybrid' needs keys"),
        (SHARES, {"total_benefit": None}, "total_benefit: There is no money"),
        (SHARES, {"method": "multi_round", "basis": "benefit"}, "basis: The method 'multi_round'"),
        (SHARES, {"internal_price_eur_per_kwh": 0.1, "basis": "benefit"}, "basis: An internal price"),
        (SHARES, {"hybrid_weight": 0.3}, "hybrid_weight: 0.3 cannot be honoured"),
        (SHARES, {"producer_share": 0.3}, "producer_share: 0.3 is a part"),
    ],
)
def test_bad_settings_are_refused_with_their_place(keys, settings, words):
    assert words in refusal(KEYS, sharing(STREET, keys, **{"total_benefit": 1, **settings}))


def holder(name):
    contract = {"id": "a", "supplier": {"supply_prices": 0.3, "resale_prices": 0.1}}
    return member({"id": name, "meters": [{"id": name, "contracts": [contract]}]}, [1])


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ([], "community_member_schedules: a list of 0 is too short"),
        ([member("a", [1]), member("a", [1])], "[1].community_member.id: The member id 'a' is also used"),
        ([holder("x"), holder("y")], "Both 'x' and 'y' hold the contract 'a'"),
        ([member("a", [-1])], "[0].grid_offtake[0]: -1 at"),
        ([member("a", [1, None])], "null is not a number"),
        ([member("a", None, [1])], "null is not a series"),
        ([{"community_member": "a", "grid_offtake": [1, 2]}], "These 2 numbers have no times"),
        ([member("a", [1, 1]), member("b", [1])], "[1].grid_offtake[0]: The series runs from"),
        ([member("a", [1], joined_at=hour(2), left_at=hour(1))], "[0].left_at: 2026-03-02T01:00"),
        ([member("a", [1], joined_at=hour(2))], "Nobody is a member"),
        ([member("a", [1] * 9000), *(member(str(n)) for n in range(999))], "1,000 members times 9,000 steps"),
    ],
)
def test_bad_members_are_refused_with_their_place(members, words):
    assert words in refusal(KEYS, sharing(members, {"a": 1}, internal_price_eur_per_kwh=0.1))
