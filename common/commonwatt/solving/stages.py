"""Minimises goals one after the other on a convex program, each among the optima of those before it."""

from dataclasses import replace

import numpy as np

from commonwatt.solving.goals import Goal, Problem
from commonwatt.solving.program import Infeasible, Objective, Program, Solution
from commonwatt.solving.solvers import Solvers

#: A miss below this is the solver's noise.
NOISE = 1e-6


class Descent:
    """The state of one pass through the goals. `x` is feasible from the first solve on, whenever time runs out."""

    def __init__(self, problem: Problem, program: Program, solvers: Solvers) -> None:
        self.problem, self.program, self.solvers = problem, program, solvers
        self.x: np.ndarray | None = None
        #: The first goal's own solve.
        self.lead: Solution | None = None
        #: The optimum that each goal reached in its turn.
        self.optima: list[float] = []
        #: Goals that no solver could improve on.
        self.unsettled: list[str] = []
        #: Squared objectives with slack, and their limits. No row can hold these.
        self._budgets: list[tuple[Objective, float]] = []

    @property
    def point(self) -> np.ndarray:
        assert self.x is not None
        return self.x

    @property
    def lead_duals(self) -> np.ndarray | None:
        return None if self.lead is None else self.lead.duals

    def reach_goals(self, *, misses_expected: bool) -> np.ndarray:
        """Least misses, then the goals. Raises `Infeasible` if even the hard rows cannot be met."""
        first, *rest = self.problem.goals
        whole, misses = self.program, self.problem.miss_columns
        if not misses_expected:
            self.program = whole.fixing(misses, 0.0)
            try:
                self.lead = self.solvers.convex(self.program, first.objective, persist=not len(misses))
            except Infeasible:
                self.program = whole
        if self.lead is None:
            self._miss_least()
            self.lead = self.solvers.convex(self.program, first.objective)
        self._hold(first, self.lead)
        return self.follow(rest)

    def follow(self, goals: list[Goal]) -> np.ndarray:
        for goal in goals:
            if not (goal.objective.involved & self.program.free).any():
                self.optima.append(goal.objective.value(self.point))
                continue
            try:
                self._hold(goal, self._within_budgets(goal.objective, self._budgets))
            except Infeasible:  # `x` is feasible, so this is the solvers' failure
                self.unsettled.append(goal.name)
                self.optima.append(goal.objective.value(self.point))
        return self.point

    def _miss_least(self) -> None:
        problem = self.problem
        # One solve with graded weights mostly finds the ranks in which nothing need be missed.
        graded = Objective(np.zeros(len(self.program.lower)), np.zeros(len(self.program.lower)))
        for position, rank in enumerate(reversed(problem.misses)):
            graded = graded.plus(problem.total(rank), 10.0**position)
        self.x = known = self.solvers.convex(self.program, graded).x
        for rank in problem.misses:
            if known[rank.columns].max(initial=0.0) <= NOISE:
                self.x = known = np.clip(known, self.program.lower, self.program.upper)
                self.program = pinned(self.program, rank.columns, known)
                continue
            total = problem.total(rank)
            solution = self.solvers.convex(self.program, total)
            if total.value(solution.x) < total.value(known) - NOISE:
                known = solution.x
            self.program, self.x = optimal_face(self.program, total, solution), solution.x
        if self.program.free[problem.miss_columns].any():
            self.follow([Goal("spread of shortfalls", problem.spread())])
            self.optima.clear()

    def _hold(self, goal: Goal, solution: Solution) -> None:
        objective, self.x = goal.objective, solution.x
        optimum = objective.value(solution.x)
        self.optima.append(optimum)
        allowance = goal.slack * abs(optimum)
        if allowance > NOISE * objective.scale and objective.squares.any():
            self._budgets.append((objective, optimum + allowance))
        elif allowance > NOISE * objective.scale:
            self.program = self.program.within(objective, optimum + allowance)
        elif len(solution.duals):
            self.program = optimal_face(self.program, objective, solution)
        else:  # a budget is spent, so there are no duals to tell the face by
            involved = np.any([objective.involved, *(other.involved for other, _ in self._budgets)], axis=0)
            self.program, self._budgets = pinned(self.program, np.flatnonzero(involved), solution.x), []

    def _within_budgets(self, objective: Objective, budgets: list[tuple[Objective, float]]) -> Solution:
        """Prices the last budget into the objective, and bisects on that price until the budget is just spent."""
        if not budgets:
            return self.solvers.convex(self.program, objective)
        *others, (budgeted, limit) = budgets
        free = self._within_budgets(objective, others)
        if budgeted.value(free.x) <= limit:
            return free
        over, under, low, high = free.x, self.point, -7.0, 7.0
        for _ in range(12):
            exponent = (low + high) / 2
            x = self._within_budgets(
                objective.plus(budgeted, 10**exponent * objective.scale / budgeted.scale), others
            ).x
            if budgeted.value(x) > limit:
                over, low = x, exponent
            else:
                under, high = x, exponent
        part = (limit - budgeted.value(under)) / (budgeted.value(over) - budgeted.value(under))
        return Solution(under + max(part, 0.0) * (over - under), np.empty(0), free.bound)


def optimal_face(program: Program, objective: Objective, solution: Solution) -> Program:
    """Holds an objective at its optimum by fixing each bound and row whose dual exceeds its slack.

    That shrinks the next solve, where a row "objective <= optimum" would leave it no interior to work in.
    """
    x, duals = solution.x, solution.duals / objective.scale
    slope = (objective.linear + 2 * objective.squares * x) / objective.scale - program.matrix.T @ duals
    bound = np.abs(slope) > np.maximum(NOISE, np.where(slope > 0, x - program.lower, program.upper - x))
    activity = program.matrix @ x
    slack = np.where(duals > 0, activity - program.row_lower, program.row_upper - activity)
    active = np.abs(duals) > np.maximum(NOISE, slack)
    held = replace(
        program,
        row_lower=np.where(active, activity, program.row_lower),
        row_upper=np.where(active, activity, program.row_upper),
    )
    return pinned(held, np.flatnonzero(bound | (objective.squares > 0)), x)


def pinned(program: Program, columns: np.ndarray, x: np.ndarray) -> Program:
    """Fixes columns at their values, and moves each row by its residual so that `x` stays exactly feasible."""
    activity = program.matrix @ x
    moved = activity - np.clip(activity, program.row_lower, program.row_upper)
    program = replace(program, row_lower=program.row_lower + moved, row_upper=program.row_upper + moved)
    return program.fixing(columns, x[columns])
