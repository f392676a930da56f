"""A store whose level runs from 0 to 1.

A move is a step's change of level. Raising the level by 1 has a cost, and lowering it a gain. Arrays are by window and
step. Where the gain is above the cost, as with losses at a negative price, charging and discharging at once would pay.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Store:
    #: The largest move up, and the largest down.
    rise: float
    fall: float
    #: The level at both ends.
    start: float
    #: The limit on the sum of the moves down. It may be infinite.
    most_drawn: float


@dataclass(frozen=True)
class Flows:
    """Into and out of the store. Only a relaxation has both in one step."""

    charged: np.ndarray
    drawn: np.ndarray

    @classmethod
    def of(cls, moves: np.ndarray) -> "Flows":
        return cls(np.maximum(moves, 0), np.maximum(-moves, 0))

    @property
    def moves(self) -> np.ndarray:
        return np.asarray(self.charged - self.drawn)

    def value_eur(self, costs_eur: np.ndarray, gains_eur: np.ndarray) -> np.ndarray:
        return np.asarray((gains_eur * self.drawn - costs_eur * self.charged).sum(axis=-1))
