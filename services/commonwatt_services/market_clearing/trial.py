"""One list of objectives under one set of limits: the solves on it, and what a choice of gates comes to."""

from dataclasses import dataclass, replace

import numpy as np

from commonwatt.context import Context
from commonwatt.solving.faces import optimal_face
from commonwatt.solving.highs_solver import Branching, Incumbent, branch_with_highs, solve_with_highs
from commonwatt.solving.program import Infeasible, Objective, Program, Solution
from commonwatt.solving.reduction import reduced
from commonwatt_services.market_clearing.model import Model
from commonwatt_services.market_clearing.pricing import Conflict, Margins, prices_of
from commonwatt_services.market_clearing.sketching import sketched

#: An objective, and the most that it may be.
Limit = tuple[Objective, float]


def tolerance(objective: Objective, x: np.ndarray) -> float:
    """Values that are nearer than this are tied."""
    return 1e-7 * objective.scale + 100 * _rounding(objective, x)


def _rounding(objective: Objective, x: np.ndarray) -> float:
    return 1e-14 * float(abs(objective.constant) + np.abs(objective.linear) @ np.abs(x[: len(objective.linear)]))


def held_at(objective: Objective, x: np.ndarray) -> Limit:
    return objective, objective.value(x) + _rounding(objective, x)


@dataclass(frozen=True)
class Verdict:
    #: The best point for a choice of gates.
    x: np.ndarray
    #: Set if the solver's steps crossed. `x` may have been mended by sorting.
    crossing: Margins | None
    conflicts: list[Conflict]
    is_valid: bool


@dataclass(frozen=True)
class Trial:
    model: Model
    context: Context
    #: In order of priority.
    objectives: list[Objective]
    limits: list[Limit]
    #: Of the model's first columns.
    lower: np.ndarray
    upper: np.ndarray
    #: If set, the lots' net supply around which `rough` may sketch the sorted periods.
    centre_kwh: np.ndarray | None = None

    def program(self, *more: Limit) -> Program:
        program, count = self.model.program, len(self.lower)
        lower, upper = np.append(self.lower, program.lower[count:]), np.append(self.upper, program.upper[count:])
        program = replace(program, lower=lower, upper=upper)
        for objective, most in (*self.limits, *more):
            program = program.within(objective, most)
        return program

    def rough(self, *more: Limit) -> Program:
        """A relaxation of `program`. Of its solutions, only the lots and the gates mean anything."""
        program = self.program(*more)
        return program if self.centre_kwh is None else sketched(self.model, program, self.centre_kwh)

    def fixing(self, columns: np.ndarray, values: np.ndarray | float) -> "Trial":
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = upper[columns] = values
        return replace(self, lower=lower, upper=upper)

    def is_better(self, x: np.ndarray, other: np.ndarray) -> bool:
        for objective in self.objectives:
            if abs(gain := objective.value(other) - objective.value(x)) > tolerance(objective, other):
                return gain > 0
        return False

    def relaxed(self, program: Program, objective: Objective) -> Solution:
        """Without the integer marks. The point is a vertex, so its volumes are exact."""
        objective = objective.widened(len(program.lower))
        reduction, duals = reduced(program, objective), np.zeros(len(program.row_lower))
        x = reduction.origin
        if len(reduction.columns):
            answer = solve_with_highs(reduction.program, reduction.objective(objective, objective.scale), self.context)
            if answer is None:
                raise Infeasible
            x, duals[reduction.rows] = reduction.restored(answer[0]), answer[1] * objective.scale
        return Solution(x, duals, program.lower_bound(objective, duals))

    def branched(self, program: Program, objective: Objective, work: Branching, start: np.ndarray | None) -> Incumbent:
        objective = objective.widened(len(program.lower))
        reduction = reduced(program, objective)
        if not len(reduction.columns):
            return Incumbent(reduction.origin, objective.value(reduction.origin), timed_out=False)
        if start is not None:  # HiGHS fills in the columns that were added since
            start = (start - reduction.origin[: len(start)])[reduction.columns[reduction.columns < len(start)]]
        scaled = reduction.objective(objective, objective.scale)
        found = branch_with_highs(reduction.program, scaled, self.context, work, start)
        return Incumbent(reduction.restored(found.x), found.bound * objective.scale, found.timed_out)

    def verdict(self, x: np.ndarray) -> Verdict:
        """Holds the integers of `x`, clears the rest anew, and looks for prices. Raises `Infeasible`."""
        model, market = self.model, self.model.market
        program = self.program().without_rows(np.array(model.exclusions, dtype=np.intp))
        program = program.fixing(program.integer, x[program.integer].round())
        for objective in self.objectives:
            solution = self.relaxed(program, objective)
            x, program = solution.x, optimal_face(program, objective.widened(len(solution.x)), solution)
            if not program.free.any():
                break
        x = model.cleaned(x)
        margins = Margins.of_steps(market, model.clearing(x))
        crosses = margins.cross & (market.offer_weight is not None)
        crossing = margins if crosses.any() else None
        x = model.in_merit_order(x)
        if (crosses & ~model.is_sorted).any():
            return Verdict(x, crossing, [], is_valid=False)
        if isinstance(prices := prices_of(market, model.clearing(x)), list):
            return Verdict(x, crossing, prices, is_valid=False)
        is_within = all(objective.value(x) <= most + 10 * tolerance(objective, x) for objective, most in self.limits)
        return Verdict(x, crossing, [], is_valid=is_within)
