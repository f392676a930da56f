"""The one form that every optimisation ends in. Later stages change its bounds and add rows; none rebuilds it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

#: The group of a column that belongs to no single group, and the step of one that belongs to no single step.
SHARED = -1
#: The relative duality gap at which an optimal face can be told from its surroundings.
EXACT_GAP = 1e-10


@dataclass(frozen=True)
class Objective:
    """`constant + linear @ x + squares @ x**2`, to be minimised."""

    linear: np.ndarray
    squares: np.ndarray
    constant: float = 0.0

    def value(self, x: np.ndarray) -> float:
        x = x[: len(self.linear)]
        return float(self.constant + (self.linear + self.squares * x) @ x)

    def plus(self, other: "Objective", factor: float) -> "Objective":
        return Objective(
            self.linear + factor * other.linear,
            self.squares + factor * other.squares,
            self.constant + factor * other.constant,
        )

    def widened(self, columns: int) -> "Objective":
        more = (0, columns - len(self.linear))
        return Objective(np.pad(self.linear, more), np.pad(self.squares, more), self.constant)

    @cached_property
    def involved(self) -> np.ndarray:
        return (self.linear != 0) | (self.squares != 0)

    @cached_property
    def scale(self) -> float:
        """The size of a typical coefficient. Tolerances on duals are relative to it."""
        sizes = np.where(self.squares != 0, self.squares, np.abs(self.linear))[self.involved]
        return float(np.median(sizes[:: len(sizes) // 2000 + 1])) if len(sizes) else 1.0


@dataclass(frozen=True)
class Program:
    """`row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`. Every column has finite bounds."""

    matrix: sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    #: For each column, its group and its time step. Few rows join groups, which large solves make use of.
    group: np.ndarray
    step: np.ndarray
    row_step: np.ndarray

    @property
    def free(self) -> np.ndarray:
        return self.lower < self.upper

    @property
    def entry_rows(self) -> np.ndarray:
        """The row of each of the matrix's entries. On a small program, NumPy on these is far quicker than SciPy."""
        return np.arange(len(self.row_lower)).repeat(np.diff(self.matrix.indptr))

    def priced(self, duals: np.ndarray) -> np.ndarray:
        """`matrix.T @ duals`."""
        weights = self.matrix.data * duals.repeat(np.diff(self.matrix.indptr))
        return np.bincount(self.matrix.indices, weights, len(self.lower))

    def fixing(self, columns: np.ndarray, values: np.ndarray | float) -> "Program":
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = upper[columns] = values
        return replace(self, lower=lower, upper=upper)

    def without_rows(self, rows: np.ndarray) -> "Program":
        """The rows keep their numbers, and lose their bounds."""
        row_lower, row_upper = self.row_lower.copy(), self.row_upper.copy()
        row_lower[rows], row_upper[rows] = -np.inf, np.inf
        return replace(self, row_lower=row_lower, row_upper=row_upper)

    def with_rows(self, matrix: sparse.sparray, upper: np.ndarray) -> "Program":
        """Adds `matrix @ x <= upper`."""
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, sparse.csr_array(matrix)], format="csr"),
            row_lower=np.append(self.row_lower, np.full(len(upper), -np.inf)),
            row_upper=np.append(self.row_upper, upper),
            row_step=np.append(self.row_step, np.full(len(upper), SHARED)),
        )

    def with_columns(self, upper: np.ndarray, *, integer: bool) -> "Program":
        """Adds columns from 0 to `upper`."""
        rows, columns = self.matrix.shape
        shared = np.full(len(upper), SHARED)
        return replace(
            self,
            matrix=sparse.csr_array(
                (self.matrix.data, self.matrix.indices, self.matrix.indptr), shape=(rows, columns + len(upper))
            ),
            lower=np.append(self.lower, np.zeros(len(upper))),
            upper=np.append(self.upper, upper),
            integer=np.append(self.integer, np.full(len(upper), integer)),
            group=np.append(self.group, shared),
            step=np.append(self.step, shared),
        )

    def part(self, rows: np.ndarray, columns: np.ndarray, matrix: sparse.csr_array, taken: np.ndarray) -> "Program":
        """These rows and columns alone. `matrix` is theirs, and `taken` what all other columns add to the rows."""
        return Program(
            matrix,
            self.row_lower[rows] - taken,
            self.row_upper[rows] - taken,
            self.lower[columns],
            self.upper[columns],
            self.integer[columns],
            self.group[columns],
            self.step[columns],
            self.row_step[rows],
        )

    def within(self, objective: Objective, limit: float) -> "Program":
        """Adds the row `objective <= limit`, for a linear objective."""
        row = objective.widened(len(self.lower)).linear / objective.scale
        return self.with_rows(sparse.csr_array(row[None]), np.array([(limit - objective.constant) / objective.scale]))

    def violation(self, x: np.ndarray) -> float:
        """The most by which `x` breaks a row or a bound. NaN if it holds a NaN."""
        activity = self.matrix @ x
        excesses = (self.row_lower - activity, activity - self.row_upper, self.lower - x, x - self.upper)
        return float(np.max([excess.max(initial=0.0) for excess in excesses]))

    def reach(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most that each row can be, by the bounds of its columns."""
        middle = self.matrix @ ((self.lower + self.upper) / 2)
        radii = np.abs(self.matrix.data) * ((self.upper - self.lower) / 2)[self.matrix.indices]
        radius = np.bincount(self.entry_rows, radii, len(middle))
        return middle - radius, middle + radius

    def lower_bound(self, objective: Objective, duals: np.ndarray) -> float:
        """What no feasible point can beat, by weak duality. It holds for any duals, however they were found."""
        side = np.where(duals > 0, self.row_lower, self.row_upper)
        usable = np.isfinite(side)
        duals = np.where(usable, duals, 0.0)
        slope = objective.linear - self.priced(duals)
        best = np.where(slope > 0, self.lower, self.upper)
        curved = objective.squares > 0
        best[curved] = np.clip(-slope[curved] / (2 * objective.squares[curved]), self.lower[curved], self.upper[curved])
        return float(objective.constant + duals[usable] @ side[usable] + (slope + objective.squares * best) @ best)


@dataclass(frozen=True)
class Solution:
    x: np.ndarray
    #: The objective's rise per unit by which each row's active bound rises.
    duals: np.ndarray
    #: A proven lower bound on the objective.
    bound: float


class Infeasible(Exception):
    """No point meets the rows, or none was found."""


class OutOfTime(Exception):
    pass
