"""The auction's greatest welfare in Pyomo on HiGHS: an LP for curves, and one MILP if the book has blocks.

Nothing keeps a block from being accepted at a loss, and no price is worked out. Curves must be in merit order and have
no minimum volumes, as in the generated book.
"""

import json
import time
from collections import defaultdict
from datetime import datetime, timedelta
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.appsi.solvers import Highs
from pyomo.core.expr import LinearExpression, MonomialTermExpression

#: Presolve spends longer on this many parallel columns than the solver needs for the whole model.
OPTIONS = {"threads": 1, "output_flag": False, "presolve": "off"}
METHODS = {
    "simplex": {"solver": "simplex"},
    "interior point": {"solver": "ipm"},
    "branch and cut": {"mip_rel_gap": 1e-4},
}
TIME_LIMIT_SECONDS = 180
_PERIOD = timedelta(minutes=15)


def run(body: bytes, method: str) -> dict[str, Any]:
    started = time.process_time()
    orders = json.loads(body)["orders"]
    decoded = time.process_time()
    model, solver = _model(orders), Highs()
    solver.highs_options = OPTIONS | METHODS[method] | {"time_limit": TIME_LIMIT_SECONDS}
    solver.config.load_solution = False
    results = solver.solve(model)
    ending, welfare_eur = results.termination_condition.name, results.best_feasible_objective
    if ending not in ("optimal", "maxTimeLimit"):
        raise RuntimeError(f"Pyomo ended as {ending}.")
    if welfare_eur is not None:
        results.solution_loader.load_vars()
    bound_eur = results.best_objective_bound
    is_bounded = welfare_eur is not None and bound_eur is not None
    return {
        "value_eur": welfare_eur,
        "bound_eur": bound_eur,
        "gap": abs(bound_eur - welfare_eur) / welfare_eur if is_bounded else None,
        "stopped": ending != "optimal",
        "solver": f"HiGHS {method}",
        "seconds_by_stage": {"decode": decoded - started, "clear": time.process_time() - decoded},
    }


def _model(orders: list[dict[str, Any]]) -> pyo.ConcreteModel:
    steps = [
        (curve["timestep"], -1 if order["is_offer"] else 1, step)
        for order in orders
        for curve in order["timestep_orders"]
        for step in curve["price_volume_curve"]
    ]
    model = pyo.ConcreteModel()
    model.step_kwh = pyo.Var(range(len(steps)), bounds=lambda _, index: (0, steps[index][2]["volume_max"]))
    welfare_terms, terms_by_stamp = [], defaultdict(list)
    for (stamp, sign, step), kwh in zip(steps, model.step_kwh.values(), strict=True):
        welfare_terms.append(MonomialTermExpression((sign * step["price"], kwh)))
        terms_by_stamp[stamp].append(MonomialTermExpression((sign, kwh)))
    for stamps, bought_kwh, price, ratio in _add_blocks(model, orders):
        welfare_terms.append(MonomialTermExpression((bought_kwh * price * len(stamps), ratio)))
        for stamp in stamps:
            terms_by_stamp[stamp].append(MonomialTermExpression((bought_kwh, ratio)))
    model.balance = pyo.Constraint(
        list(terms_by_stamp), rule=lambda _, stamp: LinearExpression(terms_by_stamp[stamp]) == 0
    )
    model.welfare_eur = pyo.Objective(expr=LinearExpression(welfare_terms), sense=pyo.maximize)
    return model


def _add_blocks(model: pyo.ConcreteModel, orders: list[dict[str, Any]]) -> list[tuple[list[str], float, float, Any]]:
    """For each place of each block: its stamps, the volume that it buys in each, its price and its ratio."""
    model.accepted, model.ratio = pyo.VarList(within=pyo.Binary), pyo.VarList(bounds=(0, 1))
    model.rules = pyo.ConstraintList()
    blocks = [(-1 if order["is_offer"] else 1, block) for order in orders for block in order.get("block_orders", [])]
    placed, ratios_of, rivals = [], defaultdict(list), defaultdict(list)
    for sign, block in blocks:
        (step,) = block["price_volume_curve"]
        for stamps in _places(block):
            ratio = accepted = model.accepted.add()
            if step["volume_min"] < step["volume_max"]:
                ratio = model.ratio.add()
                model.rules.add(ratio <= accepted)
                model.rules.add(step["volume_max"] * ratio >= step["volume_min"] * accepted)
            ratios_of[block["order_id"]].append(ratio)
            rivals[block.get("exclusive_group", block["order_id"])].append(accepted)
            placed.append((stamps, sign * step["volume_max"], step["price"], ratio))
    for choices in rivals.values():
        if len(choices) > 1:
            model.rules.add(sum(choices) <= 1)
    for _, block in blocks:
        # A loop's two blocks name each other, which makes their ratios equal.
        if linked := block.get("linked_order_id"):
            model.rules.add(sum(ratios_of[block["order_id"]]) <= sum(ratios_of[linked]))
    return placed


def _places(block: dict[str, Any]) -> list[list[str]]:
    if block.get("relation") != "flexible":
        return [block["timesteps"]]
    start, end = (datetime.fromisoformat(block[edge]) for edge in ("block_start", "block_end"))
    window = [(start + index * _PERIOD).isoformat() for index in range((end - start) // _PERIOD)]
    length = len(block["timesteps"])
    return [window[first : first + length] for first in range(len(window) - length + 1)]
