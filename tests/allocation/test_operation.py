import gzip
import json

import jmespath
import jsonschema
import numpy as np
import pytest

from commonwatt.audit import Auditor
from commonwatt.context import Context
from commonwatt.contracts.reading import read_request
from commonwatt.operation import load_operation
from commonwatt.runtime.routing import fitting_operation
from commonwatt_services.centralized_dispatch.allocation import redispatch
from tests.allocation.streets import NAME, benefits, hourly, preferring, solved, street, trio

OPERATION = load_operation(NAME)
BATTERY = {
    "id": "battery",
    "type": "battery_storage",
    "meter": "meter1",
    "storage_capacity": 10,
    "p_max_kw": 10,
    "soc_init": 0,
    "soc_min": 0,
    "soc_max": 1,
}


def crowd(size, **fields):
    return street(np.random.default_rng(size).normal(0.2, 2, (size, 4)).round(2), **fields)


@pytest.mark.parametrize("name", ["shapley-three-members", "nucleolus-three-members", "real-shapley", "real-nucleolus"])
def test_published_cases(shared, name):
    path = next((shared / "cases" / "settlement").glob(f"{name}.json*"))
    case = json.loads(gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes())
    result = solved(case["request"])
    for query, expected, *tolerance in case["expect"]:
        assert jmespath.search(query, result) == (pytest.approx(expected, abs=tolerance[0]) if tolerance else expected)
    jsonschema.validate(result, json.loads((shared / "spec" / "u2demo-schemas" / f"{NAME}.result.json").read_text()))


def test_cents_add_up_and_the_unhappiest_group_is_named():
    result = solved(trio())
    assert benefits(result) == [106.67, 46.67, 46.66]
    assert (result["worst_coalition"], result["worst_excess_eur"]) == (["m0", "m1"], pytest.approx(-100 / 3))
    assert benefits(solved(trio(method="nucleolus"))) == [120, 40, 40]


def test_the_dearest_offtake_is_served_while_it_beats_the_fee():
    request = street([[-10, 0], [4, 0], [10, 0]], supply=[0.3, 0.4, 0.14], sharing_fee_eur_per_kwh=0.05)
    assert benefits(solved(request)) == [0.5, 0.5, 0]


@pytest.mark.parametrize("fields", [{}, {"method": "nucleolus"}, preferring("soft", 1)])
@pytest.mark.parametrize("size", [1, 3, 26])
def test_nothing_to_share(size, fields):
    assert benefits(solved(street(np.ones((size, 2)), **fields))) == [0] * size


def test_hard_preferences_apply_and_soft_ones_give_way():
    hard = solved(trio(**preferring("hard", 0.1, 0.1, 0.8)))
    assert (benefits(hard), hard["worst_excess_eur"], hard["worst_coalition"]) == ([20, 20, 160], 80, ["m0", "m1"])
    # Moving d from m2 to each of the others: 80 - 2 d + 6 d² / (200 / 3) is least at d = 100 / 9.
    assert benefits(solved(trio(**preferring("soft", 0.1, 0.1, 0.8)))) == [31.11, 31.11, 137.78]
    assert benefits(solved(trio(**preferring("soft", 0.1, 0.1, 0.8), preference_weight=0.01))) == [60, 60, 80]
    assert benefits(solved(trio(**preferring("soft", 0.5, 0.3, 0.2)))) == [100, 60, 40]


@pytest.mark.parametrize(
    ("shares", "expected"),
    [
        ([], [126, 42, 42]),
        ([0, 1, 0], [120, 50, 40]),
        ({"m2": 1}, [120, 40, 50]),
        ([{"id": "m0", "share": 1}], [130, 40, 40]),
    ],
)
def test_flexibility_revenue_stays_outside_the_game(shares, expected):
    result = solved(trio(method="nucleolus", flexibility_revenue_eur=10, flexibility_shares=shares))
    assert (benefits(result), result["community_total_benefit"], result["worst_excess_eur"]) == (expected, 210, -40)


def test_a_large_community_is_sampled_by_its_seed():
    first, again, other = (solved(crowd(30, seed=seed)) for seed in (1, 1, 2))
    assert first["method_used"] == "sampled_shapley"
    assert first["benefit_allocations"] == again["benefit_allocations"] != other["benefit_allocations"]
    assert sum(round(100 * each) for each in benefits(first)) == round(100 * first["community_total_benefit"])


