"""The cheapest plan, in which no device and no meter runs both ways in one hour."""

from dataclasses import dataclass, replace

import numpy as np

from commonwatt.context import Context
from commonwatt.solving.highs_solver import solve_with_highs
from commonwatt.solving.program import Infeasible
from commonwatt_services.household_operation.year.banded import solve_banded
from commonwatt_services.household_operation.year.house import House, Plan
from commonwatt_services.household_operation.year.model import YearModel, drain, year_model

_OVERLAP_KWH = 2e-5
#: After this many solves, every hour keeps its direction.
_FREE_ROUNDS = 3


@dataclass(frozen=True)
class Optimum:
    plan: Plan
    solver: str
    gap: float


def optimum_of(house: House, ends_like: Plan | None, context: Context, *, misses_expected: bool) -> Optimum:
    """Running both ways pays at negative prices, and where feeding in earns more than buying costs.

    Such hours are held to their net direction, and the year is solved again. The first solve bounds what that loses.
    """
    inputs, soft = house.inputs, misses_expected
    directions = {name: np.zeros(inputs.horizon.steps) for name in ("battery", "vehicle", "room", "grid")}
    tempting = (inputs.price < 0) | (inputs.feed_in_price < 0) | (inputs.feed_in_price > inputs.price)
    solvers: set[str] = set()
    bounds: list[float] = []
    while True:
        model = year_model(house, ends_like, directions, soft=soft)
        try:
            x, bound, solver = _solved(model, context)
        except Infeasible:
            if soft:
                raise
            soft = True
            continue
        solvers.add(solver)
        bounds.append(bound)
        plan = model.plan(x)
        pairs = _pairs(house, plan)
        overlaps = {name: (both > _OVERLAP_KWH) & (directions[name] == 0) for name, (both, _) in pairs.items()}
        if not any(hours.any() for hours in overlaps.values()):
            break
        for name, (_, forward) in pairs.items():
            held = overlaps[name] | (tempting & (overlaps[name].any() or len(bounds) > 1))
            held = (held | (len(bounds) >= _FREE_ROUNDS)) & (directions[name] == 0)
            directions[name] = np.where(held, np.where(forward, 1.0, -1.0), directions[name])
    value = model.objective.value(x)
    gap = max(value - bounds[0], 0) / max(abs(value), 0.01)
    return Optimum(_netted(house, plan), "+".join(sorted(solvers)), gap)


def _solved(model: YearModel, context: Context) -> tuple[np.ndarray, float, str]:
    program, objective = model.program, model.objective
    if found := solve_banded(program, objective, context):
        return *found, "banded"
    answer = solve_with_highs(program, objective, context)
    if answer is None or np.abs(program.matrix @ answer[0] - program.row_upper).max() > 1e-6:
        raise Infeasible
    x, prices = answer
    reduced = objective.linear - program.matrix.T @ prices
    bound = (
        objective.constant + program.row_upper @ prices + reduced @ np.where(reduced > 0, program.lower, program.upper)
    )
    return x, float(bound), "highs"


def _pairs(house: House, plan: Plan) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """How much runs both ways in each hour, and whether the hour had better run forward."""
    inputs, heating = house.inputs, plan.space_direct + plan.space_out
    pairs = {"room": (np.minimum(heating, plan.cooling), heating >= plan.cooling - _OVERLAP_KWH)}
    for name in ("battery", "vehicle"):
        charge, discharge = getattr(plan, f"{name}_charge"), getattr(plan, f"{name}_discharge")
        gained = charge * getattr(inputs, name).charge_efficiency - discharge * drain(house, name)
        pairs[name] = np.minimum(charge, discharge), gained >= -_OVERLAP_KWH
    if not house.like_flex:  # FLEX meters its PV apart from the house
        used = plan.bought - plan.sold + inputs.pv_kw - plan.curtailed
        spare = np.minimum(inputs.pv_kw - used, inputs.max_export_kw)
        paid_to_buy = -inputs.price * np.minimum(used, inputs.max_import_kw) > inputs.feed_in_price.clip(min=0) * spare
        both = np.maximum(np.minimum(plan.bought, plan.sold), plan.sold + plan.curtailed - inputs.pv_kw)
        pairs["grid"] = both, (spare <= _OVERLAP_KWH) | paid_to_buy
    return pairs


def _netted(house: House, plan: Plan) -> Plan:
    """Without the trace of buying and selling at once that an interior point leaves."""
    both = np.minimum(plan.bought, plan.sold) * (house.inputs.feed_in_price <= house.inputs.price)
    return replace(plan, bought=plan.bought - both, sold=plan.sold - both)
