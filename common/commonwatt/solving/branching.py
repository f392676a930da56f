"""Discrete choices by branch and bound: for a whole small problem, or for a large one a few groups at a time."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from commonwatt.solving.faces import NOISE
from commonwatt.solving.goals import Goal, Pairs, Problem
from commonwatt.solving.highs_solver import Branching, Incumbent
from commonwatt.solving.program import SHARED, Infeasible, Objective, OutOfTime, Program
from commonwatt.solving.solvers import Solvers

#: The work that one MILP may take, in HiGHS's rounds: this many, and more the fewer columns it has.
_ROUNDS = 70
_TIE_GAP = 0.01
#: The number of integers that are chosen together in a large problem.
_INTEGERS_PER_BATCH = 400
#: Where tangents touch a square, as fractions of its column's range on either side of a known point.
_TANGENTS = np.array([0, 0.01, 0.03, 0.07, 0.15, 0.3, 0.55, 1, -0.01, -0.03, -0.07, -0.15, -0.3, -0.55, -1])


@dataclass(frozen=True)
class Choice:
    x: np.ndarray
    #: A proven bound on the first goal, among plans that miss no more than this one.
    bound: float
    #: What each goal reached in its turn.
    optima: list[float]
    timed_out: bool


def branch(
    problem: Problem,
    solvers: Solvers,
    near: np.ndarray,
    gap: float,
    start: np.ndarray | None,
    fair_seconds: float = np.inf,
) -> Choice:
    """One MILP per rank of misses and per goal. `near` is the relaxed optimum, and `start` a plan to improve on."""
    columns = len(problem.program.lower)
    program = problem.program
    for pairs in problem.pairs:
        program = _with_directions(program, pairs)
    search = _Search(program, solvers, gap, near, fair_seconds)
    if start is not None:
        search.x = np.concatenate([start, *((pairs.first @ start > NOISE)[pairs.live] for pairs in problem.pairs)])

    first, *rest = problem.goals
    lead = None
    if near[problem.miss_columns].max(initial=0.0) <= NOISE:
        search.program = program.fixing(problem.miss_columns, 0.0)
        try:
            lead = search.minimise(first)
        except Infeasible:
            search.program = program
    if lead is None:
        for rank in problem.misses:
            before = search.program
            if search.minimise(Goal(rank.name, problem.total(rank))).x[rank.columns].max() <= NOISE:
                search.program = before.fixing(rank.columns, 0.0)
        search.refine([Goal("spread", problem.spread())])
        lead = search.minimise(first)
    search.refine(rest)
    if problem.program.integer.any():  # once on and off are fixed, the first tie-breaker has little to choose
        search.gap, search.work = _TIE_GAP, _ROUNDS // 10
        search.refine(problem.ties[:1])
    assert search.x is not None
    optima = [search.optima.get(goal.name, np.inf) for goal in problem.goals]
    return Choice(search.x[:columns], lead.bound, optima, search.timed_out)


class _Search:
    def __init__(self, program: Program, solvers: Solvers, gap: float, near: np.ndarray, fair_seconds: float) -> None:
        self.program, self.solvers, self.gap, self.near = program, solvers, gap, near
        self.x: np.ndarray | None = None
        self.optima: dict[str, float] = {}
        self.work, self.fair_seconds, self.timed_out = _ROUNDS, fair_seconds, False

    def minimise(self, goal: Goal) -> Incumbent:
        program, objective, start = self._linearised(goal.objective)
        # Some time is kept for the convex solves that finish the plan.
        limits = Branching(
            round(self.work * (1 + (5_000 / (len(program.lower) + 300)) ** 2)),
            self.gap,
            0.7 * self.solvers.context.seconds_left(),
            self.fair_seconds,
        )
        found = self.solvers.integer(program, objective, limits, start)
        value = objective.value(found.x)
        # Tangents understate a square, so its slack is left to the convex solves, which can measure it.
        allowance = 0.0 if goal.objective.squares.any() else goal.slack * abs(value)
        self.program = program.within(objective, value + allowance + NOISE * objective.scale)
        self.optima[goal.name] = goal.objective.value(found.x)
        self.x, self.timed_out = found.x, self.timed_out or found.timed_out
        return found

    def refine(self, goals: list[Goal]) -> None:
        """A goal that cannot be worked on leaves the plan as it is."""
        for goal in goals:
            try:
                if goal.objective.involved.any():
                    self.minimise(goal)
            except Infeasible:
                continue
            except OutOfTime:
                self.timed_out = True
                return

    def _linearised(self, objective: Objective) -> tuple[Program, Objective, np.ndarray | None]:
        """Each square becomes a column that lies above its tangents, so a bound on the result holds for the square."""
        program, width = self.program, len(self.program.lower)
        objective = objective.widened(width)
        curved = np.flatnonzero(objective.squares)
        if not len(curved):
            return program, objective, self.x
        lower, upper, squares = program.lower[curved], program.upper[curved], objective.squares[curved]
        centre = -objective.linear[curved] / (2 * squares)
        points = np.clip(self.near[curved] + _TANGENTS[:, None] * (upper - lower), lower, upper)
        slopes = 2 * (points - centre)
        rows = np.arange(points.size)
        tangents = sparse.coo_array(
            (
                np.concatenate([slopes.ravel(), -np.ones(points.size)]),
                (np.tile(rows, 2), np.concatenate([curved[rows % len(curved)], width + rows % len(curved)])),
            ),
            shape=(points.size, width + len(curved)),
        )
        program = program.with_columns(np.maximum((lower - centre) ** 2, (upper - centre) ** 2), integer=False)
        program = program.with_rows(tangents, (slopes * points - (points - centre) ** 2).ravel())
        linear = np.concatenate([np.where(objective.squares > 0, 0.0, objective.linear), squares])
        flat = Objective(linear, np.zeros(len(linear)), objective.constant - float(squares @ centre**2))
        return program, flat, None if self.x is None else np.concatenate([self.x, (self.x[curved] - centre) ** 2])


def _with_directions(program: Program, pairs: Pairs) -> Program:
    """One binary per pair: 1 lets the first flow run, and 0 the second."""
    live = np.flatnonzero(pairs.live)
    between = sparse.csr_array((len(live), len(program.lower) - pairs.first.shape[1]))
    rows = sparse.block_array(
        [
            [pairs.first[live], between, sparse.diags_array(-pairs.first_max[live])],
            [pairs.second[live], between, sparse.diags_array(pairs.second_max[live])],
        ]
    )
    program = program.with_columns(np.ones(len(live)), integer=True)
    return program.with_rows(rows, np.concatenate([np.zeros(len(live)), pairs.second_max[live]]))


def branch_by_groups(problem: Problem, solvers: Solvers, relaxed: np.ndarray) -> tuple[np.ndarray, bool]:
    """Makes each batch of groups integer in turn, with the others as they stand and the shared columns free.

    Each gets its share of the time, so that all are served. Also says whether one needed more.
    """
    program, x = problem.program, relaxed.copy()
    by_column, activity = program.matrix.tocsc(), program.matrix @ x
    batches, hurried = _batches(program), False
    for done, groups in enumerate(batches):
        columns = np.flatnonzero(np.isin(program.group, [*groups, SHARED]))
        block = by_column[:, columns]
        rows = np.unique(block.indices)
        matrix = block.tocsr()[rows]
        others = activity[rows] - matrix @ x[columns]
        part = program.part(rows, columns, matrix, others)
        fair_seconds = 0.5 * solvers.context.seconds_left() / (len(batches) - done + 1)
        choice = branch(_part_of(problem, part, columns, x), solvers, x[columns], 1e-3, None, fair_seconds)
        x[columns], hurried = choice.x, hurried or choice.timed_out
        activity[rows] = others + matrix @ x[columns]
    return x, hurried


def _batches(program: Program) -> list[np.ndarray]:
    groups, counts = np.unique(program.group[program.integer], return_counts=True)
    batch = (counts.cumsum() - counts) // _INTEGERS_PER_BATCH
    return [groups[batch == number] for number in np.unique(batch)]


def _part_of(problem: Problem, part: Program, columns: np.ndarray, x: np.ndarray) -> Problem:
    def goal_within(goal: Goal) -> Goal:
        within = Objective(goal.objective.linear[columns], goal.objective.squares[columns])
        # The other groups' share stays out, but for a fair part: the relative gap should mean this batch's.
        share = (goal.objective.value(x) * len(columns) / len(x)) - within.value(x[columns])
        return replace(goal, objective=replace(within, constant=share))

    misses = []
    for rank in problem.misses:
        inside = np.isin(rank.columns, columns)
        local = np.searchsorted(columns, rank.columns[inside])
        misses.append(replace(rank, columns=local, weights=rank.weights[inside], demand=rank.demand[inside]))
    return Problem(part, [rank for rank in misses if len(rank.columns)], list(map(goal_within, problem.goals)), [], [])
