"""Ramps, run and rest times, cycles and peaks count from the state in a request, and come back in the result."""

import pytest

from tests.dispatch.writing import (
    answer,
    at,
    available,
    battery,
    ev,
    generator,
    gives,
    heat_pump,
    home,
    load,
    misses,
    near,
    pv,
    solve_home,
    solved,
    takes,
)
from tests.live.writing import appliance, by_rules, kiln, next_of, now


def test_a_ramp_counts_from_the_power_now():
    store = battery(soc_init=0.5, ramp_rate_kw_per_step=1, end_value_eur_per_kwh=0, **now(2))
    result = solve_home(home(store, buy=[0.3] * 4, sell=0.3))
    assert (takes(result, "battery"), gives(result, "battery")) == (near([1, 0, 0, 0]), near([0, 0, 1, 2]))


def test_a_generators_power_now_is_what_it_gives():
    result = solve_home(home(load([0, 0, 0]), generator(0.5, ramp_rate_kw_per_step=1, **now(3))))
    assert gives(result, "generator") == near([2, 1, 0])
    assert next_of(result, "generator") == {"id": "generator", "power_now_kw": 2}


@pytest.mark.parametrize(("since_hours", "expected_kw"), [(-0.5, [2, 2, 0, 0]), (-1, [2, 0, 0, 2]), (-2, [0, 0, 2, 2])])
def test_a_run_is_finished(since_hours, expected_kw):
    result = solve_home(home(kiln(4, min_on_duration=120, **now(2, since_hours)), buy=[0.5, 0.4, 0.2, 0.1]))
    assert takes(result, "kiln") == near(expected_kw)


def test_a_running_device_need_not_start_a_new_run():
    result = solve_home(home(kiln(2, min_on_duration=180, **now(2)), buy=[0.1, 0.5, 0.5]))
    assert takes(result, "kiln") == near([2, 0, 0])


@pytest.mark.parametrize(
    ("state", "expected_kw"), [(now(0, -1), [0, 0, 2]), (now(0.1, -2), [0, 2, 0]), (now(0), [2, 0, 0])]
)
def test_a_rest_is_finished(state, expected_kw):
    result = solve_home(home(kiln(2, min_off_duration=180, **state), buy=[0.1, 0.2, 0.3]))
    assert takes(result, "kiln") == near(expected_kw)


def test_a_stop_in_the_first_step_begins_a_rest():
    result = solve_home(home(kiln(2, min_off_duration=120, **now(2)), buy=[0.5, 0.1, 0.3]))
    assert takes(result, "kiln") == near([0, 0, 2])
    assert next_of(result, "kiln") == {"id": "kiln", "total_expected_energy_consumption": 2, **now(0, 0)}


def test_a_load_that_has_had_enough_still_finishes_its_run():
    result = solve_home(home(kiln(0, min_on_duration=120, **now(2, -1)), buy=[0.5, 0.1]))
    assert (takes(result, "kiln"), result["status"]) == (near([2, 0]), "ok")


@pytest.mark.parametrize("solve", [solved, by_rules])
def test_a_vehicle_that_is_unplugged_in_mid_run_names_what_it_breaks(solve):
    rules = {"p_min_kw": 2, "min_on_duration": 120, "ramp_rate_kw_per_step": 3, "availability_flex": available(0)}
    result = solve({"household": home(load([0, 0]), ev(**rules, **now(5, -1)))})
    assert misses(result) == {("ev", "ramp_rate_kw_per_step"): near(2), ("ev", "min_on_duration"): near(2)}


def test_a_ramp_is_kept_at_the_cost_of_a_contracts_limit():
    result = solve_home(home(load([0, 0]), battery(ramp_rate_kw_per_step=1, **now(4)), max_power_consumed_kw=2))
    assert misses(result) == {("contract-a", "max_power_consumed_kw"): near(1)}


