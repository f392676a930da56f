"""One day's signals, group after group.

members = group_devices(is_heat_pump, signatures.reference_hours)
hours = signatures.running_hours(mean_temperature_c, mean_irradiance_w_per_m2)
groups = [Group(name, Response.of(oracle, pool, ...), hours[indices].max()) for name, indices in members.items()]
plans = plan_day(groups, load_kw, Tariff(prices, peak_eur_per_kw, month_peak_kw), simulate)
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from commonwatt_services.dso_flexibility.ripple.costs import Tariff
from commonwatt_services.dso_flexibility.ripple.response import Response
from commonwatt_services.dso_flexibility.ripple.search import best_signal, savings_eur, signal_tree
from commonwatt_services.dso_flexibility.ripple.signals import PAPER_RULES, SignalRules
from commonwatt_services.dso_flexibility.ripple.signatures import spare_steps

#: For each group. After a refusal comes the best signal that is off for at most two thirds as long.
MAX_TRIALS = 4

Verdict = Literal["passed", "harms_comfort", "worse_rebound", "does_not_pay"]


@dataclass(frozen=True)
class Group:
    name: str
    response: Response
    #: What its neediest device must run in 24 hours of the day's weather.
    running_hours: float = 0.0
    rules: SignalRules = PAPER_RULES


@dataclass(frozen=True)
class Outcome:
    """A group's simulated day under a signal, against the same day without one."""

    change_kw: np.ndarray
    harms_comfort: bool
    #: The most that one building loses.
    added_cold_kelvin_hours: float = 0.0
    added_cold_water_litres: float = 0.0


Simulate = Callable[[Group, np.ndarray], Outcome]


@dataclass(frozen=True)
class Trial:
    signal: np.ndarray
    outcome: Outcome
    saving_eur: float
    verdict: Verdict


@dataclass(frozen=True)
class GroupPlan:
    group: Group
    #: The one to send, which may be empty.
    signal: np.ndarray
    #: As the oracle predicts them. The saving comes on top of the earlier groups'.
    power_kw: np.ndarray
    saving_eur: float
    #: The signals that keep the rules, and those of them that leave enough running time.
    candidates: int
    allowed: int
    trials: list[Trial]
    out_of_time: bool = False


def plan_day(
    groups: Sequence[Group],
    load_kw: np.ndarray,
    tariff: Tariff,
    simulate: Simulate | None = None,
    has_time: Callable[[Group], bool] = lambda _: True,
) -> list[GroupPlan]:
    """`load_kw` is the operator's whole load without control. With `simulate`, only a signal that passes is sent.

    `has_time` is asked before each group. One for which there is none stays uncontrolled.
    """
    plans, simulated_kw, tariff = [], load_kw, tariff.with_load_limit(load_kw)
    for group in groups:
        plans.append(plan := _plan_group(group, load_kw, simulated_kw, tariff, simulate, has_time(group)))
        load_kw = load_kw + plan.power_kw - group.response.baseline_kw
        if plan.trials and plan.signal.any():
            simulated_kw = simulated_kw + plan.trials[-1].outcome.change_kw
    return plans


def _plan_group(
    group: Group,
    load_kw: np.ndarray,
    simulated_kw: np.ndarray,
    tariff: Tariff,
    simulate: Simulate | None,
    has_time: bool,
) -> GroupPlan:
    response = group.response
    tree = signal_tree(response.rules_within_reach(group.rules), response.steps)
    max_off_steps = spare_steps(group.running_hours, response.steps)
    allowed = int((tree.off_steps <= max_off_steps).sum())
    if allowed == 1 or not has_time:
        return GroupPlan(group, tree.signals[0], response.baseline_kw, 0.0, len(tree.signals), allowed, [], allowed > 1)
    saving_eur = savings_eur(tree, response, load_kw, tariff)
    chosen = best_signal(tree, saving_eur, max_off_steps)
    trials: list[Trial] = []
    while chosen and simulate:
        trials.append(_trial(tree.signals[chosen], simulate(group, tree.signals[chosen]), simulated_kw, tariff))
        if trials[-1].verdict == "passed":
            break
        off_steps, shortest = int(tree.off_steps[chosen]), group.rules.min_block_steps
        is_last = len(trials) == MAX_TRIALS or off_steps == shortest
        chosen = 0 if is_last else best_signal(tree, saving_eur, max(off_steps * 2 // 3, shortest))
    signal = tree.signals[chosen]
    power_kw = response.predict(signal) if chosen else response.baseline_kw
    saved_eur = float(tariff.saving_eur(load_kw, power_kw - response.baseline_kw))
    return GroupPlan(group, signal, power_kw, saved_eur, len(tree.signals), allowed, trials)


def _trial(signal: np.ndarray, outcome: Outcome, load_kw: np.ndarray, tariff: Tariff) -> Trial:
    saving_eur = float(tariff.saving_eur(load_kw, outcome.change_kw))
    if outcome.harms_comfort:
        return Trial(signal, outcome, saving_eur, "harms_comfort")
    if (outcome.change_kw > tariff.headroom_kw(load_kw)).any():
        return Trial(signal, outcome, saving_eur, "worse_rebound")
    return Trial(signal, outcome, saving_eur, "passed" if saving_eur > 0 else "does_not_pay")
