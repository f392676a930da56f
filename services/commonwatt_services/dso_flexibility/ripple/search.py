"""The saving of every signal. Signals that begin alike are followed once, up to the step where they part.

They also fall into few distinct rows of the oracle's trees, and which ones does not depend on the day.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from commonwatt_services.dso_flexibility.oracle.signal_state import Beginnings
from commonwatt_services.dso_flexibility.ripple.costs import Tariff
from commonwatt_services.dso_flexibility.ripple.response import Response
from commonwatt_services.dso_flexibility.ripple.signals import STEPS_PER_DAY, SignalRules, all_signals
from commonwatt_services.dso_flexibility.simulation.physics import STEP_HOURS


@dataclass(frozen=True)
class SignalTree:
    signals: np.ndarray
    #: By signal: its steps off, and the first step in which it differs from the signal before it.
    off_steps: np.ndarray
    parts_at: np.ndarray
    #: For each signal's steps from there on: -1 while off, 0 before the first block, and else a row, counted from 1.
    nodes: np.ndarray
    #: By row: the oracle's step, and its key for the signal so far.
    row_steps: np.ndarray
    row_keys: np.ndarray


@lru_cache(maxsize=6)
def signal_tree(rules: SignalRules, steps: int) -> SignalTree:
    """On a day of over 96 steps, the rules must leave the extra ones free at its start."""
    signals = all_signals(rules, steps)
    parts_at = np.concatenate([[0], (signals[1:] != signals[:-1]).argmax(axis=1)])
    ends = np.cumsum(steps - parts_at)
    nodes, first = np.zeros(ends[-1], dtype=np.int32), max(0, steps - STEPS_PER_DAY)
    beginnings = replace(Beginnings.at_midnight(), step=first + STEPS_PER_DAY - steps)
    row_steps: list[int] = []
    row_keys: list[int] = []
    for step in range(first, steps):
        firsts = np.flatnonzero(parts_at <= step)
        beginnings = beginnings.take(np.cumsum((parts_at[firsts] < step) | (firsts == 0)) - 1)
        is_off = signals[firsts, step]
        keys = beginnings.keys * ~is_off
        distinct = np.flatnonzero(np.bincount(keys)[1:]) + 1
        rows = np.zeros(keys.max() + 1, dtype=np.int32)
        rows[distinct] = len(row_keys) + 1 + np.arange(len(distinct))
        nodes[ends[firsts] - steps + step] = np.where(is_off, -1, rows[keys])
        row_steps += [beginnings.step] * len(distinct)
        row_keys += distinct.tolist()
        beginnings = beginnings.after(is_off, np.zeros(len(firsts)))
    return SignalTree(signals, signals.sum(axis=1), parts_at, nodes, np.array(row_steps, int), np.array(row_keys, int))


def savings_eur(tree: SignalTree, response: Response, load_kw: np.ndarray, tariff: Tariff) -> np.ndarray:
    """By signal, against sending none: minus infinity where its rebound passes `tariff.max_load_kw`.

    `load_kw` holds the group's uncontrolled power.
    """
    from commonwatt_services.dso_flexibility.ripple.following import follow_signals

    day = response.day
    rebound = np.concatenate([[0.0], day.rebound_of(tree.row_steps, tree.row_keys) if len(tree.row_keys) else []])
    by_step = np.column_stack(
        [response.baseline_kw, load_kw, tariff.energy_eur_per_kwh * STEP_HOURS, tariff.headroom_kw(load_kw)]
    )
    pool_kw, by_debt = float(day.pool.nominal_kw), day.oracle.energy_debt
    added_eur, peak_kw, added_kw, excess_kw = follow_signals(
        tree.parts_at, tree.nodes, rebound, by_step, by_debt, pool_kw, day.oracle.most_power * pool_kw
    )
    peak_eur = tariff.peak_eur(load_kw.max()) - tariff.peak_eur(peak_kw)
    return np.where(excess_kw > 0, -np.inf, peak_eur - added_eur - tariff.deferred_eur(-added_kw * STEP_HOURS))


def best_signal(tree: SignalTree, saving_eur: np.ndarray, max_off_steps: int) -> int:
    """The index of the one that saves most. Within a millionth of a euro, the shortest wins, and then the latest."""
    allowed = np.where(tree.off_steps <= max_off_steps, saving_eur, -np.inf)
    ties = np.flatnonzero(allowed >= allowed.max() - 1e-6)
    return int(ties[tree.off_steps[ties].argmin()])
