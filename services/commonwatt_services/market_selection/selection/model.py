"""The best plans of some assets for one period, as one program in which no kW or kWh is sold twice."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from commonwatt.solving.builder import Builder
from commonwatt.solving.expression import Expression
from commonwatt.solving.highs_solver import Branching
from commonwatt.solving.program import Infeasible, Objective
from commonwatt.solving.solvers import Solvers
from commonwatt_services.market_selection.selection.markets import ENERGY
from commonwatt_services.market_selection.selection.money import (
    Entrant,
    Plan,
)
from commonwatt_services.market_selection.selection.part import Part
from commonwatt_services.market_selection.selection.scene import Scene

_GAP, _ROUNDS = 1e-4, 300


@dataclass(frozen=True)
class Solved:
    plans: list[Plan]
    #: Proven: no plans earn more.
    most_eur: float


class _InCents(Objective):
    """Friction is so common that the usual scale, the median coefficient, would blow up all real money."""

    scale = 0.01


def best_plans(entrants: Sequence[Entrant], scene: Scene, solvers: Solvers) -> Solved:
    """Raises `OutOfTime`.

    Binaries are slow. So an asset gets them against buying and selling at once only if it does so without, and a
    program that has none is first tried without the minimum bids.
    """
    exclusive = [sum(scene.quotes[name].market.type in ENERGY for name in each.market_ids) > 1 for each in entrants]
    is_first_try = True
    while True:
        builder = Builder()
        parts = [
            Part(builder, each, scene, is_exclusive) for each, is_exclusive in zip(entrants, exclusive, strict=True)
        ]
        with_minimums = not is_first_try or builder.program().integer.any()
        if with_minimums:
            _add_minimum_bids(builder, parts, scene)
        loss_eur = sum((part.friction_eur - part.value_eur for part in parts), Expression.of(0.0))
        limits = Branching(_ROUNDS, _GAP, solvers.context.seconds_left())
        loss = builder.objective(loss_eur)
        try:
            found = solvers.integer(builder.program(), _InCents(loss.linear, loss.squares, loss.constant), limits, None)
        except Infeasible:  # only by rounding errors, since keeping to the baseline is always allowed
            idle = [Plan(np.zeros(scene.steps), states=each.asset.idle_states(scene.steps)) for each in entrants]
            return Solved(idle, np.inf)
        overlapping = [part.overlaps(found.x) and not is_so for part, is_so in zip(parts, exclusive, strict=True)]
        if not any(overlapping) and (with_minimums or _meets_minimums(parts, scene, found.x)):
            return Solved([part.plan(found.x) for part in parts], -found.bound)
        exclusive, is_first_try = [now or before for now, before in zip(overlapping, exclusive, strict=True)], False


def _pooled(parts: list[Part], scene: Scene) -> Iterator[tuple[float, Expression, list[tuple[Expression, np.ndarray]]]]:
    """For each sign of each market with a minimum: that minimum, the total bid in each block, and the assets' own."""
    for name, sign in dict.fromkeys(key for part in parts for key in part.bids):
        if least_kw := scene.quotes[name].rules.min_bid_kw:
            bids = [part.bids[name, sign] for part in parts if (name, sign) in part.bids]
            yield least_kw, sum((kw for kw, _ in bids[1:]), bids[0][0]), bids


def _meets_minimums(parts: list[Part], scene: Scene, x: np.ndarray) -> bool:
    totals = ((least_kw, total_kw.value(x)) for least_kw, total_kw, _ in _pooled(parts, scene))
    return all(((kw < 1e-6) | (kw > least_kw - 1e-6)).all() for least_kw, kw in totals)


def _add_minimum_bids(builder: Builder, parts: list[Part], scene: Scene) -> None:
    """In each block the assets' bids add up to nothing, or to the minimum at least."""
    for least_kw, total_kw, bids in _pooled(parts, scene):
        bids_at_all = builder.variables(0, np.ones(total_kw.shape), integer=True, timed=False)
        builder.at_most("minimum bid", bids_at_all * least_kw, total_kw)
        for bid_kw, most_kw in bids:
            builder.at_most("bid", bid_kw, bids_at_all * most_kw)
