"""The faults that users of home optimisers report, each as a property."""

from datetime import UTC, datetime, timedelta
from random import Random
from zoneinfo import ZoneInfo

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.dispatch.random_requests import WildRequests
from tests.dispatch.writing import (
    at,
    battery,
    dispatches,
    ev,
    flexible_load,
    gives,
    heat_pump,
    home,
    load,
    pv,
    series,
    solve_home,
    solved,
    state,
    takes,
    told,
    values,
)

randoms = st.randoms(use_true_random=True)
prices = st.lists(st.integers(-40, 40).map(lambda cents: cents / 100), min_size=2, max_size=6)
charges = st.integers(0, 20).map(lambda part: part / 20)
few = settings(max_examples=25)


@few
@given(prices, charges, st.sampled_from([battery, ev]))
def test_no_store_burns_energy_at_negative_prices(buy, soc_init, store):
    asset = store("store", soc_init=soc_init, charge_efficiency=0.8)
    result = solve_home(home(asset, buy=[price - 0.2 for price in buy], sell=-0.7))
    assert all(min(both) == 0 for both in zip(takes(result, "store"), gives(result, "store"), strict=True))
    gained_kwh = sum(takes(result, "store")) * 0.8 - sum(gives(result, "store")) / 0.8
    assert soc_init + gained_kwh / asset["storage_capacity"] == pytest.approx(state(result, "store")[-1], abs=1e-6)
    assert state(result, "store")[-1] <= 1 + 1e-6


@few
@given(prices, charges)
def test_no_meter_buys_and_sells_at_once_where_export_pays_more(buy, soc_init):
    sell = [price + 0.1 for price in buy]
    result = solve_home(home(load(1), pv(2), battery(soc_init=soc_init), buy=buy, sell=sell))
    bought, sold = (values(result["external_interactions"][f"grid_{way}_volume"]) for way in ("offtake", "injection"))
    assert all(min(both) == 0 for both in zip(bought, sold, strict=True))
    bill_eur = sum(bought[step] * buy[step] - sold[step] * sell[step] for step in range(len(buy)))
    assert result["cost_eur"] == pytest.approx(bill_eur, abs=1e-5)


@few
@given(prices, charges)
def test_a_start_outside_the_bounds_is_kept_and_never_made_worse(buy, soc_init):
    store = battery(soc_init=soc_init, soc_min=0.4, soc_max=0.6, p_max_kw=1)
    result = solve_home(home(load(1), store, buy=buy, sell=buy))
    before = soc_init
    for soc, charge_kw, discharge_kw in zip(
        state(result, "battery"), takes(result, "battery"), gives(result, "battery"), strict=True
    ):
        assert soc == pytest.approx(before + (charge_kw - discharge_kw) / 10, abs=1e-6)
        assert min(before + 0.1, 0.4) - 1e-6 <= soc <= max(before, 0.6) + 1e-6
        before = soc
    assert (result["status"] == "ok") == (soc_init >= 0.3)


@few
@given(prices, charges, st.sampled_from([battery, ev]))
def test_no_store_is_emptied_because_the_horizon_ends(buy, soc_init, store):
    result = solve_home(home(load(3), store("store", soc_init=soc_init), buy=[price + 0.5 for price in buy]))
    assert state(result, "store")[-1] >= soc_init - 1e-6


@pytest.mark.parametrize(("day", "steps"), [((2026, 3, 29), 92), ((2026, 10, 25), 100)])
@pytest.mark.parametrize("with_offsets", [True, False])
def test_the_days_on_which_clocks_change(day, steps, with_offsets):
    zone = ZoneInfo("Europe/Brussels")
    midnight = datetime(*day, tzinfo=zone)
    instants = [midnight.astimezone(UTC) + timedelta(minutes=15 * step) for step in range(steps)]

    def local(instant):
        return instant.astimezone(zone).isoformat()[: None if with_offsets else 19]

    buy = [{"time": local(instant), "value": 0.1 if step == 13 else 0.3} for step, instant in enumerate(instants)]
    household = home(load(1), battery(p_max_kw=4), buy={"prices": buy})
    span = {"start_datetime": local(midnight), "end_datetime": local(midnight + timedelta(days=1))}
    result = solve_home(household, timezone="Europe/Brussels", **span)
    assert [datetime.fromisoformat(row["time"]) for row in result["net_exchange"]] == instants
    assert result["cost_eur"] == pytest.approx(steps / 4 * 0.3 - 1.25 * 0.2)


@settings(max_examples=10)
@given(prices, charges)
def test_a_day_costs_the_same_at_60_30_and_15_minutes(buy, soc_init):
    hours = len(buy)
    household = home(
        load(1.5),
        pv([0, 4, 2, 0, 5, 1][:hours]),
        battery(soc_init=soc_init, charge_efficiency=0.9, max_cycles=0.5),
        ev(soc_target=0.2, t_target=at(2)),
        flexible_load([1] * hours, p_max_kw=2),
        heat_pump(thermal_inertia=None, thermal_time_constant_hours=20, min_temp=20, max_temp=20),
        buy=[price + 0.45 for price in buy],
        sell=0.02,
        tariffs=0.1,
    )
    costs_eur = [solve_home(household, time_units={"timestep_minutes": step})["cost_eur"] for step in (60, 30, 15)]
    assert costs_eur == pytest.approx([costs_eur[0]] * 3, abs=1e-4)


def test_a_device_that_is_off_is_exactly_off():
    result = solve_home(home(flexible_load(series([2, 0, 2], 30), p_max_kw=2), buy=0.45, sell=-0.3))
    assert takes(result, "flexible") == [2, 0, 2]


def test_a_finer_series_sets_the_step_wherever_it_stands():
    offer = {"supply_prices": 0.1, "resale_prices": 0, "max_supply_community": series([4, 0], 30)}
    assert solve_home(home(load([2])), community_contract=offer)["cost_eur"] == pytest.approx(0.1 + 0.2)


@settings(max_examples=60)
@given(randoms)
@example(Random(2161))
@example(Random(3162))
@example(Random(3696))
def test_any_sound_request_gets_a_finished_plan(random):
    result = solved(WildRequests(random).either())
    assert "No solver" not in told(result["warnings"])


@few
@given(randoms)
def test_a_results_schedules_can_be_fed_back_in(random):
    request = WildRequests(random).community()
    result = solved(request)
    again = solved(request | {"schedules": dispatches(result)})
    assert dispatches(again) == dispatches(result)
    assert again["cost_eur"] == pytest.approx(result["cost_eur"], abs=1e-5)


@settings(max_examples=15)
@given(randoms)
def test_the_same_request_gives_the_same_result(random):
    request = WildRequests(random).either()
    assert solved(request) | {"stats": None} == solved(request) | {"stats": None}
