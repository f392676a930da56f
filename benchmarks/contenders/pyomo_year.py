"""A house's year as a Pyomo LP with a variable for each flow from a source to a sink, on HiGHS.

It takes only the reading of the request from Commonwatt. It works in kWh, and has no variables for absent devices.
"""

import json
import math

import pyomo.environ as pyo

from commonwatt.contracts.reading import read_request
from commonwatt_services.household_operation.year.inputs import read_inputs
from commonwatt_services.household_operation.year.request import YearRequest


def run(body, ends=None, method="simplex"):
    """`ends` gives the least last value of some states."""
    inputs = read_inputs(read_request(YearRequest, json.loads(body), []))
    model = _model(inputs)
    for name, least in (ends or {}).items():
        if (states := model.component(name)) is not None:
            states[inputs.horizon.steps - 1].setlb(least)
    pyo.assert_optimal_termination(pyo.SolverFactory("appsi_highs").solve(model, options={"solver": method}))
    return {"cost_eur": pyo.value(model.cost)}


def _hour_of(building):
    """ISO 13790, annex C: the mass and the room after one hour, for numbers and for Pyomo's variables."""
    floor, windows, vents = building.floor_area_m2, building.window_loss_w_per_k, building.ventilation_loss_w_per_k
    mass_area, area, gains = building.mass_area_factor * floor, 4.5 * floor, building.internal_gains_w_per_m2 * floor
    capacity, h_ms, h_is = building.heat_capacity_j_per_m2_k * floor / 3600, 9.1 * mass_area, 3.45 * area
    h_em, h1 = 1 / (1 / building.opaque_loss_w_per_k - 1 / h_ms), 1 / (1 / vents + 1 / h_is)
    h3 = 1 / (1 / (h1 + windows) + 1 / h_ms)
    half = (h3 + h_em) / 2

    def hour(before, heat_kw, outdoor, air, solar_kw, after=None):
        radiant, to_air = gains / 2 + 1000 * solar_kw, gains / 2 + 1000 * heat_kw
        x = (1 - mass_area / area - windows / (9.1 * area)) * radiant + windows * outdoor + h1 * (air + to_air / vents)
        mass = before * (capacity - half) + mass_area / area * radiant + h_em * outdoor + h3 * x / (h1 + windows)
        mass = mass / (capacity + half)
        surface = (h_ms * ((mass if after is None else after) + before) / 2 + x) / (h_ms + windows + h1)
        return mass, (h_is * surface + vents * air + to_air) / (h_is + vents)

    return hour


def _thermostat(hour, mass, weather, bands, cools):
    for conditions, (low, high) in zip(weather, bands, strict=True):
        free, warmed = hour(mass, 0, *conditions)[1], hour(mass, 1, *conditions)[1]
        heat = ((max(low, min(free, high) if cools else free)) - free) / (warmed - free)
        mass, room = hour(mass, heat, *conditions)
        yield mass, room, heat


