import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.sharing.writing import MID_MARKET, PRICING, RATIO, billed, pricing, refusal, series, solved, values, warned

# A deficit, a surplus, no production, no load, and neither.
LOADS, PRODUCTIONS = [8, 2, 5, 0, 0], [2, 8, 0, 5, 0]


@pytest.mark.parametrize(
    ("settings", "buy", "sell"),
    [
        ({}, [0.3625, 0.25, 0.4, 0.25, 0.4], [0.25, 0.1375, 0.25, 0.1, 0.25]),
        ({"mid_market_weight": 0.2}, [0.34, 0.16, 0.4, 0.16, 0.4], [0.16, 0.115, 0.16, 0.1, 0.16]),
        ({"pricing_rule": RATIO}, [2.5 / 7, 0.1, 0.4, 0.1, 0.4], [1.6 / 7, 0.1, 0.4, 0.1, 0.4]),
        (
            {"pricing_rule": RATIO, "compensation_eur_per_kwh": 0.1},
            [0.38, 0.2, 0.4, 0.2, 0.4],
            [0.32, 0.125, 0.4, 0.1, 0.4],
        ),
        ({"pricing_rule": RATIO, "compensation_eur_per_kwh": 0.3}, [0.4] * 5, [0.4, 0.175, 0.4, 0.1, 0.4]),
        ({"pricing_rule": RATIO, "injection_price": 0}, [0.3, 0, 0.4, 0, 0.4], [0] * 5),
    ],
)
def test_prices_worked_by_hand(settings, buy, sell):
    result = solved(PRICING, pricing(LOADS, PRODUCTIONS, **settings))
    assert values(result, "buy_prices") == pytest.approx(buy)
    assert values(result, "sell_prices") == pytest.approx(sell)
    assert (result["internal_prices"], result["billing"], result["warnings"]) == (result["buy_prices"], [], [])


def test_only_the_steps_with_a_pole_use_the_mid_market_rate():
    asked = pricing([8, 8], [2, 2], injection_price=[-0.2, 0.1], pricing_rule=RATIO, mid_market_weight=0.25)
    result = solved(PRICING, asked)
    assert values(result, "sell_prices") == pytest.approx([-0.05, 1.6 / 7])
    assert "In 1 step" in result["warnings"][0]["message"]


@pytest.mark.parametrize("settings", [{}, {"pricing_rule": RATIO, "compensation_eur_per_kwh": 0.05}])
def test_nothing_is_shared_where_injecting_pays_more(settings):
    result = solved(PRICING, pricing([8, 2], [2, 8], injection_price=0.5, **settings))
    assert (values(result, "buy_prices"), values(result, "sell_prices")) == ([0.4, 0.4], [0.5, 0.5])
    assert (result["shared_kwh"], warned(result)) == (0, ["prices.injection_price"])


def test_bills_worked_by_hand():
    members = [billed("roof", 0, [2, 8]), billed("shop", [6, 2]), billed("flat", [2, 0]) | {"supplier_id": "north"}]
    result = solved(PRICING, pricing(members=members))
    fields = ("retail_bill_eur", "community_bill_eur", "payback_amount", "supplier_id")
    # The paybacks are 60, 52.5 and 7.5 cents, and "flat" comes before "shop".
    assert [tuple(bill[field] for field in fields) for bill in result["billing"]] == [
        (-1.0, -1.6, 0.6, None),
        (3.2, 2.68, 0.52, None),
        (0.8, 0.72, 0.08, "north"),
    ]
    assert (result["shared_kwh"], result["self_consumption"], result["self_sufficiency"]) == (4, 0.4, 0.4)
    assert result["fairness_index"] == pytest.approx(1.2**2 / (3 * (0.6**2 + 0.52**2 + 0.08**2)), abs=1e-6)


