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
from commonwatt_services.market_clearing.diving import dive, narrowed, without_losers
from commonwatt_services.market_clearing.first_clearing import first_clearing
from commonwatt_services.market_clearing.goals import TIES, Goal
from commonwatt_services.market_clearing.market import Clearing, Market
from commonwatt_services.market_clearing.model import Model
from commonwatt_services.market_clearing.pricing import Margins
from commonwatt_services.market_clearing.sketching import nudge
from commonwatt_services.market_clearing.ties import tie_breakers, tied_columns
from commonwatt_services.market_clearing.trial import Limit, Trial, Verdict, held_at, tolerance

#: A proven gap below this is enough, where closing it would take long.
ENOUGH_GAP = 1e-4
#: A program with no more open columns and binaries than these is worth solving exactly.
_SMALL_COLUMNS, _SMALL_BINARIES = 4_000, 400
#: Counts, unlike a time, give the same answer on every run. Beyond them, `ENOUGH_GAP` will do.
_EXACT_NODES, _EXACT_ROUNDS, _EXACT_ROUNDS_IF_FEW, _FEW_GATES = 2_000, 20, 2_000, 20
_ANY_NODES = 2**30
_NUDGE_ROUNDS, _NUDGE_NODES = 6, 500
#: A higher price lets in dearer offers that an objective may want, and costs welfare.
_PRICE_RISES = (0.1, 0.2, 0.35, 0.5)
#: HiGHS ends at an absolute gap of ten tolerances, and its own add to that.
_SOLVED = 30
#: With more binaries than these, in all and on prices, HiGHS does not keep to its time limit.
_MOST_BINARIES, _MOST_BOUNDARIES = 20_000, 2_000
#: From this many open columns on, even the relaxation takes seconds.
_SLOW_COLUMNS = 20_000


@dataclass(frozen=True)
class Found:
    clearing: Clearing
    #: The largest over the first objective and those with a slack.
    gap: float
    timed_out: bool


def search(market: Market, goals: list[Goal], context: Context) -> Found:
    state = _Search(Model(market, goals), context, goals)
    # A goal without slack only breaks the ties of those before it, so it joins their turn.
    leads = [at for at, goal in enumerate(goals) if at == 0 or goal.slack > 0]
    optimum: dict[Goal, float] = {}
    with suppress(OutOfTime):
        for lead, end in zip(leads, [*leads[1:], len(goals)], strict=True):
            _spend_slack(state, goals[:lead], goals[lead:end], optimum, is_last=end == len(goals))
            optimum |= {goal: state.reached(goal) for goal in goals[lead:end]}
    gap, model = max(state.gaps), state.model
    return Found(model.with_ties_shared(model.clearing(state.best)), gap, timed_out=len(optimum) < len(goals))


def _spend_slack(
    state: "_Search", earlier: list[Goal], goals: list[Goal], optimum: dict[Goal, float], *, is_last: bool
) -> None:
    """Optimises the first of `goals`, and then gives the earlier ones back what it did not need, in their order."""
    lead, *followers = goals
    before = {goal: state.reached(goal) for goal in earlier}
    limits = {goal: max(before[goal], optimum[goal] + lead.slack * abs(optimum[goal])) for goal in earlier}
    state.take_turn([lead, *earlier, *followers], limits, is_last=is_last)
    limits[lead] = state.reached(lead)
    for at, goal in enumerate(earlier):
        if at > 0 and state.reached(goal) > before[goal] + tolerance(state.objective_of[goal], state.best):
            state.take_turn([goal, lead, *earlier[:at], *earlier[at + 1 :], *followers], limits, is_last=is_last)
        limits[goal] = max(before[goal], state.reached(goal))


