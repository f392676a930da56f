"""The saving of every signal. Signals that begin alike are predicted once, up to the step where they part."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from commonwatt_services.dso_flexibility.oracle.signal_state import Beginnings
from commonwatt_services.dso_flexibility.ripple.costs import STEP_HOURS, Tariff
from commonwatt_services.dso_flexibility.ripple.response import Response
from commonwatt_services.dso_flexibility.ripple.signals import STEPS_PER_DAY, SignalRules, all_signals


@dataclass(frozen=True)
class SignalTree:
    signals: np.ndarray
    #: By signal.
    off_steps: np.ndarray
    #: By step, for each distinct beginning that ends with it: which of the step before it goes on from, and how.
    #: None where no beginning branches.
    parents: list[np.ndarray | None]
    is_off: list[np.ndarray]


@lru_cache(maxsize=4)
def signal_tree(rules: SignalRules, steps: int) -> SignalTree:
    signals = all_signals(rules, steps)
    parts_at = np.concatenate([[-1], (signals[1:] != signals[:-1]).argmax(axis=1)])
    parents, is_off = [], []
    for step in range(steps):
        firsts = np.flatnonzero(parts_at <= step)
        is_old = parts_at[firsts] < step
        parents.append(None if is_old.all() else np.cumsum(is_old) - 1)
        is_off.append(signals[firsts, step])
    return SignalTree(signals, signals.sum(axis=1), parents, is_off)


def savings_eur(tree: SignalTree, response: Response, load_kw: np.ndarray, tariff: Tariff) -> np.ndarray:
    """By signal, against sending none. `load_kw` holds the group's uncontrolled power."""
    baseline_kw = response.baseline_kw
    first = next((step for step, is_off in enumerate(tree.is_off) if is_off.any()), response.steps)
    beginnings = replace(Beginnings.at_midnight(), step=first + STEPS_PER_DAY - response.steps)
    added_eur, peak_kw = np.zeros(1), np.full(1, load_kw[:first].max(initial=-np.inf))
    for step in range(first, response.steps):
        if (parents := tree.parents[step]) is not None:
            beginnings, added_eur, peak_kw = beginnings.take(parents), added_eur[parents], peak_kw[parents]
        power_kw, beginnings = response.day.advance(beginnings, tree.is_off[step])
        change_kw = power_kw - baseline_kw[step]
        added_eur += change_kw * (tariff.energy_eur_per_kwh[step] * STEP_HOURS)
        np.maximum(peak_kw, change_kw + load_kw[step], out=peak_kw)
    peak_eur = tariff.peak_eur(load_kw.max()) - tariff.peak_eur(peak_kw)
    return peak_eur - added_eur - tariff.deferred_eur(beginnings.owed_kwh)


def best_signal(tree: SignalTree, saving_eur: np.ndarray, max_off_steps: int) -> int:
    """The index of the one that saves most. Within a millionth of a euro, the shortest wins, and then the latest."""
    allowed = np.where(tree.off_steps <= max_off_steps, saving_eur, -np.inf)
    ties = np.flatnonzero(allowed >= allowed.max() - 1e-6)
    return int(ties[tree.off_steps[ties].argmin()])
