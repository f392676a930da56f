"""From a problem to its best plan: without any discrete choice if that works out, and with as few as needed if not."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from commonwatt.context import Context
from commonwatt.solving.branching import branch, branch_by_groups
from commonwatt.solving.directions import Directions, by_larger_flow, by_taking_turns
from commonwatt.solving.faces import NOISE
from commonwatt.solving.goals import Goal, Problem
from commonwatt.solving.program import Infeasible, OutOfTime, Program
from commonwatt.solving.solvers import Solvers
from commonwatt.solving.stages import Descent

#: Counts of binaries. Up to each, branch and bound works towards its gap, as far as a fixed amount of work allows.
TINY, SMALL, MEDIUM = 150, 400, 2_000
_NO_GAP, _FINE_GAP, GOOD_GAP = 1e-7, 1e-4, 1e-3
#: A rounding is kept without any branching if it comes this near the bound.
ROUNDED_GAP = 5e-3
#: From this size on, even a few integers take seconds of branching.
_MANY_COLUMNS = 1_500
#: How often a rounded plan is solved again, with its idle pairs turned, to get within `GOOD_GAP`.
_TURNS = 2


@dataclass(frozen=True)
class Outcome:
    #: Without an `optimum` there may be none, or one whose pairs overlap or whose integers are not whole.
    x: np.ndarray | None
    #: The duals of the first goal's solve.
    duals: np.ndarray | None
    #: What the first goal reached in its turn, if the search got that far, and a proven bound on it.
    optimum: float | None
    bound: float | None
    solver: str
    timed_out: bool
    #: Goals that no solver could work on.
    unsettled: list[str]


def relative_gap(value: float, bound: float) -> float:
    """Distances below a millionth count as none. Near zero, the distance is taken relative to 0.01."""
    distance = value - bound
    return 0.0 if distance <= NOISE else distance / max(abs(value), 0.01)


def optimise(problem: Problem, context: Context) -> Outcome:
    optimiser = _Optimiser(problem, Solvers(context))
    try:
        optimiser.run()
    except OutOfTime:
        optimiser.timed_out = True
    except Infeasible:
        context.log("No solver could go on from here", "warning")
    return optimiser.outcome()


class _Optimiser:
    def __init__(self, problem: Problem, solvers: Solvers) -> None:
        self.problem, self.solvers = problem, solvers
        self.integers = int(problem.program.integer.sum())
        self.binaries = self.integers + sum(int(pairs.live.sum()) for pairs in problem.pairs)
        self.wanted_gap = _NO_GAP if self.binaries <= TINY else _FINE_GAP if self.binaries <= SMALL else GOOD_GAP
        #: The pass to fall back on at a time-out, and the best one that needs no further discrete choice.
        self.latest = Descent(problem, problem.program, solvers)
        self.best: Descent | None = None
        #: Bounds on the first goal, each with the misses under which it holds.
        self.bounds: list[tuple[float, list[float]]] = []
        self.anchors: list[float] = []
        self.misses_expected = self.timed_out = False

    def run(self) -> None:
        problem = self.problem
        relaxed = self._descend(problem.program)
        self._note_bound(relaxed)
        if not self.integers and self._finish(relaxed):
            return
        near, self.anchors = relaxed.point, relaxed.optima

        self.solvers.context.log(f"Making {self.binaries:,} discrete choices")
        if not self.integers:
            self._round(problem.program, near)
        elif problem.roundings and (self.integers > TINY or len(near) > _MANY_COLUMNS) and self._rounds_well(relaxed):
            return
        elif self.integers > SMALL:
            whole, self.timed_out = branch_by_groups(problem, self.solvers, near)
            self._round(self._with_integers_of(whole), None)
        if self._worth_branching():
            self._branch(near)

    def _rounds_well(self, relaxed: Descent) -> bool:
        """Lets the model round its own integers, which takes a few convex solves where branching takes a hundred."""
        problem, program = self.problem, self.problem.program
        near = relaxed.follow(problem.ties[:1])
        for rounding in problem.roundings:
            program = program.fixing(*rounding(near))
        self._round(replace(program, integer=np.zeros(len(near), bool)), None)
        if self.best is None or (bound := self._bound(self.best.point)) is None:
            return False
        # Costs and proceeds may cancel, so the distance is held against their sizes.
        turnover = np.abs(problem.goals[0].objective.linear) @ np.abs(self.best.point)
        return self.best.optima[0] - bound <= ROUNDED_GAP * turnover + NOISE

    def _worth_branching(self) -> bool:
        if self.best is None:
            return True
        gap = self._gap(self.best)
        if self.binaries <= SMALL and len(self.problem.goals) > 1:  # the gap speaks only of the first
            return True
        return self.binaries <= MEDIUM and (gap is None or gap > self.wanted_gap)

    def _branch(self, near: np.ndarray) -> None:
        problem = self.problem
        choice = branch(problem, self.solvers, near, self.wanted_gap, None if self.best is None else self.best.x)
        self.timed_out |= choice.timed_out
        self.bounds.append((choice.bound, problem.missed(choice.x)))
        self.latest = Descent(problem, problem.program, self.solvers)
        self.latest.x = choice.x
        self.misses_expected = sum(problem.missed(choice.x)) > NOISE
        directions = Directions(problem.pairs, lambda pairs, _: by_larger_flow(pairs, choice.x))
        self.anchors = choice.optima
        self._direct(self._with_integers_of(choice.x), choice.x, directions, turns=0, reached=choice.optima)

    def _round(self, program: Program, near: np.ndarray | None) -> None:
        for rule in (by_taking_turns, by_larger_flow):
            try:
                self._direct(program, near, Directions(self.problem.pairs, rule), _TURNS)
            except Infeasible:
                continue
            if self.best and self._gap(self.best) is not None:  # else it misses more than the relaxation
                return

    def _direct(
        self, program: Program, x: np.ndarray | None, directions: Directions, turns: int, reached: Sequence[float] = ()
    ) -> None:
        """Gives overlapping pairs a direction and solves again, until none is left.

        `reached` are optima that other discrete choices attained, before their slack was spent on these.
        """
        first = self.problem.goals[0].objective
        while True:
            if x is not None:
                directions.close(x)
            descent = self._descend(directions.applied_to(program))
            for rank, (goal, optimum) in enumerate(zip(self.problem.goals, reached, strict=False)):
                if goal.slack:
                    descent.optima[rank] = min(optimum, descent.optima[rank])
            x, duals = descent.point, descent.lead_duals
            if (
                turns
                and duals is not None
                and not self.problem.overlaps(x)
                and (self._gap(descent) or 0) > self.wanted_gap
            ):
                slope = (first.linear + 2 * first.squares * x - program.matrix.T @ duals) / first.scale
                if directions.turn_where_it_pays(x, slope):
                    turns -= 1
                    continue
            if self._finish(descent):
                return
            x = descent.point

    def _descend(self, program: Program) -> Descent:
        descent = Descent(self.problem, program, self.solvers, self.anchors)
        try:
            x = descent.reach_goals(misses_expected=self.misses_expected)
        finally:
            if self.latest.x is None or descent.lead is not None:
                self.latest = descent
        self.misses_expected = sum(self.problem.missed(x)) > NOISE
        return descent

    def _finish(self, descent: Descent) -> bool:
        """Breaks the ties, and ends any overlap that gains nothing. True if the plan then needs no more choices."""
        problem = self.problem
        held = descent.program.row_lower == descent.program.row_upper
        for pairs in problem.pairs:  # where tightening rows hold an overlap back, it is no tie
            if held[pairs.tightening_rows].any() and (pairs.overlapping(descent.point) & pairs.tempting).any():
                return False
        if problem.overlaps(descent.follow(problem.ties)):
            descent.follow([Goal("least overlap", problem.paired_flow())])
        if problem.overlaps(descent.point):
            return False
        if self.best is None or not self._is_worse(descent, self.best):
            self.best = descent
        return True

    def _is_worse(self, one: Descent, other: Descent) -> bool:
        """By misses, then by goals."""
        scores = ([*self.problem.missed(each.point), *each.optima] for each in (one, other))
        for mine, theirs in zip(*scores, strict=False):
            if abs(mine - theirs) > NOISE * (10 + abs(theirs)):
                return mine > theirs
        return False

    def _with_integers_of(self, x: np.ndarray) -> Program:
        program = self.problem.program
        return replace(program.fixing(program.integer, x[program.integer].round()), integer=np.zeros(len(x), bool))

    def _note_bound(self, relaxed: Descent) -> None:
        if relaxed.lead is not None:
            self.bounds.append((relaxed.lead.bound, self.problem.missed(relaxed.lead.x)))

    def _bound(self, x: np.ndarray) -> float | None:
        """A plan that misses more than a bound allowed for may cost less than that bound."""
        missed = self.problem.missed(x)
        valid = [bound for bound, allowed in self.bounds if np.allclose(missed, allowed, rtol=1e-6, atol=1e-4)]
        return max(valid, default=None)

    def _gap(self, descent: Descent) -> float | None:
        bound = self._bound(descent.point)
        return None if bound is None else relative_gap(descent.optima[0], bound)

    def outcome(self) -> Outcome:
        final = self.best or self.latest
        if not self.bounds:
            self._note_bound(final)
        return Outcome(
            x=final.x,
            duals=final.lead_duals,
            optimum=final.optima[0] if final is self.best else None,
            bound=None if final.x is None else self._bound(final.x),
            solver="+".join(self.solvers.used),
            timed_out=self.timed_out,
            unsettled=final.unsettled,
        )
