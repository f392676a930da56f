"""Gives exclusive pairs a direction, from a relaxed point in which they may run both ways."""

from collections.abc import Callable

import numpy as np

from commonwatt.solving.goals import Pairs
from commonwatt.solving.program import Program

#: A pair's direction: only its first flow may run, only its second, or not yet decided.
FIRST, SECOND, OPEN = 1, -1, 0

Rule = Callable[[Pairs, np.ndarray], np.ndarray]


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


class Directions:
    """The directions chosen so far, for each kind of pair."""

    def __init__(self, kinds: list[Pairs], rule: Rule) -> None:
        self.kinds, self.rule = kinds, rule
        self.chosen = [np.full(len(pairs.first_max), OPEN) for pairs in kinds]
        self._rounds = 0

    def close(self, x: np.ndarray) -> None:
        """Decides the pairs that overlap or are tempted to. From the third round on, it decides whole items."""
        self._rounds += 1
        for pairs, chosen in zip(self.kinds, self.chosen, strict=True):
            overlapping = closing = pairs.overlapping(x)
            if self._rounds > 2:
                closing = overlapping.reshape(-1, pairs.steps).any(axis=1).repeat(pairs.steps)
            closing = (closing | pairs.tempting) & pairs.live & (chosen == OPEN)
            chosen[closing] = self.rule(pairs, x)[closing]
            if self.rule is by_taking_turns and (overlapping & pairs.tempting).any():
                return  # the next kind should follow these turns, not take its own

    def applied_to(self, program: Program) -> Program:
        for pairs, chosen in zip(self.kinds, self.chosen, strict=True):
            closed = np.append(pairs.second[chosen == FIRST].indices, pairs.first[chosen == SECOND].indices)
            program = program.fixing(closed, 0.0)
            if (chosen[pairs.tempting] != OPEN).all():
                program = program.without_rows(pairs.tightening_rows)
        return program

    def turn_where_it_pays(self, x: np.ndarray, slope: np.ndarray) -> bool:
        """Turns each idle pair whose closed flow would lower the objective. `x` stays feasible, so nothing is lost."""
        gains, turned = (slope < -1e-5).astype(float), False
        for pairs, chosen in zip(self.kinds, self.chosen, strict=True):
            idle = (pairs.first @ x + pairs.second @ x < 1e-5) & (chosen != OPEN)
            turning = idle & (np.where(chosen == FIRST, pairs.second @ gains, pairs.first @ gains) > 0)
            chosen[turning] *= -1
            turned |= bool(turning.any())
        return turned
