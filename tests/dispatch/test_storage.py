"""Batteries and EVs, against values worked out by hand."""

import pytest

from tests.dispatch.writing import (
    at,
    available,
    battery,
    ev,
    gives,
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


def trip(leave, back, energy_kwh, **fields):
    return {"leave": at(leave), "return": at(back), "energy_kwh": energy_kwh, **fields}


def test_losses_apply_each_way():
    result = solve_home(home(load([0, 3.2]), battery(charge_efficiency=0.8), buy=[0.1, 0.4]))
    assert takes(result, "battery") == near([5, 0])
    assert state(result, "battery") == near([0.4, 0])
    assert result["cost_eur"] == near(0.5)


def test_a_negative_least_power_limits_discharge():
    result = solve_home(home(load([0, 4]), battery(p_min_kw=-1), buy=[0.1, 0.4]))
    assert gives(result, "battery") == near([0, 1])


def test_a_store_runs_at_its_least_power_or_idles():
    store = battery(p_min_kw=2)
    assert gives(solve_home(home(load([0, 1]), store, buy=[0.1, 0.4])), "battery") == near([0, 2])
    assert gives(solve_home(home(load([0, 1]), store, buy=[0.3, 0.4])), "battery") == near([0, 0])


def test_without_a_rating_it_takes_half_its_capacity_per_hour():
    result = solve_home(home(load([0, 9]), battery(p_max_kw=None, storage_capacity=6), buy=[0.1, 0.4]))
    assert takes(result, "battery") == near([3, 0])
    assert "household.assets[1].p_max_kw" in told(result["warnings"])


@pytest.mark.parametrize(
    ("loss", "expected"),
    [({"self_discharge_rate": 0.1}, [0.9, 0.81]), ({"self_discharge_per_hour": 0.19}, [0.9, 0.81])],
)
def test_self_discharge_per_step_and_per_hour(loss, expected):
    store = battery(soc_init=1, p_max_kw=0, end_value_eur_per_kwh=0, **loss)
    assert state(solve_home(home(load(series([0, 0], 30)), store)), "battery") == near(expected)


def test_a_target_holds_at_the_last_step_end_before_its_time():
    result = solve_home(home(battery(soc_target=0.4, t_target=at(1.9)), buy=[0.4, 0.1, 0.1]))
    assert takes(result, "battery") == near([4, 0, 0])


def test_a_target_beyond_the_horizon_stays_reachable():
    result = solve_home(home(battery(p_max_kw=2, soc_target=0.7, t_target=at(4)), buy=[0.2, 0.1]))
    assert takes(result, "battery") == near([1, 2])


def test_reaching_a_later_target_counts_only_the_hours_plugged_in():
    vehicle = ev(soc_target=0.5, t_target=at(4), availability_flex=available(1, 1, 0, 1))
    assert takes(solve_home(home(vehicle, buy=[0.2, 0.1])), "ev") == near([0, 5])


@pytest.mark.parametrize(("soc_init", "soc_target", "end"), [(0.2, 0.6, 0.2), (0.8, 0.4, 0.4)])
def test_after_its_target_it_ends_at_the_lesser_of_start_and_target(soc_init, soc_target, end):
    store = battery(soc_init=soc_init, soc_target=soc_target, t_target=at(1))
    assert state(solve_home(home(store, buy=[0.5, 0.5, 0.5], sell=0.3)), "battery")[-1] == near(end)


@pytest.mark.parametrize(("worth", "end"), [(0.1, 0), (0.25, 0.5), (0.4, 1)])
def test_an_end_value_steers_the_plan_and_is_not_billed(worth, end):
    result = solve_home(home(battery(soc_init=0.5, end_value_eur_per_kwh=worth), buy=[0.3], sell=0.2))
    assert state(result, "battery") == near([end])
    assert result["cost_eur"] == near({0: -1, 0.5: 0, 1: 1.5}[end])
    assert result["objective_values"]["cost_minimisation"] == near(result["cost_eur"] - worth * 10 * end)


@pytest.mark.parametrize(("wear", "moved_kw", "cost_eur"), [(0.05, 2, 0.4), (0.15, 0, 0.6)])
def test_wear_steers_the_plan_and_is_not_billed(wear, moved_kw, cost_eur):
    result = solve_home(home(load([0, 2]), battery(wear_eur_per_kwh=wear), buy=[0.2, 0.3]))
    assert gives(result, "battery") == near([0, moved_kw])
    assert result["cost_eur"] == near(cost_eur)
    assert result["objective_values"]["cost_minimisation"] == near(cost_eur + wear * moved_kw)


@pytest.mark.parametrize(("hours", "cycles"), [(4, 1), (24, 1), (48, 2)])
def test_max_cycles_is_per_day(hours, cycles):
    prices = [0.1, 0.4] * (hours // 2)
    result = solve_home(home(battery(storage_capacity=5, max_cycles=1), buy=prices, sell=prices))
    assert sum(gives(result, "battery")) == near(5 * cycles)


def test_a_floor_is_not_broken_even_to_serve_a_load():
    result = solve_home(home(load([4]), battery(soc_init=0.3, soc_min=0.2), max_power_consumed_kw=1))
    assert gives(result, "battery") == near([1])
    assert misses(result) == near({("load", "load"): 2, ("battery", "soc_init"): 1})


def test_a_target_above_the_ceiling_is_kept_by_a_store_that_starts_there():
    store = battery(soc_init=1, soc_max=0.8, soc_target=0.9)
    result = solve_home(home(load([5]), store))
    assert (result["status"], state(result, "battery")) == ("ok", near([0.9]))


def test_a_target_below_the_floor_does_not_make_the_floor_count_double():
    """The fuse allows one kWh. It counts in full at the EV's target, and for half an hour at the floor."""
    store = battery(soc_init=0.2, soc_min=0.5, soc_target=0.1)
    result = solve_home(home(store, ev(soc_target=0.5), buy=series([0.2], 30), max_power_consumed_kw=2))
    assert takes(result, "ev") == near([2])


def test_an_unavailable_store_idles_until_the_next_entry():
    entries = [{"time": at(0), "availability": False}, {"time": at(2), "availability": True}]
    result = solve_home(home(battery(soc_target=0.3, availability_flex=entries), buy=[0.1, 0.1, 0.4]))
    assert takes(result, "battery") == near([0, 0, 3])


def test_an_unsteered_battery_idles():
    result = solve_home(home(load([0, 2]), battery(auto_control=False), buy=[0.1, 0.4]))
    assert result["cost_eur"] == near(0.8)


def test_a_large_store_passes_its_audit():
    store = battery(storage_capacity=3e6, soc_init=1 / 3, charge_efficiency=0.93, p_max_kw=100)
    result = solve_home(home(load([0, 7]), store, buy=[0.1, 0.4]))
    assert gives(result, "battery") == near([0, 7])


@pytest.mark.parametrize(("fields", "most_kw"), [({}, 5), ({"p_max_kw": 3}, 3), ({"p_max_kw": 11}, 5)])
def test_the_lesser_of_charger_and_vehicle_binds(fields, most_kw):
    result = solve_home(home(ev(soc_target=0.3, **fields), buy=[0.1, 0.4]))
    assert takes(result, "ev") == near([most_kw, 6 - most_kw])


@pytest.mark.parametrize(("can_discharge", "fed_kw"), [(True, 2), (False, 0)])
def test_an_ev_feeds_back_unless_it_cannot(can_discharge, fed_kw):
    result = solve_home(home(load([0, 2]), ev(can_discharge=can_discharge), buy=[0.1, 0.4]))
    assert gives(result, "ev") == near([0, fed_kw])


def test_several_trips_each_get_their_charge():
    vehicle = ev(trips=[trip(1, 2, 3, soc_target=0.2), trip(3, 5, 4)])
    result = solve_home(home(vehicle, buy=[0.3, 0.01, 0.2, 0.01, 0.01]))
    assert takes(result, "ev") == near([4, 0, 3, 0, 0])
    assert state(result, "ev") == near([0.2, 0.05, 0.2, 0.1, 0])
    assert result["status"] == "ok"


def test_a_trip_too_long_for_the_charge_is_a_shortfall():
    result = solve_home(home(ev(trips=[trip(1, 2, 8)]), buy=[0.2, 0.2]))
    assert misses(result) == near({("ev", "energy_kwh"): 3})


def test_a_trip_is_served_before_any_target_or_floor():
    """One kWh in the traveller saves 0.1 kWh of its trip. In the other it would save a whole one of the target."""
    traveller = ev("traveller", charge_efficiency=0.1, trips=[trip(1, 2, 8)])
    result = solve_home(home(traveller, ev(soc_target=0.5), buy=[0.2, 0.2], max_power_consumed_kw=1))
    assert takes(result, "traveller") == near([1, 0])


def test_a_trip_past_the_horizon_is_provided_for():
    assert takes(solve_home(home(ev(trips=[trip(1, 3, 4)]), buy=[0.2, 0.2])), "ev") == near([4, 0])


def test_an_unsteered_ev_charges_on_arrival_or_by_its_baseline():
    vehicle = ev(soc_target=0.35, auto_control=False, availability_flex=available(0, 1))
    assert takes(solve_home(home(vehicle, buy=[0.1, 0.4, 0.3, 0.1])), "ev") == near([0, 5, 2, 0])
    vehicle["charger"]["baseline_forecast"] = series([0, 1, 2, 4])
    assert takes(solve_home(home(vehicle, buy=[0.1, 0.4, 0.3, 0.1])), "ev") == near([0, 1, 2, 4])


def test_a_chargers_need_is_not_met_by_charging_and_discharging_at_once():
    vehicle = ev()
    vehicle["charger"]["total_expected_energy_consumption"] = 3
    result = solve_home(home(vehicle, buy=[0.2, 0.1]))
    assert (result["status"], takes(result, "ev")) == ("ok", near([0, 3]))


def test_spare_pv_fills_an_ev_no_further_than_its_target():
    result = solve_home(home(pv([5, 5]), ev(soc_target=0.2)))
    assert state(result, "ev")[-1] == pytest.approx(0.2, abs=1e-3)
