"""What decides between clearings that all objectives find equal: the lowest order id, and the earliest place."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from commonwatt.solving.highs_solver import Branching
from commonwatt.solving.program import Infeasible, Objective
from commonwatt_services.market_clearing.model import Model
from commonwatt_services.market_clearing.trial import Limit, Trial

_MOVED_KWH = 1e-5


def tied_columns(trial: Trial, holds: list[Limit], best: np.ndarray, work: Branching) -> tuple[Trial, np.ndarray]:
    """Marks the volumes that may differ between tied clearings, and fixes the others.

    It pushes all that are on a bound away from it at once. Mostly none moves, which settles them in one solve.
    """
    model = trial.model
    is_volume = (np.arange(model.width) < len(model.levels.kwh) + len(model.lots)) & (trial.lower < trial.upper)
    push = is_volume * (1.0 * (best >= trial.upper - _MOVED_KWH) - (best <= trial.lower + _MOVED_KWH))
    with suppress(Infeasible):
        while push.any():
            x = trial.branched(trial.program(*holds), Objective(push, np.zeros(model.width)), work, None).x
            has_moved = (np.abs(x[: model.width] - best) > _MOVED_KWH) & (push != 0)
            if not has_moved.any():
                break
            push[has_moved] = 0
    settled = np.flatnonzero(push)
    return trial.fixing(settled, best[settled]), is_volume & (push == 0)


def tie_breakers(model: Model, tied: np.ndarray) -> Iterator[tuple[Objective, float]]:
    """In the order of the ids, each with the least that it can be. A level stands under its lowest id."""
    market, levels, lots, columns = model.market, model.levels, model.lots, model.columns

    def objective(own: np.ndarray, weights: np.ndarray | float) -> Objective:
        linear = np.zeros(model.width)
        linear[own] = weights
        return Objective(linear, np.zeros(model.width))

    is_contested = abs(lots.supply) @ tied[columns.lot] > 0
    lowest = np.full(len(levels.kwh), len(market.book.ids))
    np.minimum.at(lowest, levels.level, market.pieces.curve[levels.pieces])
    open_levels = np.flatnonzero(tied[columns.level] & is_contested[levels.period])
    full_kwh = market.by_curve(market.pieces.max_kwh)
    for curve in np.union1d(lowest[open_levels], lots.curve[tied[columns.lot]]):
        for level in open_levels[lowest[open_levels] == curve]:
            yield objective(columns.level[level], -1.0), -levels.kwh[level]
        if (own := lots.curve == curve).any():
            yield objective(columns.lot[own], -1.0), -full_kwh[curve]
        if lots.placement[own].any():
            yield objective(columns.lot[own], lots.placement[own]), 0.0
