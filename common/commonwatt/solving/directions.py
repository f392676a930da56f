"""Gives exclusive pairs a direction, from a relaxed point in which they may run both ways."""

import numpy as np

from commonwatt.solving.goals import Pairs
from commonwatt.solving.program import Program

#: A pair's direction: only its first flow may run, only its second, or not yet decided.
FIRST, SECOND, OPEN = 1, -1, 0


def by_larger_flow(pairs: Pairs, x: np.ndarray) -> np.ndarray:
    """The direction of the net flow, which keeps `x` within reach."""
    return np.where(pairs.first @ x >= pairs.second @ x, FIRST, SECOND)


def by_taking_turns(pairs: Pairs, x: np.ndarray) -> np.ndarray:
    """Where both flows run, the steps take turns, so that over time each gets the share that it had.

    Items start at different points of the turn, so that they do not all go the same way at once.
    """
    both = pairs.overlapping(x).reshape(-1, pairs.steps)
    first = (pairs.first @ x / np.maximum(pairs.first_max, 1e-9)).reshape(both.shape)
    second = (pairs.second @ x / np.maximum(pairs.second_max, 1e-9)).reshape(both.shape)
    share = np.where(both, first / np.maximum(first + second, 1e-12), 0.0)
    head_start = 0.25 + 0.5 * ((0.5 + np.arange(len(both))[:, None] * 0.618) % 1)
    owed = head_start + share.cumsum(axis=1)
    turn = np.where(np.floor(owed) > np.floor(owed - share), FIRST, SECOND)
    return np.where(both.ravel(), turn.ravel(), by_larger_flow(pairs, x))


def directed(program: Program, pairs: Pairs, directions: np.ndarray) -> Program:
    closed = np.concatenate([pairs.second[directions == FIRST].indices, pairs.first[directions == SECOND].indices])
    program = program.fixing(closed, 0.0)
    decided = (directions[pairs.tempting & pairs.live] != OPEN).all()
    return program.without_rows(pairs.tightening_rows) if decided else program


def turned_where_it_pays(pairs: Pairs, directions: np.ndarray, x: np.ndarray, slope: np.ndarray) -> np.ndarray:
    """Turns each idle pair whose closed flow would lower the objective. `x` stays feasible, so nothing gets worse."""
    idle = (pairs.first @ x + pairs.second @ x < 1e-5) & (directions != OPEN)
    gains = (slope < -1e-5).astype(float)
    pays = np.where(directions == FIRST, pairs.second @ gains, pairs.first @ gains) > 0
    return np.where(idle & pays, -directions, directions)