def _model(inputs):
    request, steps = inputs.request, inputs.horizon.steps
    heating, like_flex, cools = request.heating, request.like_flex, inputs.cooling.power_kw > 0
    weather = list(zip(inputs.outdoor_c.tolist(), inputs.air_supply_c.tolist(), inputs.solar_kw.tolist(), strict=True))
    bands = list(zip(inputs.min_c.tolist(), inputs.max_c.tolist(), strict=True))
    water, pv, base = inputs.hot_water_kw.tolist(), inputs.pv_kw.tolist(), inputs.appliances_kw.tolist()
    home, drive = inputs.plugged_in.tolist(), inputs.driving_kw.tolist()
    hour = _hour_of(request.building)
    dark = [(weather[0][0], weather[t % steps][1], 0) for t in range(100)]
    *_, (start, _, _) = _thermostat(hour, 15, dark, [(bands[0][0], bands[t % steps][1]) for t in range(100)], cools)
    _, usual, demand = zip(*_thermostat(hour, start, weather, bands, cools), strict=True)

    def cop(t, lift):
        flow, source = heating.supply_temperature_c + lift, weather[t][0] if heating.kind == "air_heat_pump" else 10
        return min(max(heating.carnot_factor * (flow + 273.15) / (flow - source), 1), 18) if is_pump else 1

    is_pump = heating.kind.endswith("heat_pump")
    divisor = heating.carnot_factor if inputs.burns_fuel else min(cop(t, 0) for t in range(steps))
    power = heating.max_power_kw or math.ceil(math.ceil(2 * (max(0, *demand) + max(water))) / 2 / divisor * 10) / 10

    model = pyo.ConcreteModel()
    model.rows = pyo.ConstraintList()
    add = model.rows.add

    def variable(name, present=True, lower=0, upper=None):
        if not present:
            return [0] * steps
        model.add_component(name, pyo.Var(range(steps), bounds=(lower, upper)))
        return model.component(name)

    battery, car = inputs.battery, inputs.vehicle
    has = {"grid": True, "load": True, "pv": any(pv), "battery": battery.capacity_kwh, "vehicle": car.capacity_kwh}
    routes = {"grid": "load battery vehicle", "pv": "load battery vehicle grid", "battery": "load vehicle"}
    routes["vehicle"] = "load battery" if inputs.bidirectional else ""
    flows = {
        (source, sink): variable(f"{source}_to_{sink}")
        for source, sinks in routes.items()
        for sink in sinks.split()
        if has[source] and has[sink]
    }
    leaving = {name: [flow for (source, _), flow in flows.items() if source == name] for name in has}
    reaching = {name: [flow for (_, sink), flow in flows.items() if sink == name] for name in has}
    tanks = [
        (
            tank,
            variable(f"{name}_tank_c", tank.litres, tank.min_c, tank.max_c),
            variable(f"{name}_in", tank.litres),
            variable(f"{name}_out", tank.litres),
        )
        for name, tank in (("space", inputs.space_tank), ("water", inputs.water_tank))
    ]
    (_, _, space_in, space_out), (_, _, water_in, water_out) = tanks
    mass, room, direct = variable("mass", upper=100), variable("room"), variable("direct")
    used, cooling = variable("used", upper=power), variable("cooling", cools, upper=inputs.cooling.power_kw)
    element = variable("element", inputs.element.power_kw, upper=inputs.element.power_kw)
    level = variable("battery_level_kwh", has["battery"], upper=battery.capacity_kwh)
    car_level = variable("vehicle_level_kwh", has["vehicle"], upper=car.capacity_kwh)

    costs = []
    for t in range(steps):
        out, into = ({name: sum(f[t] for f in each) for name, each in side.items()} for side in (leaving, reaching))
        after, air = hour(mass[t - 1] if t else start, direct[t] + space_out[t] - cooling[t], *weather[t], mass[t])
        add(mass[t] == after)
        add(room[t] == air)
        low, high = bands[t]
        room[t].setlb(low if usual[t] < low + 3 else usual[t] - 3)
        if cools and low + 3 <= usual[t] <= high + 0.01:
            room[t].setub(high)
        else:
            room[t].setub(min(usual[t] + 3, high) if cools and not like_flex else usual[t] + 3)

        for tank, celsius, charged, drawn in tanks:
            if tank.litres:
                loss = tank.loss_w_per_m2_k * round(4 * math.pi * (tank.litres / 1000 / math.pi) ** (2 / 3), 2) / 1000
                gained = charged[t] - loss * (celsius[t] - tank.surrounding_c) if t or not like_flex else 0
                add(
                    tank.litres * 4.2 / 3600 * (celsius[t] - (celsius[t - 1] if t else tank.start_c))
                    == gained - drawn[t]
                )
        if inputs.water_tank.litres:
            water_out[t].setub(water[t])
        heat = direct[t] + water[t] - water_out[t]
        relief = element[t] / cop(t, 0) / (cop(t, 10) if like_flex else 1)
        add(used[t] == heat / cop(t, 0) + (space_in[t] + water_in[t]) / cop(t, 10) - relief)
        if is_pump and inputs.element.power_kw and not like_flex:
            add(element[t] <= heat)

        load = base[t] + cooling[t] / inputs.cooling.efficiency + element[t] / inputs.element.efficiency
        add(into["load"] == load + (0 if inputs.burns_fuel else used[t]))
        if has["pv"]:
            add(out["pv"] == pv[t] if like_flex else out["pv"] <= pv[t])
        if has["battery"]:
            drain = 2 - battery.discharge_efficiency if like_flex else 1 / battery.discharge_efficiency
            change = battery.charge_efficiency * into["battery"] - drain * out["battery"]
            add(level[t] == (level[t - 1] if t else 0) + change)
            add(into["battery"] <= battery.max_charge_kw)
            add(out["battery"] <= battery.max_discharge_kw)
        if has["vehicle"]:
            change = car.charge_efficiency * into["vehicle"] - (drive[t] + out["vehicle"]) / car.discharge_efficiency
            add(car_level[t] == (car_level[t - 1] if t else car.capacity_kwh) + change)
            add(into["vehicle"] <= home[t] * car.max_charge_kw)
            if inputs.bidirectional:
                add(out["vehicle"] <= home[t] * max(car.max_discharge_kw - drive[t], 0))
        if math.isfinite(inputs.max_import_kw):
            add(out["grid"] <= inputs.max_import_kw)

        costs.append(float(inputs.price[t]) * out["grid"] - float(inputs.feed_in_price[t]) * into["grid"])
        costs.append(float(inputs.fuel_price[t]) / heating.fuel_efficiency * used[t])
        if like_flex:
            costs.append(
                1e-5 * (into["battery"] + out["battery"]) + 9e-6 * (into["vehicle"] + out["vehicle"] + drive[t])
            )
            costs.append(5e-6 * element[t] + 3e-6 * (space_in[t] + space_out[t] + water_in[t] + water_out[t]))
    model.cost = pyo.Objective(expr=pyo.quicksum(costs))
    return model
