"""Loads, PV, heat pumps, generators and the rules that bind flexible assets, against values worked out by hand."""

import math

import pytest

from tests.dispatch.writing import (
    answer,
    at,
    available,
    battery,
    dispatches,
    flexible_load,
    generator,
    gives,
    heat_pump,
    home,
    load,
    misses,
    near,
    pv,
    series,
    solve_home,
    state,
    takes,
    told,
)


def scenarios(*values):
    return {"forecast_type": "stochastic", "forecast_values": [series([value]) for value in values]}


def given(asset_id, direction, values):
    return {"asset_id": asset_id, "direction": direction, "schedule": series(values)}


def test_with_cost_first_a_room_sits_at_its_lowest_temperature():
    result = solve_home(home(heat_pump(outdoor=[10, 6])))
    assert takes(result, "heat-pump") == near([1.2, 2.4])
    assert state(result, "heat-pump") == near([18, 18])
    assert result["mean_indoor_temp"] == near(18)


def test_a_room_is_heated_ahead_of_a_dear_hour():
    result = solve_home(home(heat_pump(), buy=[0.1, 0.5]))
    assert takes(result, "heat-pump") == near([3.6, 0.4])


def test_it_cools_where_outdoors_is_not_below_the_set_point():
    result = solve_home(home(heat_pump(outdoor=[34, 4])))
    assert takes(result, "heat-pump") == near([1.2, 1.6])
    assert state(result, "heat-pump") == near([24, 18])


def test_a_mode_overrules_the_weather():
    result = solve_home(home(heat_pump(outdoor=[34], mode="heating")))
    assert misses(result) == near({("heat-pump", "max_temp"): 3})
    assert result["shortfalls"][0] | {"amount": 3} == {
        "asset_id": "heat-pump",
        "limit": "max_temp",
        "time": at(1),
        "amount": 3,
        "unit": "K",
    }


def test_a_time_constant_gives_the_inertia_of_any_step():
    pump = heat_pump(series([10] * 4, 15), thermal_inertia=None, thermal_time_constant_hours=10)
    assert state(solve_home(home(pump)), "heat-pump")[-1] == near(10 + 10 * math.exp(-0.1))


@pytest.mark.parametrize(("price", "indoor", "cost_eur"), [(0.07, 18, 0.24), (0.09, 20, 0.4)])
def test_discomfort_steers_the_plan_and_is_not_billed(price, indoor, cost_eur):
    result = solve_home(home(heat_pump([10], discomfort_eur_per_kelvin_hour=price)))
    assert state(result, "heat-pump") == near([indoor])
    assert result["cost_eur"] == near(cost_eur)
    assert result["objective_values"]["cost_minimisation"] == near(cost_eur + price * (20 - indoor))


@pytest.mark.parametrize("p_max_kw", [None, 1e9])
def test_a_heat_pump_without_a_limit_gets_what_it_needs(p_max_kw):
    result = solve_home(home(heat_pump([0, 0], indoor_temp=0, p_max_kw=p_max_kw, p_min_kw=4), pv([1, 1]), sell=0.3))
    assert takes(result, "heat-pump") == near([7.2, 4])
    assert ("p_max_kw" in told(result["warnings"])) == (p_max_kw is None)


@pytest.mark.parametrize("rule", [{"availability_flex": available(0)}, {"auto_control": False}])
def test_a_heat_pump_left_alone_follows_its_baseline(rule):
    assert takes(solve_home(home(heat_pump([10, 10], **rule))), "heat-pump") == near([2, 2])
    pump = heat_pump(baseline_forecast=series([3, 1]), **rule)
    assert takes(solve_home(home(pump)), "heat-pump") == near([3, 1])


@pytest.mark.parametrize(
    ("fields", "buy", "expected"),
    [
        ({"p_max_kw": 4}, [0.3, 0.1, 0.2], [0, 4, 1]),
        ({"total_expected_energy_consumption": 2.5}, [0.3, 0.1, 0.2], [0, 1, 1.5]),
        ({"p_max_kw": 4, "total_expected_energy_consumption": 7}, [0.3, 0.1, 0.2], [0, 4, 3]),
        ({"p_max_kw": 4, "total_expected_energy_consumption": 1}, [-0.3, -0.1, -0.2], [4, 0, 1]),
        ({"p_max_kw": 4, "availability_flex": available(1, 0, 1)}, [0.3, 0.1, 0.2], [1, 0, 4]),
        ({"p_max_kw": 4, "auto_control": False}, [0.3, 0.1, 0.2], [2, 1, 2]),
        ({"p_max_kw": 4}, 0.2, [2, 1, 2]),
    ],
)
def test_a_flexible_load(fields, buy, expected):
    assert takes(solve_home(home(flexible_load([2, 1, 2], **fields), buy=buy)), "flexible") == near(expected)


