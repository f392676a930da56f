"""Minimises goals one after the other on a convex program, each among the optima of those before it."""

from collections.abc import Sequence

import numpy as np

from commonwatt.solving.faces import NOISE, optimal_face, pinned
from commonwatt.solving.goals import Goal, Problem
from commonwatt.solving.program import Infeasible, Objective, Program, Solution
from commonwatt.solving.solvers import Solvers

#: A squared column this near its best value is probably meant to be on it.
_NEAR = 2e-4
#: Among many squares, one lies that near by chance. So there only those whose best value is a bound are polished.
_FEW_SQUARES = 300


class Descent:
    """The state of one pass through the goals. `x` is feasible from the first solve on, whenever time runs out."""

    def __init__(self, problem: Problem, program: Program, solvers: Solvers, anchors: Sequence[float] = ()) -> None:
        """`anchors` are the goals' optima before any discrete choice was fixed. Slack counts from those."""
        self.problem, self.program, self.solvers = problem, program, solvers
        self._anchors = dict(zip((goal.name for goal in problem.goals), anchors, strict=False))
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
                self._hold(goal, self._minimum(goal.objective))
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
        objective = goal.objective
        if not goal.slack and objective.squares.any():
            solution = self._polished(objective, solution)
        self.x = solution.x
        optimum = objective.value(solution.x)
        self.optima.append(optimum)
        anchor = min(optimum, self._anchors.get(goal.name, optimum))
        allowance = anchor + goal.slack * abs(anchor) - optimum
        if allowance > NOISE * objective.scale and objective.squares.any():
            self._budgets.append((objective, optimum + allowance))
        elif allowance > NOISE * objective.scale:
            self.program = self.program.within(objective, optimum + allowance)
        else:
            self.program = optimal_face(self.program, objective, solution)

    def _polished(self, objective: Objective, solution: Solution) -> Solution:
        """Where a square's best value is just feasible, an interior point nears it only as the root of its gap."""
        program = self.program
        curved = np.flatnonzero((objective.squares > 0) & program.free)
        best = -objective.linear[curved] / (2 * objective.squares[curved])
        distance = np.abs(solution.x[curved] - best)
        near = (distance < _NEAR) & (best > program.lower[curved] - 1e-12) & (best < program.upper[curved] + 1e-12)
        on_bound = np.minimum(best - program.lower[curved], program.upper[curved] - best) < 1e-12
        worth_a_solve = on_bound | (len(curved) <= _FEW_SQUARES)
        if self._budgets or not (near & worth_a_solve & (distance > NOISE / 10)).any():
            return solution
        polished = program.fixing(curved[near & worth_a_solve], best[near & worth_a_solve])
        try:
            again = self.solvers.convex(polished, objective, persist=False)
        except Infeasible:
            return solution
        if objective.value(again.x) > objective.value(solution.x) + NOISE * objective.scale:
            return solution
        self.program = polished
        return Solution(again.x, again.duals, solution.bound)

    def _minimum(self, objective: Objective) -> Solution:
        """Once budgets bind, their squares are decided. What is left of them is linear, and so can be a row."""
        free = self.solvers.convex(self.program, objective)
        if all(budgeted.value(free.x) <= limit for budgeted, limit in self._budgets):
            return free
        self.x = x = self._within_budgets(objective, self._budgets)
        budgets, self._budgets = self._budgets, []
        for budgeted, limit in budgets:
            self.program = pinned(self.program, np.flatnonzero(budgeted.squares), x)
            rest = Objective(budgeted.linear * self.program.free, np.zeros(len(x)))
            if rest.involved.any():
                self.program = self.program.within(rest, rest.value(x) + max(limit - budgeted.value(x), 0))
        return self.solvers.convex(self.program, objective)

    def _within_budgets(self, objective: Objective, budgets: list[tuple[Objective, float]]) -> np.ndarray:
        """Prices the last budget into the objective, and bisects on that price until the budget is just spent."""
        if not budgets:
            return self.solvers.convex(self.program, objective).x
        *others, (budgeted, limit) = budgets
        over, under, low, high = self._within_budgets(objective, others), self.point, -6.0, 6.0
        if budgeted.value(over) <= limit:
            return over
        for _ in range(10):
            exponent = (low + high) / 2
            price = 10**exponent * objective.scale / budgeted.scale
            try:
                x = self._within_budgets(objective.plus(budgeted, price), others)
            except Infeasible:  # the two are too unlike in size, and the points so far are close enough
                break
            if budgeted.value(x) > limit:
                over, low = x, exponent
            else:
                under, high = x, exponent
        return under + _part_of_the_way(budgeted, limit, under, over) * (over - under)


def _part_of_the_way(objective: Objective, limit: float, start: np.ndarray, end: np.ndarray) -> float:
    """How far one can go from `start`, where the objective is within its limit, towards `end`, where it is not."""
    room = limit - objective.value(start)
    if room <= 0:
        return 0.0
    curve = float(objective.squares @ (end - start) ** 2)
    slope = objective.value(end) - objective.value(start) - curve
    return 2 * room / (slope + (slope**2 + 4 * curve * room) ** 0.5)
