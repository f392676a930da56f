"""The best window and schedule for each of many days, in batches of days of one length."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from commonwatt.context import Context
from commonwatt_services.market_selection.day_ahead.assets.asset import Asset, Windows

#: Days x windows x steps in a batch. It bounds the memory, and the time between two looks at the deadline.
_BATCH_CELLS = 200_000
_NOISE_EUR = 1e-9


@dataclass(frozen=True)
class Outlook:
    """What a day's plan is made on."""

    prices_eur_per_mwh: np.ndarray
    baseline_mw: np.ndarray


@dataclass(frozen=True)
class DayPlan:
    #: Of its window.
    first_step: int
    power_mw: np.ndarray
    #: How much more a plan might earn. Infinite if the time ran out before the day's turn.
    unproven_eur: float


def plan_days(
    asset: Asset, outlooks: Sequence[Outlook], window_steps: int, step_hours: float, context: Context
) -> list[DayPlan]:
    """Equal outlooks are solved once. So a plan on the previous day's prices is mostly that day's own."""
    keys = [each.prices_eur_per_mwh.tobytes() + each.baseline_mw.tobytes() for each in outlooks]
    distinct = dict(zip(keys, outlooks, strict=True))
    plans = {key: DayPlan(0, each.baseline_mw, np.inf) for key, each in distinct.items()}
    by_length: dict[int, list[bytes]] = {}
    for key, each in distinct.items():
        by_length.setdefault(len(each.baseline_mw), []).append(key)
    batches = []
    for steps, own in sorted(by_length.items(), key=lambda pair: -len(pair[1])):
        width = min(window_steps, steps)
        size = max(_BATCH_CELLS // (width * (steps - width + 1)), 1)
        batches += [(width, own[first : first + size]) for first in range(0, len(own), size)]
    for at, (width, batch) in enumerate(batches):
        if at and context.seconds_left() <= 0:
            break
        solved = _planned(asset, [distinct[key] for key in batch], width, step_hours, context)
        plans.update(zip(batch, solved, strict=True))
    return [plans[key] for key in keys]


def _planned(asset: Asset, outlooks: list[Outlook], width: int, step_hours: float, context: Context) -> list[DayPlan]:
    prices = np.array([each.prices_eur_per_mwh for each in outlooks])
    power_mw = np.array([each.baseline_mw for each in outlooks])
    windows = Windows(sliding_window_view(prices, width, 1), sliding_window_view(power_mw.copy(), width, 1), step_hours)
    plans = asset.plan(windows, context)
    values_eur = asset.value_eur(windows, plans.power_mw)
    best_eur = values_eur.max(axis=1)
    firsts = (values_eur >= best_eur[:, None] - _NOISE_EUR).argmax(axis=1)
    for day in np.flatnonzero(best_eur > _NOISE_EUR):  # a day with nothing to earn keeps its baseline
        power_mw[day, firsts[day] : firsts[day] + width] = plans.power_mw[day, firsts[day]]
    unproven_eur = np.broadcast_to(plans.unproven_eur, len(outlooks)).tolist()
    return [DayPlan(*each) for each in zip(firsts.tolist(), power_mw, unproven_eur, strict=True)]
