"""A battery's days in Pyomo on HiGHS: one MILP for each civil day, with a binary for each step's direction."""

import json
from datetime import datetime, timedelta
from itertools import groupby
from typing import Any
from zoneinfo import ZoneInfo

import pyomo.environ as pyo
from pyomo.contrib.appsi.solvers import Highs

#: HiGHS's default gap and a time limit for each day both favour the peer: our gap is 0.
OPTIONS = {"threads": 1, "output_flag": False, "mip_rel_gap": 1e-4, "time_limit": 10.0}


def run(body: bytes) -> dict[str, Any]:
    request = json.loads(body)
    series, zone = request["prices_eur_per_mwh"], ZoneInfo(request["timezone"])
    start, step = datetime.fromisoformat(series["start"]), timedelta(minutes=series["step_minutes"])
    days = groupby(enumerate(series["values"]), lambda each: (start + each[0] * step).astimezone(zone).date())
    total_eur = bound_eur = stopped = 0.0
    for _, day in days:
        solver = Highs()
        solver.highs_options = OPTIONS
        solver.config.load_solution = False
        results = solver.solve(_model([price for _, price in day], series["step_minutes"] / 60, request["asset"]))
        if results.termination_condition.name not in ("optimal", "maxTimeLimit"):
            raise RuntimeError(f"Pyomo ended as {results.termination_condition.name}.")
        results.solution_loader.load_vars()
        stopped += results.termination_condition.name != "optimal"
        total_eur += results.best_feasible_objective
        bound_eur += results.best_objective_bound
    return {"total_eur": total_eur, "bound_eur": bound_eur, "stopped": stopped}


def _model(prices: list[float], hours: float, asset: dict[str, Any]) -> pyo.ConcreteModel:
    steps, power_mw, efficiency = range(len(prices)), asset["power_mw"], asset.get("efficiency", 1)
    wear, fee = asset.get("wear_eur_per_mwh", 0), asset.get("offtake_fee_eur_per_mwh", 0)
    model = pyo.ConcreteModel()
    model.charge, model.discharge = pyo.Var(steps, bounds=(0, power_mw)), pyo.Var(steps, bounds=(0, power_mw))
    model.stored = pyo.Var(steps, bounds=(0, asset["capacity_mwh"]))
    model.charges = pyo.Var(steps, domain=pyo.Binary)
    model.rules = pyo.ConstraintList()
    for at in steps:
        change = hours * (efficiency * model.charge[at] - model.discharge[at] / efficiency)
        model.rules.add(model.stored[at] == (model.stored[at - 1] if at else 0) + change)
        model.rules.add(model.charge[at] <= power_mw * model.charges[at])
        model.rules.add(model.discharge[at] <= power_mw * (1 - model.charges[at]))
    model.rules.add(model.stored[steps[-1]] == 0)
    earned = sum((prices[at] - wear) * model.discharge[at] - (prices[at] + fee) * model.charge[at] for at in steps)
    model.value = pyo.Objective(expr=hours * earned, sense=pyo.maximize)
    return model
