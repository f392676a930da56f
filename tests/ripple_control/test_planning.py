"""The search against predicting every signal whole, and the order and the trials of a day's plan."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from commonwatt_services.dso_flexibility.oracle.pools import pool_of
from commonwatt_services.dso_flexibility.ripple.checking import ComfortLimits, SimulatorCheck
from commonwatt_services.dso_flexibility.ripple.costs import Tariff
from commonwatt_services.dso_flexibility.ripple.example import generated_load_kw, generated_prices
from commonwatt_services.dso_flexibility.ripple.planning import Group, Outcome, plan_day
from commonwatt_services.dso_flexibility.ripple.response import Response
from commonwatt_services.dso_flexibility.ripple.search import savings_eur, signal_tree
from commonwatt_services.dso_flexibility.ripple.signals import PAPER_RULES, SignalRules, all_signals
from commonwatt_services.dso_flexibility.simulation.simulator import initial_state
from tests.ripple_control.writing import DAY, NOW, WEATHER, days, fleet, oracle

LOAD_KW, PRICES = generated_load_kw(days(DAY), 900), generated_prices(days(DAY))
FEW = SignalRules(max_switches=4, max_off_steps=16)


def response(heat_pumps, steps=96, energy_debt=True):
    pool, end = pool_of(fleet(), fleet().is_heat_pump == heat_pumps), NOW + steps
    weather = WEATHER.temperature_c[:end], WEATHER.irradiance_w_per_m2[:end]
    return Response.of(oracle(energy_debt), pool, 3, *weather, steps=steps)


def costs_eur(response, signals, load_kw, tariff, limit_kw):
    change_kw = response.predict(signals) - response.baseline_kw
    prices, total_kw = tariff.energy_eur_per_kwh, load_kw + change_kw
    cost = total_kw @ prices / 4 + tariff.peak_eur_per_kw * np.maximum(total_kw.max(axis=1), tariff.month_peak_kw)
    cost += prices.mean() * np.maximum(-change_kw.sum(axis=1), 0) / 4
    return np.where((total_kw > np.maximum(load_kw, limit_kw) + 1e-6).any(axis=1), np.inf, cost)


def test_a_saving_by_hand():
    tariff, load_kw = Tariff(np.array([0.4, 0.1, 0.1]), 5, 95), np.array([100.0, 80, 80])
    # 2.5 kWh less at 0.40, 1.5 more at 0.10, the last at the mean 0.20, and 5 kW off the month's peak.
    assert tariff.saving_eur(load_kw, np.array([-10, 6, 0])) == pytest.approx(1 - 0.15 - 0.2 + 25)
    assert tariff.saving_eur(load_kw, np.array([0, 4, 0])) == pytest.approx(-0.1)


def test_all_62482_savings_are_those_of_whole_predictions():
    own, tariff = response(True), Tariff(PRICES, 6, 1150, max_load_kw=1250)
    wanted = costs_eur(own, all_signals(), LOAD_KW, tariff, 1250)
    assert 0 < np.isinf(wanted).sum() < len(wanted) == 62_482
    found = savings_eur(signal_tree(PAPER_RULES, 96), own, LOAD_KW, tariff)
    np.testing.assert_allclose(found, wanted[0] - wanted, atol=1e-8)


@settings(max_examples=4)
@given(st.integers(0, 999), st.sampled_from([92, 96, 100]), st.booleans(), st.booleans(), st.sampled_from([0, 10]))
@example(1, 100, True, True, 0)
@example(2, 92, False, False, 10)
def test_the_choice_is_the_cheapest_on_any_day(seed, steps, heat_pumps, energy_debt, free_steps):
    random, own = np.random.default_rng(seed), response(heat_pumps, steps, energy_debt)
    load_kw, rules = random.uniform(500, 900, steps), replace(FEW, free_steps_after_midnight=free_steps)
    tariff = Tariff(random.uniform(-0.1, 0.4, steps), random.choice([0, 3]), random.uniform(700, 1000))
    signals = all_signals(own.rules_within_reach(rules), steps)
    wanted = costs_eur(own, signals, load_kw, tariff, max(tariff.month_peak_kw, *load_kw))
    (plan,) = plan_day([Group("one", own, 0, rules)], load_kw, tariff)
    assert plan.saving_eur == pytest.approx(wanted[0] - wanted.min(), abs=1e-5)


def test_the_second_group_plans_on_the_load_that_the_first_leaves():
    groups, tariff = [Group(str(kind), response(kind), 0, FEW) for kind in (False, True)], Tariff(PRICES, 6, 900)
    first, second = plan_day(groups, LOAD_KW, tariff)
    left_kw = LOAD_KW + first.power_kw - groups[0].response.baseline_kw
    wanted = costs_eur(groups[1].response, all_signals(FEW), left_kw, tariff, LOAD_KW.max())
    assert second.saving_eur == pytest.approx(wanted[0] - wanted.min())
    assert second.saving_eur != pytest.approx(plan_day(groups[1:], LOAD_KW, tariff)[0].saving_eur)


# One block of n steps has 77 - n places.
@pytest.mark.parametrize(("hours", "allowed", "off_steps"), [(0, 62_482, 24), (21.75, 1 + 69 + 68, 9), (22.1, 1, 0)])
def test_signals_that_leave_too_little_running_time_are_dropped(hours, allowed, off_steps):
    prices = np.where((np.arange(96) >= 28) & (np.arange(96) < 52), 2.0, 0.1)
    (plan,) = plan_day([Group("one", response(False), hours)], LOAD_KW, Tariff(prices, deferred_eur_per_kwh=0.1))
    assert (plan.candidates, plan.allowed, plan.signal.sum()) == (62_482, allowed, off_steps)


@pytest.mark.parametrize(
    ("verdict", "withheld_kw", "rebound_kw", "harms"),
    [("harms_comfort", 50, 0, True), ("worse_rebound", 900, 400, False), ("does_not_pay", 0, 1, False)],
)
@pytest.mark.parametrize("safe_steps", [16, 0])
def test_a_refused_signal_gives_way_to_a_shorter_one(verdict, withheld_kw, rebound_kw, harms, safe_steps):
    def simulate(_, signal):
        if signal.sum() <= safe_steps:
            return Outcome(-50.0 * signal, False)
        return Outcome(-withheld_kw * signal + rebound_kw * (np.arange(96) == 90), harms)

    prices = np.where((np.arange(96) >= 28) & (np.arange(96) < 52), 2.0, 0.1)
    tariff = Tariff(prices, month_peak_kw=1300, deferred_eur_per_kwh=0.1)
    (plan,) = plan_day([Group("one", response(False))], np.full(96, 1000.0), tariff, simulate)
    wanted = [(24, verdict), (16, "passed")] if safe_steps else [(steps, verdict) for steps in (24, 16, 10, 8)]
    assert [(trial.signal.sum(), trial.verdict) for trial in plan.trials] == wanted
    assert plan.signal.sum() == safe_steps


def outcome(heat_pumps, first, last, **limits):
    members = {"one": np.flatnonzero(fleet().is_heat_pump == heat_pumps)}
    check = SimulatorCheck(fleet(), WEATHER, initial_state(fleet(), WEATHER, NOW), members, ComfortLimits(**limits))
    return check(Group("one", None), (np.arange(96) >= first) & (np.arange(96) < last))


def test_the_simulator_sees_a_cold_shower_and_a_cold_room():
    assert not outcome(False, 52, 60).harms_comfort
    assert outcome(False, 4, 92).harms_comfort
    assert not outcome(False, 4, 92, cold_water_litres=1e4).harms_comfort
    assert outcome(True, 20, 70, cold_water_litres=1e4).harms_comfort
    assert not outcome(True, 20, 70, cold_water_litres=1e4, cold_kelvin_hours=1e4).harms_comfort


def test_harm_after_midnight_counts(monkeypatch):
    whole = outcome(True, 76, 96)
    monkeypatch.setattr("commonwatt_services.dso_flexibility.ripple.checking.AFTER_STEPS", 0)
    until_midnight = outcome(True, 76, 96)
    assert whole.added_cold_kelvin_hours > until_midnight.added_cold_kelvin_hours
    assert whole.change_kw == pytest.approx(until_midnight.change_kw)
