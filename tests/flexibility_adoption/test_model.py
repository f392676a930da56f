"""The model against values worked by hand from the ODIS report's equations, and its laws on random requests."""

from math import exp

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from commonwatt_services.dso_flexibility.adoption.example import generated_town
from commonwatt_services.dso_flexibility.adoption.parameters import Parameters
from commonwatt_services.dso_flexibility.adoption.tables import CONCEPTS, EFFICIENCIES, SIZES, TYPES
from tests.flexibility_adoption.asking import HOUSES, NO_PV, STILL, last, solved

ROOMS_KWH, WATER_KWH = 90 * 105 * 1.15, 2.4 * 40 * 365 * 50 * 4.186 / 3600
HEAT_KWH, HOUSEHOLD_KWH = ROOMS_KWH + WATER_KWH, 1400 + 8.3 * 90
PRICE = 0.0846 + 0.0756 + 0.0599


def present(years):
    return sum(1.03**-year for year in range(1, years + 1))


def one_year(stock, parameters, **changes):
    return solved(stock=stock, end_year=2024, parameters=STILL | parameters, **changes)


@pytest.mark.parametrize("pv_kw", [0, 5])
@pytest.mark.parametrize("rule_year", [2023, 2030])
def test_oil_gives_way_as_equations_15_to_31_say(rule_year, pv_kw):
    oil_chf = (HEAT_KWH / 0.86 * 0.144 + 10.22 * HEAT_KWH / 2200) * present(15)
    oil_kg = HEAT_KWH / 0.86 * 0.3315 * 15

    def own_kwh(used_kwh):
        return 1 / (1 / (0.45 * used_kwh) + 1 / (1160 * pv_kw)) if pv_kw else 0

    kw, kwh = HEAT_KWH / 2600, HEAT_KWH / 2.6
    bought_kwh = kwh - own_kwh(HOUSEHOLD_KWH + kwh) + own_kwh(HOUSEHOLD_KWH)
    chf = (bought_kwh * PRICE + 8.54 * kw) * present(15) + (2847 - 180) * kw - 7000
    heat_pump = 0.02 * (oil_chf - chf) / 1e4 + 0.02 * (oil_kg - kwh * 0.117 * 15 - 164.9 * kw) / 1e5
    kw, kwh = HEAT_KWH / 2200, HEAT_KWH / 0.9
    chf = (kwh * 0.138 + 42.54 * kw) * present(15) + (2363 - 100) * kw - 5000
    pellet = 0.02 * (oil_chf - chf) / 1e4 + 0.02 * (oil_kg - kwh * 0.0118 * 15 - 21.1 * kw) / 1e5 + 0.05 * 0.5
    utilities = np.array([heat_pump, pellet])
    preferences = 1 / (1 + np.exp(-100 * (utilities - utilities.mean())))
    rates = utilities * preferences + (rule_year == 2023) / 15 * preferences / preferences.sum()
    moved = 1000 * (1 - exp(-rates.sum())) * rates / rates.sum()

    stock = [HOUSES | {"pv_share": float(pv_kw > 0), "pv_kw": 1000 * pv_kw}, HOUSES | {"heating": "pellet"}]
    policy = {"allowed": ["heat_pump", "pellet"], "replacement_rule_year": rule_year, "flexibility_year": 2030}
    counts = one_year(stock, NO_PV, policy=policy)["by_heating"]
    assert min(utilities) > 0
    assert [counts["heat_pump"][1], counts["pellet"][1] - 1000] == pytest.approx(moved)


@pytest.mark.parametrize(
    ("least", "kw"), [(0.15, 127.4 * 0.7 / 6), (0.5, 0.45 * (HOUSEHOLD_KWH + HEAT_KWH / 0.95) / 1160)]
)
def test_a_pv_roof_is_sized_by_the_roof_or_by_self_consumption(least, kw):
    made_kwh = 1160 * kw
    own_kwh = 1 / (1 / made_kwh + 1 / (0.45 * (HOUSEHOLD_KWH + HEAT_KWH / 0.95)))
    chf = (
        (own_kwh * PRICE + (made_kwh - own_kwh) * 0.0921 - 28.8 * kw) * present(30) - 2200 * kw + 1.5 * (385 + 420 * kw)
    )
    utility = 0.05 * chf / 1e4 + 0.1 * (made_kwh * 0.117 * 30 - 2081 * kw) / 1e5 + 0.1 * 0.2
    roofs = 800 * (1 - exp(-utility * 0.5 * (0.7847 - 0.2)))
    parameters = {"economic_weight": 0, "green_weight": 0, "min_self_consumption": least}
    stock = [HOUSES | {"heating": "electric", "pv_share": 0.2}]
    curves = one_year(stock, parameters, policy={"replacement_rule_year": 2030})["central"]
    assert curves["pv_roofs"] == pytest.approx([200, 200 + roofs])
    assert curves["pv_kw"] == pytest.approx([200 * kw, (200 + roofs) * kw])


def test_owners_join_as_equations_33_and_34_say():
    kw = HEAT_KWH / 2600 / 2.6
    eur_per_kw, kg_per_kw = (0.75 * 0.25 * 1.45 * most / (12_517 / 4) for most in (640_000, 470_000))
    chf, kg = 0.5 * eur_per_kw * kw / 12, kg_per_kw * kw
    utility = (0.6 * (chf - 5) / (chf + 5) + 0.2 * kg / (kg + 200) + 0.2 * 0.5) * 10 * (0.1 + 0.02)
    result = one_year([HOUSES | {"heating": {"heat_pump": 0.9, "heat_pump_flex": 0.1}}], {})
    assert utility > 0
    assert result["central"]["controlled_heat_pumps"][1] == pytest.approx(100 + 900 * (1 - exp(-utility / 2)), rel=1e-5)


