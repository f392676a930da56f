"""A problem with ranked goals: what may be missed, what is wanted, and what breaks the ties."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from commonwatt.solving.program import Objective, Program

#: From a relaxed point to whole values for some columns, which the rows of their own group allow.
Rounding = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Goal:
    name: str
    objective: Objective
    #: Later goals may worsen this one by this fraction of its optimum.
    slack: float = 0.0


@dataclass(frozen=True)
class Misses:
    """Columns that measure how far one rank of wishes is missed."""

    name: str
    columns: np.ndarray
    weights: np.ndarray
    #: Equal misses are spread in proportion to this.
    demand: np.ndarray


@dataclass(frozen=True)
class Pairs:
    """Flows of which at most one may run: `first @ x` or `second @ x` is zero in each row.

    Both are sums of columns that start at 0. Rows run over items and then over `steps` time steps.
    """

    first: sparse.csr_array
    second: sparse.csr_array
    first_max: np.ndarray
    second_max: np.ndarray
    steps: int
    #: Where the objective is known to gain from running both.
    tempting: np.ndarray
    #: Rows that tighten the relaxation, and say nothing new once every tempting pair has a direction.
    tightening_rows: np.ndarray

    @property
    def live(self) -> np.ndarray:
        return (self.first_max > 0) & (self.second_max > 0)

    def overlapping(self, x: np.ndarray) -> np.ndarray:
        return np.minimum(self.first @ x, self.second @ x) > 2e-6


@dataclass(frozen=True)
class Problem:
    program: Program
    #: The rank that must give way last comes first.
    misses: list[Misses]
    goals: list[Goal]
    #: Goals that choose among the optima of `goals`. No gap is proven for them.
    ties: list[Goal]
    pairs: list[Pairs]
    #: If there are any, they decide every integer that matters.
    roundings: Sequence[Rounding] = ()

    @property
    def miss_columns(self) -> np.ndarray:
        return np.concatenate([np.empty(0, dtype=np.intp), *(rank.columns for rank in self.misses)])

    def total(self, rank: Misses) -> Objective:
        linear = np.zeros(len(self.program.lower))
        linear[rank.columns] = rank.weights
        return Objective(linear, np.zeros(len(linear)))

    def spread(self) -> Objective:
        """Among plans that miss equally much, it is least where each miss is in proportion to its demand."""
        squares = np.zeros(len(self.program.lower))
        for rank in self.misses:
            squares[rank.columns] = rank.weights / rank.demand
        return Objective(np.zeros(len(squares)), squares)

    def paired_flow(self) -> Objective:
        """It is least where no pair overlaps without a reason."""
        linear = sum((each.first.sum(axis=0) + each.second.sum(axis=0) for each in self.pairs), 0 * self.program.lower)
        return Objective(linear, np.zeros(len(linear)))

    def overlaps(self, x: np.ndarray) -> bool:
        return any(each.overlapping(x).any() for each in self.pairs)

    def missed(self, x: np.ndarray) -> list[float]:
        return [float(rank.weights @ x[rank.columns]) for rank in self.misses]