@pytest.mark.parametrize(("zone", "earned_eur"), [("UTC", 0.5), ("America/Noronha", 1.5)])
def test_cycles_start_again_at_local_midnight(zone, earned_eur):
    store, prices = battery(storage_capacity=5, max_cycles=1, cycles_so_far=0.5), [0.1, 0.3, 0.1, 0.3]
    assert solve_home(home(store, buy=prices, sell=prices), timezone=zone)["cost_eur"] == near(-earned_eur)


def test_a_store_past_its_cycles_idles():
    result = solve_home(home(load([0, 2]), battery(max_cycles=1, cycles_so_far=1.2), buy=[0.1, 0.4]))
    assert (result["status"], takes(result, "battery")) == ("ok", [0, 0])


@pytest.mark.parametrize(("zone", "cycles", "peak_kw"), [("UTC", 0.35, 7), ("Atlantic/Cape_Verde", 0, 0)])
def test_the_next_state_and_its_return_to_zero(zone, cycles, peak_kw):
    store = battery(soc_target=0.5, t_target=at(1), cycles_so_far=0.1, **now(1, -3))
    room = heat_pump(min_temp=20)
    result = solve_home(home(load([0, 0]), store, room, tariffs=1, peak_so_far_kw=3), timezone=zone, series_unit="kWh")
    assert result["next_state"] == {
        "assets": [
            {"id": "battery", **now(5, -3), "soc_init": 0.5, "cycles_so_far": near(cycles)},
            {"id": "heat-pump", **now(2, 0), "indoor_temp": near(20)},
        ],
        "contracts": [{"id": "contract-a", "peak_so_far_kw": near(peak_kw)}],
    }


def test_a_step_without_a_capacity_tariff_does_not_raise_the_peak():
    result = solve_home(home(load([9, 1]), tariffs=[0, 2], peak_so_far_kw=3))
    assert next_of(result, "contract-a")["peak_so_far_kw"] == 3


@pytest.mark.parametrize(
    ("fields", "field", "remedy"),
    [
        ({"in_state_since": at(-1)}, "power_now_kw", "Give it, as 0 for off"),
        (now(-1), "power_now_kw", "Give 0 or more"),
        (now(1, 2), "in_state_since", "check the device's clock"),
    ],
)
def test_a_state_that_cannot_be_is_rejected(fields, field, remedy):
    (error,) = answer({"household": home(heat_pump([10, 10], **fields))})["errors"]
    assert error["path"] == f"household.assets[0].{field}"
    assert remedy in error["message"]


def test_the_simple_rules_ramp_down_before_a_store_is_full():
    store = battery(storage_capacity=6, ramp_rate_kw_per_step=1, **now(2))
    assert takes(by_rules({"household": home(pv([5] * 4), store)}), "battery") == near([3, 2, 1, 0])


def test_the_simple_rules_wait_out_a_rest_and_then_catch_up():
    room = heat_pump([10] * 3, p_min_kw=1, min_off_duration=120, **now(0, -1))
    assert takes(by_rules({"household": home(room)}), "heat-pump") == near([0, 3, 2])


def test_the_state_after_several_steps_and_past_midnight():
    store = battery(soc_target=1, t_target=at(4), p_max_kw=4, cycles_so_far=0.3)
    household = home(
        load([9, 0, 0, 0, 0]), store, appliance([1], latest_end=at(2)), buy=[0.4, 0.2, 0.1, 0.1, 1], tariffs=0.01
    )
    result = solve_home(household, timezone="America/Noronha", next_state_at=at(3.5))
    assert result["next_state"] == {
        "assets": [
            {"id": "battery", **now(near(4), 1), "soc_init": near(0.6), "cycles_so_far": near(0.2)},
            {"id": "washer", "started_at": at(1)},
        ],
        "contracts": [{"id": "contract-a", "peak_so_far_kw": near(4)}],
    }
    assert answer({"household": household, "next_state_at": at(6)})["errors"][0]["path"] == "next_state_at"
