"""One window as a MILP, for the few where the cycle limit and the choice of directions both bind."""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from commonwatt.context import Context
from commonwatt.solving.highs_solver import Branching, branch_with_highs
from commonwatt.solving.program import SHARED, Objective, OutOfTime, Program
from commonwatt_services.market_selection.day_ahead.arbitrage.store import Store

#: Levels and money are scaled to this size, so that HiGHS's absolute tolerances are far below a cent.
_SCALE = 100.0


@dataclass(frozen=True)
class Found:
    moves: np.ndarray
    bound_eur: float
    is_optimal: bool


def branch(store: Store, costs_eur: np.ndarray, gains_eur: np.ndarray, context: Context) -> Found | None:
    """None if the time ran out first.

    The columns are what is charged, what is drawn, the level, and how many of the steps so far have charged, of those
    where the direction matters. Branching on that count settles at once all orders of steps with like prices.
    """
    steps, torn = len(costs_eur), np.flatnonzero(gains_eur > costs_eur)
    rise, fall, start = (_SCALE * each for each in (store.rise, store.fall, store.start))
    each_step = sparse.eye_array(steps, format="csr")
    change = each_step - sparse.eye_array(steps, k=-1, format="csr")
    charges = change[: len(torn), : len(torn)]
    blocks = [
        ([-each_step, each_step, change, None], start * (np.arange(steps) == 0), start * (np.arange(steps) == 0)),
        ([None, sparse.csr_array(np.ones((1, steps))), None, None], [0.0], [_SCALE * store.most_drawn]),
        ([each_step[torn], None, None, -rise * charges], np.full(len(torn), -np.inf), np.zeros(len(torn))),
        ([None, each_step[torn], None, fall * charges], np.full(len(torn), -np.inf), np.full(len(torn), fall)),
    ]
    sizes = [steps, steps, steps - 1, 1, len(torn)]
    program = Program(
        matrix=sparse.block_array([block for block, _, _ in blocks], format="csr"),
        row_lower=np.concatenate([lower for _, lower, _ in blocks]),
        row_upper=np.concatenate([upper for _, _, upper in blocks]),
        lower=np.repeat([0, 0, 0, start, 0], sizes),
        upper=np.repeat([rise, fall, _SCALE, start, len(torn)], sizes),
        integer=np.repeat([False, False, False, False, True], sizes),
        group=np.full(sum(sizes), SHARED),
        step=np.full(sum(sizes), SHARED),
        row_step=np.full(steps + 1 + 2 * len(torn), SHARED),
    )
    linear_eur = np.concatenate([costs_eur, -gains_eur, np.zeros(steps + len(torn))])
    unit_eur = np.abs(linear_eur).max() / _SCALE
    objective = Objective(linear_eur / unit_eur, np.zeros(len(linear_eur)))
    try:
        found = branch_with_highs(program, objective, context, Branching(highspy.kHighsIInf, 0, context.seconds_left()))
    except OutOfTime:
        return None
    moves = (found.x[:steps] - found.x[steps : 2 * steps]) / _SCALE
    return Found(moves, -found.bound * unit_eur / _SCALE, not found.timed_out)
