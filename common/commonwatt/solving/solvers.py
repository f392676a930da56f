"""Chooses a solver for each solve, and believes none: every point is checked against the rows and a dual bound."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from commonwatt.context import Context
from commonwatt.solving.blocks.interior_point import solve_by_blocks
from commonwatt.solving.highs_solver import Branching, Incumbent, branch_with_highs, solve_with_highs
from commonwatt.solving.piqp_solver import solve_with_piqp
from commonwatt.solving.program import Infeasible, Objective, OutOfTime, Program, Solution
from commonwatt.solving.reduction import FEASIBLE, reduced

#: From this many matrix entries on, the method that knows the groups beats the general one.
_BLOCKS_FROM_ENTRIES = 50_000
#: A feasible point within the first of these proven gaps ends the search. One within the second is kept in case no
#: solver does better: on a program without an interior the duals are poor, although the point is not.
_PROVEN_GAP, _TOLERATED_GAP = 1e-6, 1e-3

Answer = tuple[np.ndarray, np.ndarray] | None


@dataclass
class Solvers:
    context: Context
    #: Those whose answers were taken, in order of first use.
    used: list[str] = field(default_factory=list)

    def convex(self, program: Program, objective: Objective, *, persist: bool = True) -> Solution:
        """Solves without the integer marks. Without `persist`, PIQP's failure counts as infeasible."""
        if self.context.seconds_left() <= 0:
            raise OutOfTime
        reduction = reduced(program, objective)
        small, scaled = reduction.program, reduction.objective(objective, objective.scale)
        best: tuple[float, str, np.ndarray, np.ndarray, float] | None = None
        for name, solve in self._candidates(small, scaled):
            if (answer := solve()) is not None:
                x, row_duals = answer
                bound, violation = small.lower_bound(scaled, row_duals), small.violation(x)
                gap = (scaled.value(x) - bound) / (1 + abs(scaled.value(x) - scaled.constant))
                if violation <= FEASIBLE and gap <= (best[0] if best else _TOLERATED_GAP):
                    best = gap, name, x, row_duals, bound
                if best and best[0] <= _PROVEN_GAP:
                    break
                self.context.log(f"{name}'s answer is in doubt: violation {violation:.2g}, gap {gap:.2g}", "debug")
            if not persist and name == "piqp":
                break
        if best is None:
            raise Infeasible
        _, name, x, row_duals, bound = best
        self._note(name)
        duals = np.zeros(len(program.row_lower))
        duals[reduction.rows] = row_duals * objective.scale
        return Solution(reduction.restored(x), duals, bound * objective.scale)

    def integer(self, program: Program, objective: Objective, limits: Branching, start: np.ndarray | None) -> Incumbent:
        reduction = reduced(program, objective)
        if not len(reduction.columns):
            return Incumbent(reduction.origin, objective.value(reduction.origin), timed_out=False)
        if start is not None:
            start = (start - reduction.origin)[reduction.columns]
        scaled = reduction.objective(objective, objective.scale)
        found = branch_with_highs(reduction.program, scaled, self.context, limits, start)
        if not reduction.program.violation(found.x) <= 10 * FEASIBLE:
            raise Infeasible
        self._note("highs")
        return Incumbent(reduction.restored(found.x), found.bound * objective.scale, found.timed_out)

    def _candidates(self, program: Program, objective: Objective) -> Iterator[tuple[str, Callable[[], Answer]]]:
        if not len(program.row_lower):
            yield "direct", lambda: (_best_within_bounds(program, objective), np.empty(0))
        is_large = program.matrix.nnz >= _BLOCKS_FROM_ENTRIES
        if is_large:
            yield "blocks", lambda: solve_by_blocks(program, objective, self.context)
        yield "piqp", lambda: solve_with_piqp(program, objective, self.context)
        if objective.squares.any() and not is_large:  # on a QP, HiGHS takes seconds and seldom ends
            yield "blocks", lambda: solve_by_blocks(program, objective, self.context)
        yield "highs", lambda: solve_with_highs(program, objective, self.context)

    def _note(self, name: str) -> None:
        if name not in self.used:
            self.used.append(name)


def _best_within_bounds(program: Program, objective: Objective) -> np.ndarray:
    """A reduced program measures each squared column from its best value."""
    return np.where(objective.squares > 0, 0.0, np.where(objective.linear < 0, program.upper, program.lower))