@pytest.mark.parametrize(("unit", "payback"), [("kW", 0.3), ("kWh", 1.2)])
def test_quarter_hours_are_billed_in_their_unit(unit, payback):
    members = [billed("roof", 0, series([4, 4], 15)), billed("shop", series([4, 4], 15))]
    result = solved(PRICING, pricing(members=members, series_unit=unit))
    assert [bill["payback_amount"] for bill in result["billing"]] == [payback, payback]


def test_forecast_prices_bill_measured_members_with_a_warning():
    result = solved(PRICING, pricing([8], [2], members=[billed("shop", [4]), billed("roof", 0, [2])]))
    assert (result["billing"][0]["payback_amount"], warned(result)) == (0.15, ["loads"])


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        (pricing([1, -2], [1, 1]), "loads: -2 at 2026-03-02T01:00"),
        (pricing([1, 1]), "productions: `productions` is missing"),
        (pricing([1, 1], [1]), "productions: The series runs from"),
        (pricing([1], [1], mid_market_weight=1.5), "mid_market_weight: 1.5 is too high"),
        (pricing([1], [1], compensation_eur_per_kwh=0.1), "compensation_eur_per_kwh: The mid-market rate has no"),
        (pricing([1], [1], pricing_rule=RATIO, compensation_eur_per_kwh=0.31), "Give 0.3 or less"),
        (pricing([1], [1], pricing_rule=RATIO, compensation_eur_per_kwh=-0.1), "-0.1 is negative"),
        (pricing([1], [1], time_parameters={}), "called `time`"),
        (pricing(members=[billed("a", [1]), billed("a", [1])]), "members[1].contract_id: The contract 'a'"),
        (pricing(members=[{"contract_id": "a"}]), "members[0].offtake: 'a' has no readings"),
        (pricing(members=[billed("a", None, [1])]), "members[0].offtake: null is not a series"),
        (pricing(members=[billed("a", [1e9])], offtake_price=9), "9e+09 EUR, over the limit"),
        (pricing([1] * 30_000, members=[billed(str(n)) for n in range(300)]), "300 members times 30,000 steps"),
    ],
)
def test_bad_input_is_refused_with_its_place(asked, words):
    assert words in refusal(PRICING, asked)


def three(low, high, scale):
    return st.lists(st.integers(low, high).map(lambda count: count / scale), min_size=3, max_size=3)


@given(
    st.lists(st.tuples(three(0, 9000, 1000), three(0, 9000, 1000)), min_size=1, max_size=5),
    three(-10, 50, 100),
    three(-20, 30, 100),
    st.sampled_from([MID_MARKET, RATIO]),
    st.sampled_from([0, 0.3, 1]),
)
def test_the_books_balance_and_nobody_loses_in_any_order(flows, retail, export, rule, part):
    members = [billed(f"m{number}", *pair) for number, pair in enumerate(flows)]
    spreads = [max(high - low, 0) for high, low in zip(retail, export, strict=True)]
    settings = {"pricing_rule": rule, "mid_market_weight": part, "offtake_price": retail, "injection_price": export}
    if rule == RATIO:
        settings["compensation_eur_per_kwh"] = series([part * spread for spread in spreads])
    result = solved(PRICING, pricing(members=members, **settings))
    gain_eur = 0
    for step, (buy, sell) in enumerate(zip(values(result, "buy_prices"), values(result, "sell_prices"), strict=True)):
        load, production = (sum(pair[side][step] for pair in flows) for side in (0, 1))
        gain_eur += spreads[step] * min(load, production)
        if export[step] <= retail[step]:
            owed_eur = retail[step] * max(load - production, 0) - export[step] * max(production - load, 0)
            assert buy * load - sell * production == pytest.approx(owed_eur, abs=1e-9)
    paybacks = [bill["payback_amount"] for bill in result["billing"]]
    assert min(paybacks) >= 0
    assert abs(sum(paybacks) - gain_eur) <= 0.005 + 1e-6
    assert solved(PRICING, pricing(members=members[::-1], **settings))["billing"] == result["billing"][::-1]
