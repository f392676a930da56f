"""Solve a window, dispatch its first slot, and roll on."""

import time
from dataclasses import dataclass, replace

import numpy as np

from commonwatt.context import Context
from commonwatt.contracts.fields import rounded
from commonwatt.errors import Rejected
from commonwatt.solving.solvers import Solvers
from commonwatt_services.flex_selection.portfolio import Portfolio
from commonwatt_services.flex_selection.publishing import result_of
from commonwatt_services.flex_selection.request import Genetics, SelectionRequest
from commonwatt_services.flex_selection.result import SelectionResult, WindowOutcome
from commonwatt_services.flex_selection.rolling import Rolling
from commonwatt_services.flex_selection.search.exact import EXACT_GAP, bound_eur, optimum, plain_bound_eur
from commonwatt_services.flex_selection.search.genetic import Settings, evolve
from commonwatt_services.flex_selection.search.program import MAX_SIZE, size_of
from commonwatt_services.flex_selection.search.repair import Repair
from commonwatt_services.flex_selection.search.window import Window

#: Of the time left, the rest is kept for the audit and the result. Of a window's time, the bound may take a part.
_SOLVING_PART, _BOUND_PART = 0.9, 0.4
#: A window may take this many times its even share of the time, as others will take less.
_LEEWAY = 3
LEAST_SCALE_EUR = 0.01


@dataclass(frozen=True)
class _Solved:
    plan_kw: np.ndarray
    merit_order_eur: float
    bound_eur: float
    timed_out: bool


def solve(request: SelectionRequest, context: Context) -> SelectionResult:
    with context.stage("prepare", 0.05, "Putting every asset on the request's slots"):
        portfolio = Portfolio(request, context.warnings)
    slots, rolling = portfolio.slots, Rolling(portfolio)
    wanted = 1 if request.first_slot_only else slots.count
    at_once = wanted if request.window_slots is None else 1
    deadline = time.monotonic() + _SOLVING_PART * context.seconds_left()
    outcomes, hurried = [], 0
    while rolling.slot < wanted:
        slot, now = rolling.slot, time.monotonic()
        with context.stage("solve", 0.1 + 0.8 * slot / wanted, f"Choosing for the slot at {slots.time(slot)}"):
            window = rolling.window()
            share = _LEEWAY / (_LEEWAY + (wanted - slot) // at_once - 1)
            solved = _solved(
                window, request, slots.seconds_at(slot), replace(context, deadline=now + share * (deadline - now))
            )
            outcomes.append(_outcome(window, solved, slots.time(slot)))
            rolling.dispatch(window, solved.plan_kw[:at_once])
            hurried += solved.timed_out
    if hurried:
        context.warn(
            "time_limit_seconds",
            f"The time ran out in {hurried:,} of {len(outcomes):,} windows. Each has the best plan found by then, and "
            "at worst the merit order. Allow more time.",
        )
    with context.stage("publish", 0.9, "Working out set points, states and costs"):
        result = result_of(rolling, outcomes)
    result.status = "degraded" if hurried else "ok"
    result.stats.solver, result.stats.gap = request.solver, max(each.gap for each in outcomes)
    return result


def settings_of(ga: Genetics) -> Settings:
    return Settings(
        ga.population, ga.generations, ga.crossover, ga.mutation, max(1, round(ga.tournament * ga.population))
    )


def _solved(window: Window, request: SelectionRequest, start: int, context: Context) -> _Solved:
    """The seed goes with the window's time, so that one job per slot decides as one job for all slots does."""
    if not window.assets.count:
        nothing_kw = np.zeros((window.slots, 0))
        return _Solved(nothing_kw, window.cost_eur(nothing_kw), window.cost_eur(nothing_kw), False)
    if request.solver == "exact" and (size := size_of(window)) > MAX_SIZE:
        raise Rejected(
            "window_slots",
            f"A window of {window.slots:,} slots has a size of {size:,} in assets x slots, with their timers, and "
            f"`exact` takes {MAX_SIZE:,}. Shorten it, or use another `solver`.",
        )
    repair = Repair(window)
    merit_kw = repair.merit_order().power_kw[..., 0]
    merit_eur, bound = window.cost_eur(merit_kw), plain_bound_eur(window)
    noise_eur = EXACT_GAP * max(
        np.abs(window.assets.cost_eur_per_kwh[..., 0] * merit_kw).sum() * window.slot_hours, LEAST_SCALE_EUR
    )
    plan_kw: np.ndarray | None = None
    if merit_eur <= bound + noise_eur:
        timed_out = False
    elif context.seconds_left() <= 0:
        timed_out = request.solver != "merit_order"
    elif request.solver == "exact":
        found = optimum(window, Solvers(context))
        plan_kw, bound, timed_out = found.power_kw, found.bound_eur, found.timed_out
    else:
        for_bound = replace(context, deadline=time.monotonic() + _BOUND_PART * context.seconds_left())
        bound, timed_out = bound_eur(window, Solvers(for_bound)), False
        if request.solver == "ga" and merit_eur > bound + noise_eur:
            seed = [request.ga.seed, start % 2**62]
            evolved = evolve(repair, settings_of(request.ga), seed, bound + noise_eur, context.deadline)
            plan_kw, timed_out = evolved.power_kw, evolved.timed_out
    # On a tie the merit order wins, since it delivers now what the other may put off.
    is_better = plan_kw is not None and window.cost_eur(plan_kw) < merit_eur - noise_eur
    return _Solved(plan_kw if plan_kw is not None and is_better else merit_kw, merit_eur, bound, timed_out)


def _outcome(window: Window, solved: _Solved, start: str) -> WindowOutcome:
    terms_eur = window.terms_eur(solved.plan_kw)
    cost_eur, scale_eur = float(terms_eur.sum()), max(float(np.abs(terms_eur).sum()), LEAST_SCALE_EUR)
    # A bound is above the cost by a solver's tolerance at most. More than that is left for the audit to find.
    bound = cost_eur if 0 < solved.bound_eur - cost_eur < 1e-4 * scale_eur else solved.bound_eur
    return WindowOutcome(
        time=start,
        slots=window.slots,
        cost_eur=rounded(cost_eur),
        merit_order_cost_eur=rounded(solved.merit_order_eur),
        lower_bound_eur=rounded(bound),
        gap=rounded((cost_eur - bound) / scale_eur),
    )
