"""The search for the best clearing that has prices.

The program knows volumes only. Each of its optima is priced, and one that has no prices is excluded, so the program
stays a relaxation and its bound a proof.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from commonwatt.context import Context
from commonwatt.solving.highs_solver import Branching
from commonwatt.solving.program import Infeasible, Objective, OutOfTime
from commonwatt_services.market_clearing import cuts
from commonwatt_services.market_clearing.diving import dive, narrowed
from commonwatt_services.market_clearing.goals import TIES, Goal
from commonwatt_services.market_clearing.market import Clearing, Market
from commonwatt_services.market_clearing.model import Model
from commonwatt_services.market_clearing.ties import tie_breakers, tied_columns
from commonwatt_services.market_clearing.trial import Limit, Trial, held_at, tolerance

#: A proven gap below this is enough, where closing it would take long.
ENOUGH_GAP = 1e-4
#: A program with no more open columns and binaries than these is worth solving exactly.
_SMALL_COLUMNS, _SMALL_BINARIES = 4_000, 400
#: Counts, unlike a time, give the same answer on every run. Beyond them, `ENOUGH_GAP` will do.
_EXACT_NODES, _EXACT_ROUNDS, _EXACT_ROUNDS_IF_FEW, _FEW_GATES = 2_000, 20, 2_000, 20
_ANY_NODES = 2**30
#: With more binaries than this, HiGHS does not keep to its time limit.
_MOST_BINARIES = 50_000


@dataclass(frozen=True)
class Found:
    clearing: Clearing
    #: The largest over the ranked objectives. None if one has no bound.
    gap: float | None
    timed_out: bool


def search(market: Market, goals: list[Goal], context: Context) -> Found:
    model = Model(market, goals)
    state = _Search(model, context, model.without_lots())
    objective_of = {goal: model.objective(goal) for goal in (*goals, *TIES)}
    optimum: dict[Goal, float] = {}
    # A goal without slack only breaks the ties of those before it, so it joins their turn.
    leads = [at for at, goal in enumerate(goals) if at == 0 or goal.slack > 0]
    with suppress(OutOfTime):
        for lead, end in zip(leads, [*leads[1:], len(goals)], strict=True):
            limits = []
            for earlier in goals[:lead]:
                objective, reached = held_at(objective_of[earlier], state.best)
                limits.append((objective, max(reached, optimum[earlier] + goals[lead].slack * abs(optimum[earlier]))))
            turn = [goals[lead], *goals[:lead], *goals[lead + 1 : end]]
            turn += [tie for tie in TIES if all(tie.name != goal.name for goal in turn)]
            objectives = [objective_of[goal] for goal in turn]
            lower, upper = model.program.lower[: model.width], model.program.upper[: model.width]
            state.take_turn(Trial(model, context, objectives, limits, lower, upper), turn, is_last=end == len(goals))
            optimum |= {goal: objective_of[goal].value(state.best) for goal in goals[lead:end]}
    gap = max(state.gaps, default=math.inf)
    clearing = model.with_ties_shared(model.clearing(state.best))
    return Found(clearing, gap if math.isfinite(gap) else None, timed_out=len(optimum) < len(goals))


class _Search:
    def __init__(self, model: Model, context: Context, start: np.ndarray) -> None:
        self.model, self.context = model, context
        #: The best point so far that has prices.
        self.best = start
        #: Of the leading objective of each turn.
        self.gaps: list[float] = []
        self._bound = -math.inf

    def take_turn(self, trial: Trial, goals: list[Goal], *, is_last: bool) -> None:
        holds: list[Limit] = []
        is_exact = True
        for goal, objective in zip(goals, trial.objectives, strict=True):
            try:
                trial = self._minimise(trial, objective, holds)
            finally:
                if not holds:
                    self.gaps.append(self._gap(objective))
            is_exact &= self._gap(objective) == 0
            holds.append(held_at(objective, self.best))
            if goal.name == TIES[0].name and not (is_exact and _is_small(trial)):
                return  # selections are not tied on welfare where it is not even known to its last digits
        if is_last and is_exact and len(self.model.lots):
            self._break_ties(trial, holds)

    def _break_ties(self, trial: Trial, holds: list[Limit]) -> None:
        trial, tied = tied_columns(trial, holds, self.best, self._work(exact=True))
        for objective, least in tie_breakers(self.model, tied):
            if objective.value(self.best) > least + tolerance(objective, self.best):
                self._minimise(replace(trial, objectives=[*trial.objectives, objective]), objective, holds)
            trial = replace(trial, limits=[*trial.limits, held_at(objective, self.best)])

    def _minimise(self, trial: Trial, objective: Objective, holds: list[Limit]) -> Trial:
        """Improves `best` and the bound. Returns the trial without the points that are known to be worse."""
        self._bound = trial.program().lower_bound(
            objective.widened(len(self.model.program.lower)),
            np.zeros(len(self.model.program.row_upper) + len(trial.limits)),
        )
        try:
            if not _is_small(trial):
                trial = self._round_the_relaxation(trial, objective, holds)
            self._branch(trial, objective, holds)
        except Infeasible:
            if trial.limits or holds:  # `best` was the last point, and its selection has been excluded since
                self._bound = objective.value(self.best)
        return trial

    def _round_the_relaxation(self, trial: Trial, objective: Objective, holds: list[Limit]) -> Trial:
        program = trial.program(*holds)
        root = trial.relaxed(program, objective)
        self._bound = max(self._bound, root.bound)
        if (x := dive(trial, objective, holds, root)) is not None:
            self._consider(trial, x)
        margin = objective.value(self.best) - root.bound + 10 * tolerance(objective, self.best)
        return narrowed(trial, program, objective, root, margin)

    def _branch(self, trial: Trial, objective: Objective, holds: list[Limit]) -> None:
        model, is_small = self.model, _is_small(trial)
        exact_rounds = is_small * (_EXACT_ROUNDS_IF_FEW if len(model.lots.gates) <= _FEW_GATES else _EXACT_ROUNDS)
        for number in count():
            exact = number < exact_rounds
            program = trial.program(*holds)
            binaries = (program.integer & program.free).sum()
            if (self._gap(objective) == 0 and number > 0) or binaries > _MOST_BINARIES:
                return
            if not exact and self._gap(objective) < ENOUGH_GAP:
                return
            found = trial.branched(program, objective, self._work(exact=exact), None if is_small else self.best)
            self._bound = max(self._bound, found.bound)
            is_refined = False
            is_promising = objective.value(found.x) < objective.value(self.best) - tolerance(objective, self.best)
            if is_promising or not holds:
                is_refined = self._try(trial, found.x)
            self.context.log(f"Round {number + 1}: the gap is {self._gap(objective):.3g}", "debug")
            if found.timed_out:
                raise OutOfTime
            if not is_refined:
                if not exact or objective.value(found.x) - found.bound <= _SOLVED * tolerance(objective, self.best):
                    return
                exact_rounds = 0

    def _try(self, trial: Trial, x: np.ndarray) -> bool:
        """Takes the choices of `x` if they are better and have prices. Says whether the model has learnt from them."""
        model = self.model
        rows, x = len(model.program.row_upper), np.where(model.program.integer, x.round(), x)
        cuts.touch_squares(model, x)
        try:
            verdict = trial.verdict(x)
        except Infeasible:
            if len(model.program.row_upper) == rows:  # it was feasible only within the solver's tolerance
                cuts.exclude(model, model.cleaned(x), [], parts_are_independent=False)
            return True
        if verdict.is_valid:
            self._consider(trial, verdict.x)
        if verdict.crossing:
            cuts.forbid_crossing(model, verdict.crossing)
        elif verdict.conflicts:
            cuts.exclude(model, verdict.x, verdict.conflicts, parts_are_independent=not trial.limits)
            if len(model.lots.gates) > _FEW_GATES:
                self._mend(trial, verdict.x)
        return len(model.program.row_upper) > rows

    def _mend(self, trial: Trial, x: np.ndarray) -> None:
        """Looks for a selection with prices among the blocks that `x` accepts."""
        gate = self.model.columns.gate
        trial = trial.fixing(gate[x[gate] == 0], 0.0)
        with suppress(Infeasible):
            root = trial.relaxed(trial.program(), trial.objectives[0])
            if (mended := dive(trial, trial.objectives[0], [], root)) is not None:
                self._consider(trial, mended)

    def _consider(self, trial: Trial, x: np.ndarray) -> None:
        if trial.is_better(x, self.best):
            self.best = x

    def _gap(self, objective: Objective) -> float:
        value = objective.value(self.best)
        distance = value - self._bound
        return 0.0 if distance <= _SOLVED * tolerance(objective, self.best) else distance / max(abs(value), 0.01)

    def _work(self, *, exact: bool) -> Branching:
        seconds = 0.9 * self.context.seconds_left()  # the rest is for pricing what HiGHS has found by then
        return Branching(_EXACT_NODES, 0.0, seconds) if exact else Branching(_ANY_NODES, 0.9 * ENOUGH_GAP, seconds)


#: HiGHS ends at an absolute gap of ten tolerances, and its own add to that.
_SOLVED = 30


def _is_small(trial: Trial) -> bool:
    is_open = trial.lower < trial.upper
    return bool(is_open.sum() <= _SMALL_COLUMNS and is_open[trial.model.columns.gate].sum() <= _SMALL_BINARIES)
