"""The proven optimum of a window, and bounds on it."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from commonwatt.solving.highs_solver import Branching
from commonwatt.solving.program import Infeasible, OutOfTime
from commonwatt.solving.solvers import Solvers
from commonwatt_services.flex_selection.search.program import MAX_SIZE, Model, model_of, size_of
from commonwatt_services.flex_selection.search.window import Window

EXACT_GAP = 1e-6
#: With no more binaries than this, the bound comes from a short branch and bound. Else it is the LP's.
_FEW_BINARIES, _FEW_ROUNDS = 60, 200


@dataclass(frozen=True)
class Optimum:
    #: None if none was found.
    power_kw: np.ndarray | None
    bound_eur: float
    timed_out: bool


def optimum(window: Window, solvers: Solvers, gap: float = EXACT_GAP) -> Optimum:
    model, seconds = model_of(window), solvers.context.seconds_left()
    try:
        found = solvers.integer(model.program, model.objective, Branching(2**31 - 1, gap, seconds), None)
    except OutOfTime:
        return Optimum(None, plain_bound_eur(window), True)
    except Infeasible:  # the merit order is a plan, so this is a matter of rounding
        solvers.context.warn("solver", "HiGHS found no plan for a window, which has the merit order. Try `ga`.")
        return Optimum(None, plain_bound_eur(window), False)
    return Optimum(_cleaned_kw(window, model, found.x), max(found.bound, plain_bound_eur(window)), found.timed_out)


def bound_eur(window: Window, solvers: Solvers) -> float:
    """No plan costs less. The solver's own plan is not used."""
    if size_of(window) > MAX_SIZE:
        return plain_bound_eur(window)
    model, bound = model_of(window), plain_bound_eur(window)
    with suppress(OutOfTime, Infeasible):
        if 0 < model.program.integer.sum() <= _FEW_BINARIES:
            limits = Branching(_FEW_ROUNDS, EXACT_GAP, solvers.context.seconds_left())
            return max(bound, solvers.integer(model.program, model.objective, limits, None).bound)
        relaxed = replace(model.program, integer=np.zeros_like(model.program.integer))
        return max(bound, solvers.convex(relaxed, model.objective).bound)
    return bound


def plain_bound_eur(window: Window) -> float:
    """The merit order of the caps, as if no slot bore on another and there were no sites."""
    assets = window.assets
    costs, floor_kw = assets.cost_eur_per_kwh[..., 0], assets.floor_kw[..., 0]
    order = costs.argsort(axis=1)
    room_kw = np.take_along_axis((assets.cap_kw[..., 0] - floor_kw) * (costs < window.penalty_eur_per_kwh), order, 1)
    left_kw = (window.request_kw - floor_kw.sum(axis=1))[:, None] - room_kw.cumsum(axis=1) + room_kw
    added_kw = np.empty(costs.shape)
    np.put_along_axis(added_kw, order, np.clip(left_kw, 0, room_kw), 1)
    return window.cost_eur(floor_kw + added_kw)


def _cleaned_kw(window: Window, model: Model, x: np.ndarray) -> np.ndarray:
    """Without the solver's noise, which would blur whether an episode is on."""
    assets = window.assets
    power_kw = np.clip(model.power_kw.value(x).T[..., None], assets.floor_kw, assets.cap_kw)
    for timers in assets.timers:
        own_kw = power_kw[:, timers.assets]
        engaged = own_kw > (timers.up_to_kw + timers.from_kw) / 2
        decided_kw = np.where(engaged, np.maximum(own_kw, timers.from_kw), np.minimum(own_kw, timers.up_to_kw))
        power_kw[:, timers.assets] = np.where(timers.held, own_kw, decided_kw)
    return power_kw[..., 0]
