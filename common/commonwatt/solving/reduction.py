"""The part of a program that is still open: without its fixed columns, and without rows that cannot bind."""

from dataclasses import dataclass, replace

import numpy as np

from commonwatt.solving.program import Infeasible, Objective, Program

#: How far a solver's point may lie outside a row or a bound.
FEASIBLE = 1e-6


@dataclass(frozen=True)
class Reduction:
    program: Program
    columns: np.ndarray
    rows: np.ndarray
    #: The whole program's point that the reduced one's zero stands for.
    origin: np.ndarray

    def objective(self, whole: Objective, scale: float) -> Objective:
        squares = whole.squares[self.columns]
        linear = whole.linear[self.columns] + 2 * squares * self.origin[self.columns]
        return Objective(linear / scale, squares / scale, whole.value(self.origin) / scale)

    def restored(self, x: np.ndarray) -> np.ndarray:
        whole = self.origin.copy()
        whole[self.columns] += np.clip(x, self.program.lower, self.program.upper)
        return whole


def reduced(program: Program, objective: Objective) -> Reduction:
    """Each squared column is measured from its own best value, so that no large constant blurs the objective."""
    origin = np.where(program.integer & program.free, 0.0, program.lower)
    curved = np.flatnonzero((objective.squares > 0) & ~program.integer)
    best = -objective.linear[curved] / (2 * objective.squares[curved])
    origin[curved] = np.clip(best, program.lower[curved], program.upper[curved])

    least, most = program.reach()
    if ((least > program.row_upper + FEASIBLE) | (most < program.row_lower - FEASIBLE)).any():
        raise Infeasible
    rows = np.flatnonzero((least < most) & ((least < program.row_lower) | (most > program.row_upper)))
    matrix = program.matrix[rows]
    taken = matrix @ origin
    used = objective.involved | (np.bincount(matrix.indices, minlength=len(origin)) > 0)
    columns = np.flatnonzero(program.free & used)
    part = program.part(rows, columns, matrix[:, columns], taken)
    smaller = replace(part, lower=part.lower - origin[columns], upper=part.upper - origin[columns])
    return Reduction(smaller, columns, rows, origin)
