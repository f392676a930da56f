"""The day's cost as the MILP of U2Demo deliverable 4.1, sections 4.2.1.5 and 4.2.2, in Pyomo on HiGHS.

One binary per store and step keeps charging and discharging apart. Unlike in the paper, the heat pump is a load, a step
uses its own outdoor temperature, the EV's target is a constraint, and no load may be shed.
"""

from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.appsi.solvers import Highs

from benchmarks.contenders.day import Day, Rooms, Stores, read_day

#: ZI rounding is off by default. It completes a relaxation without overlaps at once, and so saves most of the time.
OPTIONS = {"threads": 1, "output_flag": False, "mip_heuristic_run_zi_round": True}
METHODS = {
    "simplex": {"mip_lp_solver": "simplex"},
    "interior point": {"mip_lp_solver": "ipm"},
}


def run(body: bytes, method: str = "simplex") -> dict[str, Any]:
    model = _model(read_day(body))
    solver = Highs()
    solver.highs_options = OPTIONS | METHODS[method]
    results = solver.solve(model)
    if results.termination_condition.name != "optimal":
        raise RuntimeError(f"Pyomo ended as {results.termination_condition.name}.")
    cost_eur = results.best_feasible_objective
    gap = abs(cost_eur - results.best_objective_bound) / abs(cost_eur)
    return {"cost_eur": cost_eur, "gap": gap, "solver": f"HiGHS branch and cut, {method}"}


def _model(day: Day) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    steps, homes = (range(size) for size in day.load_kw.shape)
    load_kw, pv_kw = day.load_kw.tolist(), day.pv_kw.tolist()
    model.pv_kw = pyo.Var(steps, homes, bounds=lambda _, step, home: (0, pv_kw[step][home]))
    model.offtake_kw = pyo.Var(steps, homes, within=pyo.NonNegativeReals)
    model.injection_kw = pyo.Var(steps, homes, within=pyo.NonNegativeReals)
    model.import_kw = pyo.Var(steps, bounds=(0, day.import_limit_kw))
    model.export_kw = pyo.Var(steps, bounds=(0, day.export_limit_kw))
    model.battery = pyo.Block(rule=lambda block: _add_stores(block, day.batteries, day.step_hours))
    model.vehicle = pyo.Block(rule=lambda block: _add_stores(block, day.vehicles, day.step_hours))
    model.room = pyo.Block(rule=lambda block: _add_rooms(block, day.rooms))

    @model.Constraint(steps, homes)
    def home_balance(model, step, home):
        at, battery, vehicle = (step, home), model.battery, model.vehicle
        given_kw = model.offtake_kw[at] + model.pv_kw[at] + battery.discharge_kw[at] + vehicle.discharge_kw[at]
        taken_kw = model.injection_kw[at] + model.room.power_kw[at] + battery.charge_kw[at] + vehicle.charge_kw[at]
        return given_kw - taken_kw == load_kw[step][home]

    @model.Constraint(steps)
    def community_balance(model, step):
        net_kw = pyo.quicksum(model.offtake_kw[step, home] - model.injection_kw[step, home] for home in homes)
        return net_kw == model.import_kw[step] - model.export_kw[step]

    fee, supply, resale = day.fee_eur_per_kwh, day.supply_eur_per_kwh.tolist(), day.resale_eur_per_kwh.tolist()
    eur_per_hour = fee * pyo.quicksum(model.offtake_kw.values()) + pyo.quicksum(
        (supply[step] - fee) * model.import_kw[step] - resale[step] * model.export_kw[step] for step in steps
    )
    model.bill_eur = pyo.Objective(expr=day.step_hours * eur_per_hour)
    return model


def _as_lists(arrays):
    """Pyomo builds expressions faster from Python's floats than from NumPy's."""
    return type(arrays)(**{name: values.tolist() for name, values in vars(arrays).items()})


def _add_stores(block: pyo.Block, stores: Stores, step_hours: float) -> None:
    steps, homes = (range(size) for size in stores.available.shape)
    stores = _as_lists(stores)
    plugged_in = [(step, home) for step in steps for home in homes if stores.available[step][home]]

    def power_bounds(_, step, home):
        return 0, stores.power_kw[home] * stores.available[step][home]

    def energy_bounds(_, step, home):
        return (stores.target_kwh if step == steps[-1] else stores.floor_kwh)[home], stores.ceiling_kwh[home]

    block.charge_kw = pyo.Var(steps, homes, bounds=power_bounds)
    block.discharge_kw = pyo.Var(steps, homes, bounds=power_bounds)
    block.energy_kwh = pyo.Var(steps, homes, bounds=energy_bounds)
    block.charging = pyo.Var(plugged_in, within=pyo.Binary)

    def charged_kwh(step, home):
        return step_hours * stores.efficiency[home] * block.charge_kw[step, home]

    def discharged_kwh(step, home):
        return step_hours / stores.efficiency[home] * block.discharge_kw[step, home]

    @block.Constraint(steps, homes)
    def stored_energy(block, step, home):
        before_kwh = block.energy_kwh[step - 1, home] if step else stores.initial_kwh[home]
        return block.energy_kwh[step, home] == before_kwh + charged_kwh(step, home) - discharged_kwh(step, home)

    @block.Constraint(plugged_in)
    def charges_only_when_charging(block, step, home):
        return block.charge_kw[step, home] <= stores.power_kw[home] * block.charging[step, home]

    @block.Constraint(plugged_in)
    def discharges_only_otherwise(block, step, home):
        return block.discharge_kw[step, home] <= stores.power_kw[home] * (1 - block.charging[step, home])

    @block.Constraint(homes)
    def cycles(_, home):
        moved_kwh = pyo.quicksum(charged_kwh(step, home) + discharged_kwh(step, home) for step in steps)
        return moved_kwh <= 2 * stores.capacity_kwh[home] * stores.max_cycles[home]


def _add_rooms(block: pyo.Block, rooms: Rooms) -> None:
    steps, homes = (range(size) for size in rooms.outdoor_celsius.shape)
    rooms = _as_lists(rooms)
    block.power_kw = pyo.Var(steps, homes, bounds=lambda _, step, home: (0, rooms.power_kw[home]))
    block.celsius = pyo.Var(
        steps, homes, bounds=lambda _, step, home: (rooms.min_celsius[home], rooms.max_celsius[home])
    )

    @block.Constraint(steps, homes)
    def temperature(block, step, home):
        before = block.celsius[step - 1, home] if step else rooms.initial_celsius[home]
        steady = rooms.outdoor_celsius[step][home] + rooms.kelvins_per_kw[home] * block.power_kw[step, home]
        return block.celsius[step, home] == rooms.inertia[home] * before + (1 - rooms.inertia[home]) * steady