def test_the_nucleolus_of_too_many_to_list():
    # Without one buyer, 28 still take all 1,000 kWh: a buyer adds nothing, and so can claim nothing.
    result = solved(street([[-1000, 0]] + [[60, 0]] * 29, method="nucleolus"))
    assert (benefits(result), result["worst_excess_proven"]) == ([200] + [0] * 29, True)


def test_the_nucleolus_of_two_kinds_of_members_who_take_turns():
    # Each kind covers the other fully in half of the steps, and so the two are alike.
    turns = np.arange(1, 49) * (-1) ** np.arange(48)
    result = solved(street([turns, -turns] * 20, method="nucleolus"))
    assert benefits(result) == [117.6] * 40  # half of 0.2 EUR on each of 1,176 kWh


def test_a_member_with_both_flows_in_a_step_has_a_value_alone():
    result = solved(street([[10, 0], [0, 0]], grid_injection=[hourly([5, 0]), hourly([10, 0])], method="nucleolus"))
    assert benefits(result) == [1.5, 0.5]
    assert [note["path"] for note in result["warnings"]] == ["grid_injection[0]"]


def test_a_battery_is_redispatched_for_each_coalition():
    # Only all three together can carry m0's noon surplus through m1's battery to m2's evening.
    net_kw = [[-10, 0], [0, 0], [0, 10]]
    assert benefits(solved(street(net_kw))) == [0, 0, 0]
    assert benefits(solved(street(net_kw, asset=[BATTERY]))) == pytest.approx([2 / 3] * 3, abs=0.007)
    did = [
        {"asset_id": "battery", "direction": "consumption", "schedule": hourly([4, 0])},
        {"asset_id": "battery", "direction": "production", "schedule": hourly([0, 4])},
    ]
    result = solved(street([[-10, 0], [4, -4], [0, 10]], asset=[BATTERY], asset_dispatches=did, method="nucleolus"))
    assert (result["redispatched"], result["community_total_benefit"]) == (True, 2)


def test_a_community_too_large_to_list_is_redispatched_by_sampling(monkeypatch):
    monkeypatch.setattr(redispatch, "_MOST_VALUES", 26)  # the fewest samples, to keep this quick
    # As above, with ten idle members. Of the other three, whoever joins last adds the 2 EUR.
    result = solved(street([[-10, 0], [0, 0], [0, 10]] + [[0, 0]] * 10, asset=[BATTERY]))
    assert (result["method_used"], result["redispatched"]) == ("sampled_shapley", True)
    assert (result["community_total_benefit"], benefits(result)[3:]) == (2, [0] * 10)
    for row in result["benefit_allocations"][:3]:
        assert row["confidence_interval_eur"][0] < 2 / 3 < row["confidence_interval_eur"][1]


def test_an_asset_may_sit_behind_any_meter_of_its_owner():
    request = street([[-10, 0], [0, 0], [0, 10]], asset=[BATTERY | {"meter": "shed"}])
    request["members"][1]["meters"].append({"id": "shed", "contracts": []})
    assert benefits(solved(request)) == [0.67, 0.67, 0.66]


@pytest.mark.parametrize(("unit", "total"), [("kW", 0.2), ("kWh", 0.8)])
def test_the_unit_is_honoured_and_named_and_an_empty_schedule_is_none(unit, total):
    quarter, empty = hourly([4]) | {"step_minutes": 15}, {"schedule": []}
    result = solved(street([[0], [0]], grid_offtake=[quarter, empty], grid_injection=[0, quarter], series_unit=unit))
    assert (result["series_unit"], result["community_total_benefit"]) == (unit, total)
    assert [note["path"] for note in result["warnings"]] == ["grid_offtake[1]"]


def test_negative_prices_make_sharing_worth_more():
    assert benefits(solved(street([[-10], [10]], supply=-0.05, resale=-0.25))) == [1, 1]


def test_what_a_battery_saves_its_owner_alone_is_not_shared():
    assert benefits(solved(street([[0, 10], [-10, 10]], asset=[BATTERY]))) == [0, 0]


