"""A day as one Pyomo MILP, in which binaries place the window too. It shares nothing with the product."""

import pyomo.environ as pyo
from pyomo.contrib.appsi.solvers import Highs


def best_eur(prices, hours, asset, window_steps=None, load_factors=None):
    steps, width = range(len(prices)), min(window_steps or len(prices), len(prices))
    places = range(len(prices) - width + 1)
    model = pyo.ConcreteModel()
    model.rules = pyo.ConstraintList()
    model.opens = pyo.Var(places, domain=pyo.Binary)
    model.rules.add(sum(model.opens.values()) == 1)
    is_open = [sum(model.opens[first] for first in places if first <= at < first + width) for at in steps]
    model.up, model.down = pyo.Var(steps, bounds=(0, None)), pyo.Var(steps, bounds=(0, None))
    model.flag = pyo.Var(steps, domain=pyo.Binary)
    for at in steps:
        model.rules.add(model.up[at] + model.down[at] <= 20 * is_open[at])
    kind = {"storage": _storage, "load": _load, "generator": _generator, "renewable": _renewable}[asset["type"]]
    extra_eur = kind(model, steps, hours, asset | {"load_factors": load_factors})
    sold_eur = sum(hours * prices[at] * (model.up[at] - model.down[at]) for at in steps)
    model.value = pyo.Objective(expr=sold_eur + extra_eur, sense=pyo.maximize)
    solver = Highs()
    solver.highs_options = {"output_flag": False, "mip_rel_gap": 0, "mip_feasibility_tolerance": 1e-9}
    return solver.solve(model).best_feasible_objective


def _storage(model, steps, hours, asset):
    efficiency, capacity = asset.get("efficiency", 1), asset["capacity_mwh"]
    stored = start = asset.get("soc_init", 0) * capacity
    for at in steps:
        model.rules.add(model.up[at] <= asset["power_mw"] * model.flag[at])
        model.rules.add(model.down[at] <= asset["power_mw"] * (1 - model.flag[at]))
        stored = stored + hours * (model.down[at] * efficiency - model.up[at] / efficiency)
        model.rules.add((0, stored, capacity))
    model.rules.add(stored == start)
    sold, bought = hours * sum(model.up.values()), hours * sum(model.down.values())
    if asset.get("max_cycles_per_day") is not None:
        model.rules.add(sold / efficiency <= asset["max_cycles_per_day"] * capacity)
    return -asset.get("wear_eur_per_mwh", 0) * sold - asset.get("offtake_fee_eur_per_mwh", 0) * bought


def _load(model, steps, hours, asset):
    for at in steps:
        model.rules.add((asset["min_mw"], asset["baseline_mw"] - model.up[at] + model.down[at], asset["max_mw"]))
    model.rules.add(sum(model.up.values()) == sum(model.down.values()))
    return 0


def _generator(model, steps, hours, asset):
    for at in steps:
        output = asset["baseline_mw"] + model.up[at] - model.down[at]
        model.rules.add(output >= asset["min_mw"] * model.flag[at])
        model.rules.add(output <= asset["max_mw"] * model.flag[at])
        if not asset["may_stop"]:
            model.flag[at].fix(1)
    outside = int(asset["baseline_mw"] > 0 or not asset["may_stop"])
    running = [outside, *model.flag.values(), outside]
    model.starts = pyo.Var(range(len(steps) + 1), bounds=(0, 1))
    for at, start in model.starts.items():
        model.rules.add(start >= running[at + 1] - running[at])
    more = hours * (sum(model.up.values()) - sum(model.down.values()))
    return -asset["running_cost_eur_per_mwh"] * more - asset["start_up_cost_eur"] * sum(model.starts.values())


def _renewable(model, steps, hours, asset):
    for at in steps:
        model.up[at].setub(0)
        model.down[at].setub(asset["capacity_mw"] * asset["load_factors"][at])
    return -hours * asset["subsidy_eur_per_mwh"] * sum(model.down.values())