class _Search:
    def __init__(self, model: Model, context: Context, goals: list[Goal]) -> None:
        self.model, self.context = model, context
        self.objective_of = {goal: model.objective(goal) for goal in (*goals, *TIES)}
        #: The first objective, if that is to maximise welfare. Only for it may periods be sketched.
        self._welfare = self.objective_of[goals[0]] if replace(goals[0], slack=0.0) == TIES[0] else None
        kwh, self._first_prices = first_clearing(model.market)
        #: The best point so far that has prices.
        self.best = model.point(kwh)
        #: Of the leading objective of each turn.
        self.gaps: list[float] = []
        self._bound = -math.inf

    def reached(self, goal: Goal) -> float:
        return held_at(self.objective_of[goal], self.best)[1]

    def take_turn(self, goals: list[Goal], most: dict[Goal, float], *, is_last: bool) -> None:
        """Optimises the goals one after the other, with none giving way to the next."""
        model = self.model
        goals = [*goals, *(tie for tie in TIES if all(tie.name != goal.name for goal in goals))]
        objectives = [self.objective_of[goal] for goal in goals]
        limits = [(self.objective_of[goal], value) for goal, value in most.items()]
        lower, upper = model.program.lower[: model.width], model.program.upper[: model.width]
        trial = Trial(model, self.context, objectives, limits, lower, upper)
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
                return  # a large book's welfare is not known to the digits that a tie needs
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
        self._bound = objective.value(np.where(objective.linear > 0, trial.lower, trial.upper))
        try:
            if not _is_small(trial):
                trial = self._round_the_relaxation(trial, objective, holds)
            self._branch(trial, objective, holds)
        except Infeasible:
            if trial.limits or holds:  # `best` was the last point, and its selection has been excluded since
                self._bound = objective.value(self.best)
        return replace(trial, centre_kwh=None)

    def _round_the_relaxation(self, trial: Trial, objective: Objective, holds: list[Limit]) -> Trial:
        model, program = self.model, trial.program(*holds)
        is_welfare_alone = objective is self._welfare and not holds and not trial.limits
        if is_welfare_alone:  # any prices on the balances give a bound
            duals = np.pad(self._first_prices, (0, len(program.row_upper) - len(self._first_prices)))
            self._bound = max(self._bound, program.lower_bound(objective, duals))
            if self._gap(objective) < ENOUGH_GAP and program.free.sum() > _SLOW_COLUMNS:
                return trial
        root = trial.relaxed(program, objective)
        margins = Margins.of_steps(model.market, model.clearing(model.cleaned(root.x)))
        if not is_welfare_alone and model.market.offer_weight is not None and margins.cross.any():
            self._bound = max(self._bound, root.bound)
            for rise in _PRICE_RISES:
                self._consider(trial, dive(trial, objective, holds, root, rise))
            if program.free.sum() > _SLOW_COLUMNS:
                return trial
            cuts.forbid_crossing(model, margins)
            program = trial.program(*holds)
            root = trial.relaxed(program, objective)
        self._bound = max(self._bound, root.bound)
        if is_welfare_alone:
            trial = replace(trial, centre_kwh=model.lots.supply @ root.x[model.columns.lot])
        self._consider(trial, dive(trial, objective, holds, root))
        margin = objective.value(self.best) - root.bound + tolerance(objective, self.best)
        trial = narrowed(trial, program, objective, root, margin)
        return replace(trial, centre_kwh=None) if _is_small(trial) else trial

    def _branch(self, trial: Trial, objective: Objective, holds: list[Limit]) -> None:
        """Solves, prices and excludes, until nothing is left to learn or the gap is small enough."""
        has_few_gates, is_small = len(self.model.lots.gates) <= _FEW_GATES, _is_small(trial)
        exact_rounds = is_small * (_EXACT_ROUNDS_IF_FEW if has_few_gates else _EXACT_ROUNDS)
        for number in count():
            exact, program = number < exact_rounds, trial.rough(*holds)
            if (program.integer & program.free).sum() > _MOST_BINARIES or self.model.boundaries > _MOST_BOUNDARIES:
                return
            if (number > 0 and self._gap(objective) == 0) or (not exact and self._gap(objective) < ENOUGH_GAP):
                return
            start = None if is_small or trial.centre_kwh is not None else self.best
            found = trial.branched(program, objective, self._work(exact=exact), start)
            self._bound = max(self._bound, found.bound)
            rows = len(self.model.program.row_upper)
            # Even a tie is worth a trial at first, as `best` has not yet been cleared for this turn's objectives.
            verdict = self._try(trial, found.x) if not holds or self._is_promising(objective, found.x) else None
            if verdict and not verdict.is_valid and (not has_few_gates or (number + 1) % _EXACT_ROUNDS == 0):
                self._mend(trial, objective, holds, verdict)
            self.context.log(f"Round {number + 1}: the gap is {self._gap(objective):.3g}", "debug")
            if found.timed_out:
                raise OutOfTime
            if len(self.model.program.row_upper) > rows:
                continue
            if trial.centre_kwh is not None:  # what is left of the gap is the sketch's
                trial = replace(trial, centre_kwh=None)
            elif exact and objective.value(found.x) - found.bound > _SOLVED * tolerance(objective, self.best):
                exact_rounds = 0
            else:
                return

    def _try(self, trial: Trial, x: np.ndarray) -> Verdict | None:
        """Takes the choices of `x` if they are better and have prices. If they break a rule, the model learns it."""
        model = self.model
        rows, x = len(model.program.row_upper), np.where(model.program.integer, x.round(), x)
        cuts.touch_squares(model, x)
        try:
            verdict = trial.verdict(x)
        except Infeasible:
            if len(model.program.row_upper) == rows:  # it was feasible only within the solver's tolerance
                cuts.exclude(model, model.cleaned(x), [], parts_are_independent=False)
            return None
        if verdict.is_valid:
            self._consider(trial, verdict.x)
        if verdict.crossing:
            cuts.forbid_crossing(model, verdict.crossing)
        elif verdict.conflicts:
            cuts.exclude(model, verdict.x, verdict.conflicts, parts_are_independent=not trial.limits)
        return verdict

    def _mend(self, trial: Trial, objective: Objective, holds: list[Limit], verdict: Verdict) -> None:
        """Looks for prices near a selection that has none: by dropping its losers, and by nudging the prices."""
        model, gate = self.model, self.model.columns.gate
        nudges: list[Limit] = []
        with suppress(Infeasible):
            for _ in range(_NUDGE_ROUNDS):
                fewer = without_losers(trial, verdict).fixing(gate[verdict.x[gate] == 0], 0.0)
                self._consider(trial, dive(fewer, objective, holds, fewer.relaxed(fewer.rough(*holds), objective)))
                if trial.centre_kwh is None or not verdict.conflicts or self._gap(objective) < ENOUGH_GAP:
                    return
                nudges += [nudge(model, verdict.x, conflict) for conflict in verdict.conflicts]
                work = replace(self._work(exact=False), rounds=_NUDGE_NODES)
                verdict = trial.verdict(trial.branched(trial.rough(*nudges), objective, work, None).x)
                if verdict.is_valid:
                    self._consider(trial, verdict.x)
                if not self._is_promising(objective, verdict.x):
                    return

    def _is_promising(self, objective: Objective, x: np.ndarray) -> bool:
        return objective.value(x) < objective.value(self.best) - tolerance(objective, self.best)

    def _consider(self, trial: Trial, x: np.ndarray | None) -> None:
        if x is not None and trial.is_better(x, self.best):
            self.best = x

    def _gap(self, objective: Objective) -> float:
        value = objective.value(self.best)
        distance = value - self._bound
        return 0.0 if distance <= _SOLVED * tolerance(objective, self.best) else distance / max(abs(value), 0.01)

    def _work(self, *, exact: bool) -> Branching:
        seconds = 0.9 * self.context.seconds_left()  # the rest is for pricing what HiGHS has found by then
        return Branching(_EXACT_NODES, 0.0, seconds) if exact else Branching(_ANY_NODES, ENOUGH_GAP / 10, seconds)


def _is_small(trial: Trial) -> bool:
    is_open = trial.lower < trial.upper
    return bool(is_open.sum() <= _SMALL_COLUMNS and is_open[trial.model.columns.gate].sum() <= _SMALL_BINARIES)