@pytest.mark.parametrize("request_", [crowd(16), crowd(30), trio(method="nucleolus"), trio(asset=[BATTERY])])
def test_without_time_the_answer_is_degraded_and_audited(request_):
    result = solved(request_ | {"time_limit_seconds": 1e-9}, "degraded")
    assert result["audit"]["passed"]
    assert "time_limit_seconds" in [note["path"] for note in result["warnings"]]


@pytest.mark.parametrize(
    ("request_", "path"),
    [
        (trio(grid_offtake=[1, 1]), "grid_offtake"),
        (trio(grid_injection=[0, hourly([-1, 0]), 0]), "grid_injection[1]"),
        (trio(members=["a", "b", "c"]), "members[0].meters"),
        (trio(members=["a", "a", "c"]), "members[1].id"),
        (trio(**preferring("hard", 0.5, 0.1, 0.1)), "member_preferences"),
        (trio(**preferring("soft")), "member_preferences"),
        (trio(**preferring("hard", 0, 0, 0, 1)), "member_preferences[3].id"),
        (trio(flexibility_shares=[0.5, 0.5]), "flexibility_shares"),
        (trio(asset=[BATTERY | {"meter": None}]), "asset[0].meter"),
        (trio(asset=[BATTERY | {"meter": "nowhere"}]), "asset[0].meter.id"),
        (trio(asset=[BATTERY | {"type": "kettle"}]), "asset[0].type"),
        (street([[-1e8], [1e8]], supply=300), "members"),
        (trio(community_manager={}), "community_manager"),
        (crowd(61, asset=[BATTERY]), "asset"),
        (crowd(61, method="nucleolus"), "method"),
    ],
)
def test_bad_input_is_named(request_, path):
    assert solved(request_, "rejected")["errors"][0]["path"] == path


def move(field, amount):
    def corrupt(result):
        for row, sign in zip(result.benefit_allocations, (1, -1), strict=False):
            setattr(row, field, getattr(row, field) + sign * amount)

    return corrupt


def put(**fields):
    return lambda result: result.__dict__.update(fields)


def put_first(**fields):
    return lambda result: result.benefit_allocations[0].__dict__.update(fields)


@pytest.mark.parametrize(
    ("check", "document", "corrupt"),
    [
        ("members", trio(), lambda result: result.benefit_allocations.reverse()),
        ("cents", trio(), move("benefit_eur", 0.002)),
        ("cents", trio(), move("benefit_eur", 0.02)),
        ("total", trio(), put(community_total_benefit=200.01)),
        ("flexibility", trio(flexibility_revenue_eur=9), move("flexibility_share_eur", 1)),
        (
            "flexibility",
            trio(flexibility_revenue_eur=9, flexibility_shares=[1, 0, 0]),
            move("flexibility_share_eur", 1),
        ),
        (
            "coefficients",
            trio(),
            lambda result: result.benefit_allocations[0].sharing_coefficient_result.values.fill(1),
        ),
        ("value", trio(), put_first(game_share_eur=100)),
        ("value_alone", trio(method="nucleolus"), move("game_share_eur", 41)),
        ("shapley", trio(), move("game_share_eur", 1)),
        ("preferences", trio(**preferring("hard", 0.5, 0.3, 0.2)), move("game_share_eur", 1)),
        ("worst_excess", trio(), put(worst_excess_eur=0)),
        ("worst_excess", trio(), put(worst_excess_eur=-320 / 3, worst_coalition=["m0"])),
        ("interval", crowd(25), put_first(confidence_interval_eur=(-2, -1))),
    ],
)
def test_each_check_catches_a_corrupted_result(check, document, corrupt):
    request = read_request(OPERATION.request_model, document, [])
    result, before, after = OPERATION.solve(request, Context()), Auditor(), Auditor()
    OPERATION.audit(request, result, before)
    corrupt(result)
    OPERATION.audit(request, result, after)
    assert not before.failures
    assert check in after.failures


def test_the_example_is_routed_solved_and_reported():
    document = OPERATION.example()
    assert fitting_operation("centralized-dispatch", document) == NAME
    answer = solved(document)
    assert not answer["warnings"]
    assert OPERATION.headline(answer)[0].value == f"{answer['community_total_benefit']:.2f} EUR"
    request = read_request(OPERATION.request_model, document, [])
    table = OPERATION.report(request, OPERATION.result_model.model_validate(answer))[0].blocks[2]
    assert [float(row[-1]) for row in table.rows] == benefits(answer)
