"""From a problem to its best plan: without any discrete choice if that works out, and with as few as needed if not."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from commonwatt.context import Context
from commonwatt.errors import Failed
from commonwatt.solving.branching import branch, branch_by_groups
from commonwatt.solving.directions import OPEN, by_larger_flow, by_taking_turns, directed, turned_where_it_pays
from commonwatt.solving.goals import Pairs, Problem
from commonwatt.solving.program import Infeasible, OutOfTime, Program
from commonwatt.solving.solvers import EXACT, Solvers
from commonwatt.solving.stages import NOISE, Descent

#: Up to this many binaries a problem is solved to optimality, as far as a fixed count of nodes allows.
SMALL = 400
#: Up to this many, branch and bound still improves on a rounded plan that is not within `GOOD_GAP`.
MEDIUM = 2_000
GOOD_GAP = 1e-3
#: How often a rounded plan is solved again, with its idle pairs turned, to get within `GOOD_GAP`.
_TURNS = 1

Rule = Callable[[Pairs, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Outcome:
    #: After a time-out there may be none, or one whose pairs overlap or whose integers are not whole.
    x: np.ndarray | None
    #: The duals of the first goal's solve.
    duals: np.ndarray | None
    #: What the first goal reached in its turn, and a proven bound on it.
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
        if optimiser.best is None:
            raise Failed(
                "No solver found a plan, although every wish was allowed to give way. Look for numbers of very "
                "different sizes, such as W among kW, and otherwise please report it."
            ) from None
    return optimiser.outcome()


class _Optimiser:
    def __init__(self, problem: Problem, solvers: Solvers) -> None:
        self.problem, self.solvers = problem, solvers
        self.binaries = int(problem.program.integer.sum() + sum(pairs.live.sum() for pairs in problem.pairs))
        self.latest = Descent(problem, problem.program, solvers)
        #: The best pass that needs no further discrete choice.
        self.best: Descent | None = None
        #: Bounds on the first goal, each with the misses under which it holds.
        self.bounds: list[tuple[float, list[float]]] = []
        self.misses_expected = problem.misses_expected
        self.timed_out = False

    def run(self) -> None:
        problem, log = self.problem, self.solvers.context.log
        has_integers = bool(problem.program.integer.any())
        relaxed = self._descend(problem.program)
        assert relaxed.lead is not None
        self.bounds.append((relaxed.lead.bound, problem.missed(relaxed.lead.x)))
        if not has_integers and self._finish(relaxed, hopeful=self.binaries <= SMALL):
            return
        near = relaxed.x
        assert near is not None

        log(f"Making {self.binaries:,} discrete choices")
        if not has_integers:
            self._round(problem.program, near)
        elif self.binaries > SMALL and problem.program.integer.sum() > SMALL:
            self._round(self._with_integers_of(branch_by_groups(problem, self.solvers, near)), None)
        if self._worth_branching():
            start = None if self.best is None else self.best.x
            choice = branch(problem, self.solvers, near, 1e-7 if self.binaries <= SMALL else GOOD_GAP, start)
            self.timed_out |= choice.timed_out
            self.bounds.append((choice.bound, problem.missed(choice.x)))
            self.latest = Descent(problem, problem.program, self.solvers)
            self.latest.x = choice.x
            self.misses_expected = sum(problem.missed(choice.x)) > NOISE
            self._direct(self._with_integers_of(choice.x), choice.x, lambda pairs, _: by_larger_flow(pairs, choice.x))

    def _worth_branching(self) -> bool:
        gap = self._gap()
        if self.binaries <= SMALL:
            return gap is None or gap > 1e-7 or len(self.problem.goals) > 1
        return self.best is None or (self.binaries <= MEDIUM and (gap is None or gap > GOOD_GAP))

    def _round(self, program: Program, near: np.ndarray | None) -> None:
        for rule in (by_taking_turns, by_larger_flow):
            try:
                self._direct(program, near, rule, turns=_TURNS)
            except Infeasible:
                continue
            if self._gap() is not None:  # else it misses more than the relaxation
                return

    def _direct(self, program: Program, x: np.ndarray | None, rule: Rule, turns: int = 0) -> None:
        """Gives overlapping pairs a direction and solves again, until none is left. Each round closes some."""
        all_pairs = self.problem.pairs
        directions = [np.full(len(pairs.first_max), OPEN) for pairs in all_pairs]
        for round_number in range(1_000):
            for pairs, chosen in zip(all_pairs, directions, strict=True) if x is not None else ():
                assert x is not None
                overlapping = pairs.overlapping(x)
                # After a few rounds, every pair of an item that still overlaps is closed at once.
                items = overlapping.reshape(-1, pairs.steps).any(axis=1).repeat(pairs.steps) & (round_number >= 2)
                closing = (chosen == OPEN) & pairs.live & (overlapping | pairs.tempting | items)
                chosen[closing] = rule(pairs, x)[closing]
                if (overlapping & pairs.tempting).any() and rule is by_taking_turns:
                    break  # the next kind of pair should follow these turns, not take its own
            fixed = program
            for pairs, chosen in zip(all_pairs, directions, strict=True):
                fixed = directed(fixed, pairs, chosen)
            descent = self._descend(fixed)
            x, lead = descent.x, descent.lead
            assert x is not None and lead is not None
            if turns and not self._overlaps(x) and (self._gap(descent) or 0) > GOOD_GAP and len(lead.duals):
                first = self.problem.goals[0].objective
                slope = (first.linear + 2 * first.squares * x - program.matrix.T @ lead.duals) / first.scale
                turned = [turned_where_it_pays(p, d, x, slope) for p, d in zip(all_pairs, directions, strict=True)]
                if any((new != old).any() for new, old in zip(turned, directions, strict=True)):
                    self._offer(descent)
                    directions, turns = turned, turns - 1
                    continue
            if self._finish(descent, hopeful=False):
                return
            x = descent.x

    def _descend(self, program: Program, accuracy: float = EXACT) -> Descent:
        descent = Descent(self.problem, program, self.solvers)
        try:
            x = descent.reach_goals(misses_expected=self.misses_expected, accuracy=accuracy)
        except OutOfTime:
            if self.latest.x is None or descent.lead is not None:
                self.latest = descent
            raise
        self.latest, self.misses_expected = descent, sum(self.problem.missed(x)) > NOISE
        return descent

    def _finish(self, descent: Descent, *, hopeful: bool) -> bool:
        """Breaks the ties, which ends any overlap that gains nothing. True if the plan then needs no more choices."""
        assert descent.x is not None
        if not hopeful and any((pairs.overlapping(descent.x) & pairs.tempting).any() for pairs in self.problem.pairs):
            return False
        if self._overlaps(descent.follow(self.problem.ties)):
            return False
        self._offer(descent)
        return True

    def _overlaps(self, x: np.ndarray) -> bool:
        return any(pairs.overlapping(x).any() for pairs in self.problem.pairs)

    def _with_integers_of(self, x: np.ndarray) -> Program:
        program = self.problem.program
        return replace(program.fixing(program.integer, x[program.integer].round()), integer=np.zeros(len(x), bool))

    def _offer(self, descent: Descent) -> None:
        """Keeps the better pass: by misses, then by goals, and the newer one if they tie."""
        if self.best is not None:
            assert descent.x is not None and self.best.x is not None
            mine, theirs = ([*self.problem.missed(each.x), *each.optima] for each in (descent, self.best))  # type: ignore[arg-type]
            for new, old in zip(mine, theirs, strict=False):
                if new > old + NOISE * (1 + abs(old)):
                    return
                if new < old - NOISE * (1 + abs(old)):
                    break
        self.best = descent

    def _bound(self, x: np.ndarray) -> float | None:
        """A plan that misses more than a bound allowed for may cost less than that bound."""
        missed = self.problem.missed(x)
        valid = [bound for bound, allowed in self.bounds if np.allclose(missed, allowed, rtol=1e-6, atol=1e-4)]
        return max(valid, default=None)

    def _gap(self, descent: Descent | None = None) -> float | None:
        descent = descent or self.best
        if descent is None or descent.x is None or (bound := self._bound(descent.x)) is None:
            return None
        return relative_gap(descent.optima[0], bound)

    def outcome(self) -> Outcome:
        final = self.best or self.latest
        if not self.bounds and final.lead is not None:
            self.bounds.append((final.lead.bound, self.problem.missed(final.lead.x)))
        return Outcome(
            x=final.x,
            duals=None if final.lead is None else final.lead.duals,
            optimum=final.optima[0] if final is self.best else None,
            bound=None if final.x is None else self._bound(final.x),
            solver="+".join(self.solvers.used),
            timed_out=self.timed_out,
            unsettled=final.unsettled,
        )