def test_a_controlled_boiler_that_wears_out_becomes_a_controlled_heat_pump():
    curves = one_year([HOUSES | {"heating": "oil_boiler_flex"}], {})["central"]
    assert curves["controlled_heat_pumps"][1] == pytest.approx(1000 * (1 - exp(-1 / 15)))


def test_the_least_efficient_go_first_and_new_buildings_are_the_best():
    stock = [HOUSES | {"efficiency": {"very_low": 0.01, "low": 0.49, "moderate": 0.5}}]
    mix = [
        {"type": "multi_family", "size": "small", "share": 1, "final_share": 0},
        {"type": "two_family", "size": "large", "share": 0, "final_share": 1},
    ]
    result = one_year(stock, {"demolition_rate": 0.03, "construction_rate": 0.03}, new_buildings=mix)
    assert [counts[1] for counts in result["by_efficiency"].values()] == pytest.approx([0, 470, 500, 30])
    assert sum(row["buildings"] for row in result["final_stock"] if row["type"] == "two_family") == pytest.approx(15)
    renovated = one_year([HOUSES], {"renovation_rate": 0.1})["by_efficiency"]
    assert [counts[1] for counts in renovated.values()] == pytest.approx(
        [0, 1000 * exp(-0.1), 1000 - 1000 * exp(-0.1), 0]
    )


def test_pv_raises_the_price_which_brings_more_pv():
    stock, parameters = [HOUSES | {"heating": "heat_pump"}], STILL | {"flex_peer_weight": 0}
    fed, held = (solved(stock=stock, parameters=parameters, price_feedback=each)["central"] for each in (True, False))
    assert held["price_chf_per_kwh"] == pytest.approx([PRICE] * 28)
    assert fed["price_chf_per_kwh"][-1] > PRICE + 0.005
    assert fed["pv_roofs"][-1] > held["pv_roofs"][-1] + 1


def test_heat_pumps_lower_the_price_until_the_grid_needs_upgrades():
    cheap, dear = (
        last("price_chf_per_kwh", parameters=NO_PV | {"heat_pump_grid_chf_per_kw": each}) for each in (0, 20_000)
    )
    assert cheap < PRICE < dear


def test_a_larger_share_draws_more_providers():
    mean, generous = (solved(parameters={"provider_share": share})["central"] for share in (0.35, 0.65))
    assert generous["controlled_share"][-1] > 1.5 * mean["controlled_share"][-1]


def test_geneva_allows_no_fossil_heating_and_pays_more_for_pv():
    ticino, geneva = (solved(policy=name, end_year=2030) for name in ("ticino", "geneva"))
    assert geneva["by_heating"]["oil_heat_pump"][-1] == 0 < ticino["by_heating"]["oil_heat_pump"][-1]
    assert geneva["central"]["pv_roofs"][-1] > ticino["central"]["pv_roofs"][-1]


def test_shorter_steps_converge():
    coarse, middle, fine = (last("heat_pumps", end_year=2028, step_years=step) for step in (0.5, 0.25, 0.125))
    assert (coarse - middle) / (middle - fine) == pytest.approx(2, abs=0.2)


def test_a_final_stock_starts_a_later_request():
    first = solved(end_year=2026)
    second = solved(start_year=2026, end_year=2027, stock=first["final_stock"])
    for name in ("buildings", "pv_kw", "homes_demand_kwh", "saving_chf"):
        assert second["central"][name][0] == pytest.approx(first["central"][name][-1])


def within_bounds(field):
    low, high = (next(getattr(each, end) for each in field.metadata if hasattr(each, end)) for end in ("ge", "le"))
    return st.sampled_from([low, field.default, high]) | st.floats(low, high)


ROWS = st.fixed_dictionaries(
    {
        "buildings": st.floats(1, 1e6),
        "type": st.sampled_from(TYPES),
        "size": st.sampled_from(SIZES),
        "efficiency": st.sampled_from(EFFICIENCIES),
        "heating": st.sampled_from(CONCEPTS),
        "pv_share": st.floats(0, 1),
    }
)


@settings(max_examples=20)
@given(
    stock=st.lists(ROWS | st.just(generated_town()), min_size=1, max_size=3),
    step_years=st.floats(0.02, 1) | st.floats(1, 100),
    steps=st.integers(1, 8),
    policy=st.sampled_from(["ticino", "geneva"]),
    parameters=st.fixed_dictionaries({name: within_bounds(field) for name, field in Parameters.model_fields.items()}),
)
def test_buildings_are_conserved_and_never_negative_at_any_step(stock, step_years, steps, policy, parameters):
    end_year = 2023 + min(max(round(steps * step_years), 1), 100)
    result = solved(stock=stock, step_years=step_years, end_year=end_year, policy=policy, parameters=parameters)
    curves, start = result["central"], sum(row["buildings"] for row in stock)
    standing = sum(row["buildings"] for row in result["final_stock"])
    assert standing + curves["demolished"][-1] == pytest.approx(start + curves["built"][-1], rel=1e-12)
    assert min(curves["smallest_stock"]) >= 0