def shiftable(kwh, **rules):
    return flexible_load(None, total_expected_energy_consumption=kwh, **rules)


def test_a_ramp_binds_between_steps():
    result = solve_home(home(shiftable(4, p_max_kw=4, ramp_rate_kw_per_step=1), buy=[0.4, 0.1, 0.4]))
    assert takes(result, "flexible") == near([1, 2, 1])


def test_a_run_lasts_its_least_time():
    asset = shiftable(4, p_min_kw=2, p_max_kw=2, min_on_duration=90)
    assert takes(solve_home(home(asset, buy=[0.1, 0.5, 0.1, 0.3, 0.9])), "flexible") == near([0, 0, 2, 2, 0])


def test_a_rest_lasts_its_least_time():
    asset = shiftable(4, p_min_kw=2, p_max_kw=2, min_off_duration=120)
    assert takes(solve_home(home(asset, buy=[0.1, 0.5, 0.15, 0.2, 0.9])), "flexible") == near([2, 0, 0, 2, 0])


def test_a_forecast_is_planned_on_in_place_of_the_load():
    result = solve_home(home(load([1, 1], forecasted_profile=series([2, 3]))))
    assert takes(result, "load") == [2, 3]
    assert "household.assets[0].load" in told(result["warnings"])


@pytest.mark.parametrize(("risk", "pv_kw", "load_kw"), [(20, 2, 5), (50, 3.5, 3.5), (80, 5, 2)])
def test_risk_names_the_quantile_of_the_scenarios(risk, pv_kw, load_kw):
    forecast = scenarios(6, 1, 3, 2, 5, 4)
    household = home(pv(forecast), load(None, forecasted_profile=forecast), sell=0.05)
    result = solve_home(household | {"risk_aggressiveness": risk})
    assert gives(result, "pv") + takes(result, "load") == near([pv_kw, load_kw])


@pytest.mark.parametrize(("rate", "expected"), [(None, [0, 4]), (25, [3, 4]), (0, [4, 4])])
def test_pv_is_curtailed_no_further_than_accepted(rate, expected):
    result = solve_home(home(pv([4, 4], max_acceptable_curtailment_rate=rate), sell=[-0.1, 0]))
    assert gives(result, "pv") == near(expected)


def test_a_generator_runs_where_it_pays_and_is_billed():
    result = solve_home(home(load([4, 4]), generator(0.25), buy=[0.2, 0.4]))
    assert gives(result, "generator") == near([0, 3])
    assert result["cost_eur"] == near(0.8 + 0.4 + 0.75)
    assert result["cost_parts"]["production_eur"] == near(0.75)


def test_a_given_schedule_is_kept_whatever_it_costs():
    schedules = [given("battery", "consumption", [3, 0]), given("battery", "production", [0, 2])]
    result = solve_home(home(load([0, 2]), battery(p_min_kw=4), buy=[0.4, 0.1]), schedules=schedules)
    assert state(result, "battery") == near([0.3, 0.1])
    assert result["cost_eur"] == near(1.2)


def test_what_a_given_schedule_misses_is_reported():
    household = home(battery(soc_target=0.5), heat_pump())
    result = solve_home(household, schedules=[given(name, "consumption", [1]) for name in ("battery", "heat-pump")])
    assert misses(result) == near({("battery", "soc_target"): 4, ("heat-pump", "min_temp"): 0.5})


@pytest.mark.parametrize(
    ("schedule", "words"),
    [
        (given("battery", "consumption", [6, 0]), "Give 5 or less"),
        (given("battery", "production", [1, 0]), "give more than it holds"),
        (given("battery", "consumption", [5, 5, 5]), "hold more than its capacity"),
        (given("load", "production", [1, 0]), "has no production"),
        (given("load", "consumption", [-1, 0]), "Give 0 or more"),
    ],
)
def test_a_schedule_that_the_hardware_cannot_follow_is_rejected(schedule, words):
    result = answer({"household": home(load(1), battery()), "schedules": [schedule]})
    assert [error["path"] for error in result["errors"]] == ["schedules[0].schedule"]
    assert words in told(result["errors"])


def test_schedules_come_in_request_order_with_two_for_a_store():
    result = solve_home(home(battery(), pv([1]), load([1])))
    assert [(row["asset_id"], row["direction"]) for row in dispatches(result)] == [
        ("battery", "consumption"),
        ("battery", "production"),
        ("pv", "production"),
        ("load", "consumption"),
    ]
