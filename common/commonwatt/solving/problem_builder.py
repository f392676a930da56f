"""The builder, with what a ranked problem adds: wishes that may be missed, and exclusive pairs."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from commonwatt.solving.builder import Builder
from commonwatt.solving.expression import Expression
from commonwatt.solving.goals import Goal, Misses, Pairs, Problem, Rounding


@dataclass(frozen=True)
class Exclusive:
    """Two blocks of flows, of which at most one runs in each entry that has room for both."""

    first: Expression
    first_max: np.ndarray
    second: Expression
    second_max: np.ndarray
    #: Where the objective is known to gain from running both.
    tempting: np.ndarray | bool = False
    tightening_rows: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=np.intp))


@dataclass
class ProblemBuilder(Builder):
    #: Earlier ones get their directions first.
    exclusives: list[Exclusive] = field(default_factory=list)
    roundings: list[Rounding] = field(default_factory=list)
    _misses: dict[IntEnum, list[tuple[np.ndarray, ...]]] = field(default_factory=dict)

    def miss(
        self, rank: IntEnum, largest: np.ndarray, group: ArrayLike, *, weight: ArrayLike, demand: ArrayLike
    ) -> Expression:
        """How far a wish is missed. The lowest rank gives way first."""
        miss = self.variables(0, np.where(largest > 1e-9, largest, 0.0), group)
        if len(miss.columns):
            weights, demands = (np.broadcast_to(each, miss.shape).ravel()[miss.entries] for each in (weight, demand))
            self._misses.setdefault(rank, []).append((miss.columns, weights, np.maximum(demands, 1e-3)))
        return miss

    def problem(self, goals: list[Goal], ties: list[Goal]) -> Problem:
        misses = [
            Misses(rank.name.lower(), *map(np.concatenate, zip(*self._misses[rank], strict=True)))
            for rank in sorted(self._misses, reverse=True)
        ]
        pairs = [pairs for each in self.exclusives if (pairs := self._pairs(each))]
        return Problem(self.program(), misses, goals, ties, pairs, self.roundings)

    def _pairs(self, each: Exclusive) -> Pairs | None:
        live = (each.first_max > 0) & (each.second_max > 0)
        if not live.any():
            return None
        return Pairs(
            self.as_matrix(each.first * live),
            self.as_matrix(each.second * live),
            (each.first_max * live).ravel(),
            (each.second_max * live).ravel(),
            live.shape[-1],
            (each.tempting & live).ravel(),
            each.tightening_rows,
        )
