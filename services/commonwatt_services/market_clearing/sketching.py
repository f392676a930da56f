"""For large books: rough pictures of a sorted period, with which HiGHS is many times faster."""

from dataclasses import replace

import numpy as np

from commonwatt.solving.program import Objective, Program
from commonwatt_services.market_clearing.market import changes, sums
from commonwatt_services.market_clearing.model import Model
from commonwatt_services.market_clearing.pricing import Conflict

#: Each tangent lies this many times as far from the centre as the one before.
_COARSENESS = 1.5
#: A nudge asks for this many times the missing price, since the prices' response is only estimated.
_OVERSHOOT = 1.3


def sketched(model: Model, program: Program, centre_kwh: np.ndarray) -> Program:
    """For welfare alone: replaces each sorted period's merit order by a few tangents, dense around this net supply.

    A tangent is one level whose bounds are widened to stand for its neighbours, and those are fixed. Tangents never
    understate welfare, so a bound on the sketch is a bound on the program.
    """
    levels = model.levels
    level = np.flatnonzero(program.free[model.columns.level] & model.is_sorted[levels.period])
    if not len(level):
        return program
    period, price, is_offer = levels.period[level], levels.price[level], levels.is_offer[level]
    room_kwh, is_start = (program.upper - program.lower)[level], changes(period)
    passed = sums(period, levels.shortage_kwh[level] > centre_kwh[period], levels.periods)
    away = np.arange(len(level)) - np.searchsorted(period, period) - passed[period]
    is_tangent = changes(period, np.sign(away) * np.floor(np.log1p(np.abs(away) / 4) / np.log(_COARSENESS)))
    is_tangent |= np.roll(is_start, -1)

    # A level between two tangents is split between them so that its cost stays the same.
    below = np.cumsum(is_tangent) - 1
    above, tangent_price = below + ~is_tangent, price[is_tangent]
    spread = tangent_price[above] - tangent_price[below]
    upper_kwh = room_kwh * (price - tangent_price[below]) / np.where(spread > 0, spread, np.inf)
    width_kwh = np.zeros(len(level))
    width_kwh[is_tangent] = sums(below, room_kwh - upper_kwh, len(tangent_price)) + sums(
        above, upper_kwh, len(tangent_price)
    )
    lower, upper = program.lower.copy(), program.upper.copy()
    upper[level[is_offer]] = (lower[level] + width_kwh)[is_offer]
    lower[level[~is_offer]] = (upper[level] - width_kwh)[~is_offer]
    return replace(program, lower=lower, upper=upper)


def nudge(model: Model, x: np.ndarray, conflict: Conflict) -> tuple[Objective, float]:
    """A guess, as a limit: the gates move the prices by what the conflict lacks, or drop its last family."""
    levels, lots, columns = model.levels, model.lots, model.columns
    lot_kwh = x[columns.lot]
    supplied_kwh = lots.supply @ lot_kwh
    fall_per_kwh = np.zeros(len(supplied_kwh))
    for period in np.flatnonzero(conflict.slope * model.is_sorted):
        own = slice(*np.searchsorted(levels.period, [period, period + 1]))
        reach_kwh = lots.max_kwh[lots.supply[[period]].indices].mean()
        if own.start < own.stop:
            around = np.array([-reach_kwh, reach_kwh]) - supplied_kwh[period]
            low, high = np.interp(around, -levels.shortage_kwh[own], levels.price[own])
            fall_per_kwh[period] = (high - low) / (2 * reach_kwh)
    harm = ((conflict.slope * fall_per_kwh) @ lots.supply * np.where(lot_kwh > 0, lot_kwh, lots.max_kwh))[lots.gates]
    head = (np.isin(lots.block, conflict.heads[-1:]) & lots.is_first & (lot_kwh > 0))[lots.gates]
    needed = _OVERSHOOT * conflict.deficit if conflict.deficit > 1e-6 else 1e-6
    harm[head] = needed + 2 * np.abs(harm[head])
    linear = np.zeros(model.width)
    linear[columns.gate] = harm
    objective = Objective(linear, np.zeros(model.width))
    return objective, objective.value(x) - needed
