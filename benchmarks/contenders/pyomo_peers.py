"""Peer-to-peer trading as one Pyomo QP per step on HiGHS.

The model is built once, and stays in the solver while its bounds change from step to step. It has one variable for each
pair of a producer and a consumer, and reads each peer's price from a dual. Ties among trades and prices stay unsettled.
"""

import json
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.solver.solvers.highs import Highs

OPTIONS = {"threads": 1, "output_flag": False}


def run(body: bytes) -> dict[str, Any]:
    request = json.loads(body)
    peers, step_hours = request["peers"], request["time_parameters"]["timestep_minutes"] / 60
    model, solver, cost_eur = _model(peers), Highs(), 0.0
    for step in range(len(peers[0]["availability"]["max_availability"])):
        for peer, power_kw in zip(peers, model.power_kw.values(), strict=True):
            power_kw.bounds = tuple(
                peer["availability"][f"{end}_availability"][step]["value"] for end in ("min", "max")
            )
        results = solver.solve(model, solver_options=OPTIONS)
        results.solution_loader.get_duals()
        cost_eur += step_hours * results.incumbent_objective
        _watch_variables_only(solver)
    return {"value_eur": cost_eur, "gap": None, "stopped": False, "solver": "HiGHS active set"}


def _watch_variables_only(solver: Highs) -> None:
    """Or Pyomo looks through the whole model for changes before every solve."""
    updates = solver.config.auto_updates
    for name in list(updates):
        updates[name] = name == "update_vars"


def _model(peers: list[dict[str, Any]]) -> pyo.ConcreteModel:
    """Powers and trades are magnitudes."""
    by_id = {peer["id"]: peer for peer in peers}
    produces = {name: peer["availability"]["direction"] for name, peer in by_id.items()}
    dislike = {name: _dislike_eur_per_kwh(peer["product_differentiation_parcel"]) for name, peer in by_id.items()}
    pairs = [
        (seller, buyer)
        for seller, peer in by_id.items()
        for buyer in peer["trading_partners"]
        if produces[seller] and not produces[buyer] and seller in by_id[buyer]["trading_partners"]
    ]
    model = pyo.ConcreteModel()
    model.power_kw, model.trade_kw = pyo.Var(list(by_id)), pyo.Var(pairs, within=pyo.NonNegativeReals)
    model.balance = pyo.Constraint(
        list(by_id),
        rule=lambda _, name: (
            model.power_kw[name] == pyo.quicksum(model.trade_kw[pair] for pair in pairs if name in pair)
        ),
    )

    def own_eur_per_hour(name: str) -> Any:
        cost, power_kw = by_id[name]["cost_function"], model.power_kw[name]
        return cost["a"] / 2 * power_kw**2 + (cost["b"] if produces[name] else -cost["b"]) * power_kw + cost["c"]

    model.eur_per_hour = pyo.Objective(
        expr=pyo.quicksum(own_eur_per_hour(name) for name in by_id)
        + pyo.quicksum(
            (dislike[seller][buyer] + dislike[buyer][seller]) * model.trade_kw[seller, buyer] for seller, buyer in pairs
        )
    )
    return model


def _dislike_eur_per_kwh(parcel: dict[str, Any]) -> dict[str, float]:
    criteria = list(zip(parcel["trade_coefficient"], parcel["trade_characteristic"], strict=True))
    return {
        partner: sum(coefficient * values[index] for coefficient, values in criteria)
        for index, partner in enumerate(parcel["trading_partners"])
    }
