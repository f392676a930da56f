"""The cheapest way to take each day's energy, for all days at once and by sorting alone.

Arrays have a row per day and a column per step. A day that lacks room takes as much as it can.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Plan:
    energy_kwh: np.ndarray
    #: Per day, in EUR per kWh: the dual value of its energy.
    marginal_prices: np.ndarray


def cheapest_steps(prices: np.ndarray, room_kwh: np.ndarray, wanted_kwh: np.ndarray) -> Plan:
    """Fills the steps from the cheapest up, and the earliest of equal ones first."""
    order = prices.argsort(axis=1, kind="stable")
    rooms_kwh = np.take_along_axis(room_kwh, order, axis=1)
    taken_kwh = np.clip(wanted_kwh[:, None] - (rooms_kwh.cumsum(axis=1) - rooms_kwh), 0, rooms_kwh)
    energy_kwh = np.empty_like(room_kwh)
    np.put_along_axis(energy_kwh, order, taken_kwh, axis=1)
    return Plan(energy_kwh, np.where(energy_kwh > 0, prices, prices.min(axis=1, keepdims=True)).max(axis=1))


def cheapest_within_hours(
    prices: np.ndarray,
    room_kwh: np.ndarray,
    wanted_kwh: np.ndarray,
    is_night: np.ndarray,
    most_steps: tuple[float, float],
) -> Plan:
    """The parts of their room that the steps use add up to `most_steps` at most, by day and by night.

    Were energy worth some price, the best plan would use the steps that gain most at it, which a sort finds. The least
    cost is convex in the energy, and such plans are its corners. So two plans are kept, one on either side of the
    wanted energy. The slope between them is the next price to try, and its plan replaces one of them. When none lies
    below their line, their blend is the optimum. There are finitely many corners, so this ends.
    """
    full_eur = prices * room_kwh
    low = np.zeros_like(room_kwh)
    high = _first_steps(np.lexsort((prices, -room_kwh)), is_night, most_steps)
    target_kwh = np.minimum(wanted_kwh, (high * room_kwh).sum(axis=1))
    marginal_prices, blends = prices.min(axis=1), np.zeros(len(prices))
    open_days = np.flatnonzero(target_kwh > 0)
    while len(open_days):
        room, full, lower, higher = room_kwh[open_days], full_eur[open_days], low[open_days], high[open_days]
        low_kwh, high_kwh = (lower * room).sum(axis=1), (higher * room).sum(axis=1)
        marginal_prices[open_days] = slopes = ((higher - lower) * full).sum(axis=1) / (high_kwh - low_kwh)
        blends[open_days] = (target_kwh[open_days] - low_kwh) / (high_kwh - low_kwh)
        gains_eur = slopes[:, None] * room - full
        best = _first_steps((-gains_eur).argsort(axis=1, kind="stable"), is_night[open_days], most_steps)
        best *= gains_eur > 0
        noise_eur = 1e-13 * (np.abs(slopes) * room.sum(axis=1) + np.abs(full).sum(axis=1))
        held_eur = np.maximum((lower * gains_eur).sum(axis=1), (higher * gains_eur).sum(axis=1))
        is_better = (best * gains_eur).sum(axis=1) > held_eur + noise_eur
        is_enough = (best * room).sum(axis=1) >= target_kwh[open_days]
        for side, replaced in ((high, is_better & is_enough), (low, is_better & ~is_enough)):
            side[open_days[replaced]] = best[replaced]
        open_days = open_days[is_better]
    return Plan((low + blends[:, None] * (high - low)) * room_kwh, marginal_prices)


def _first_steps(order: np.ndarray, is_night: np.ndarray, most_steps: tuple[float, float]) -> np.ndarray:
    """The part of each step that is used, if they are taken in this order until their half of the day has no more."""
    nights = np.take_along_axis(is_night, order, axis=1)
    left = np.where(nights, most_steps[1] - nights.cumsum(axis=1), most_steps[0] - (~nights).cumsum(axis=1)) + 1
    used = np.empty(order.shape)
    np.put_along_axis(used, order, np.clip(left, 0, 1), axis=1)
    return used
