"""From a plan to the result's variables, their sums, and the limits that it misses."""

from datetime import date

import numpy as np

from commonwatt.contracts.fields import rounded
from commonwatt.contracts.horizon import Horizon
from commonwatt.contracts.local_time import day_start
from commonwatt_services.household_operation.year.house import House, Plan, tank_constants
from commonwatt_services.household_operation.year.result import FLOWS, STATES, Run

Hours = dict[str, np.ndarray]
#: The part of the request, its field, and the unit.
Limit = tuple[str, str, str]

_SMALLEST_MISS = 5e-5
#: The EUR per kWh that FLEX adds to its optimum's cost, to break ties.
_FLEX_TIES = {
    "battery_charge_kwh": 1e-5,
    "battery_discharge_kwh": 1e-5,
    "vehicle_charge_kwh": 9e-6,
    "vehicle_discharge_kwh": 9e-6,
    "element_kwh": 5e-6,
} | {f"{tank}_tank_{way}_kwh": 3e-6 for tank in ("space", "water") for way in ("in", "out")}


def hours_of(house: House, plan: Plan, booked_as: Hours | None = None) -> Hours:
    inputs = house.inputs
    heating = plan.space_direct + plan.space_out
    room_c, mass_c = house.thermal.temperatures(house.start_mass_c, heating - plan.cooling)
    tap = inputs.hot_water_kw - plan.water_out - plan.water_missed
    space = plan.space_direct / house.cop + plan.space_in / house.tank_cop
    water = tap / house.cop + plan.water_in / house.tank_cop
    parts = (plan.space_direct, tap) if house.element_is_direct else (space, water)
    element_space = plan.element * np.clip(parts[0] / np.maximum(parts[0] + parts[1], 1e-12), 0, 1)
    space -= element_space * house.element_relief
    water -= (plan.element - element_space) * house.element_relief
    electric, cooling = not inputs.burns_fuel, plan.cooling / inputs.cooling.efficiency
    load = inputs.appliances_kw + cooling + plan.element / inputs.element.efficiency + electric * (space + water)
    hours = {
        "solar_gain_kwh": inputs.solar_kw,
        "room_heating_kwh": heating,
        "room_cooling_kwh": plan.cooling,
        "cooling_electricity_kwh": cooling,
        "space_direct_kwh": plan.space_direct,
        "space_electricity_kwh": electric * space,
        "hot_water_kwh": inputs.hot_water_kw,
        "water_direct_kwh": tap,
        "water_electricity_kwh": electric * water,
        "element_kwh": plan.element,
        "element_space_kwh": element_space,
        "element_water_kwh": plan.element - element_space,
        "pv_kwh": inputs.pv_kw,
        "pv_to_grid_kwh": plan.sold,
        "battery_charge_kwh": plan.battery_charge,
        "battery_discharge_kwh": plan.battery_discharge,
        "driving_kwh": inputs.driving_kw,
        "vehicle_charge_kwh": plan.vehicle_charge,
        "vehicle_discharge_kwh": inputs.driving_kw - plan.driving_missed + plan.vehicle_discharge,
        "appliances_kwh": inputs.appliances_kw,
        "load_kwh": load,
        "import_kwh": plan.bought,
        "export_kwh": plan.sold,
        "fuel_kwh": inputs.burns_fuel * (space + water) / inputs.request.heating.fuel_efficiency,
        "pv_curtailed_kwh": plan.curtailed,
        "hot_water_missed_kwh": plan.water_missed,
        "driving_missed_kwh": plan.driving_missed,
        "outdoor_c": inputs.outdoor_c,
        "room_c": room_c,
        "mass_c": mass_c,
        "cooling_cop": np.full(len(load), inputs.cooling.efficiency),
        "battery_level_kwh": plan.battery_level,
        "vehicle_level_kwh": plan.vehicle_level,
        "electricity_eur_per_kwh": inputs.price,
        "feed_in_eur_per_kwh": inputs.feed_in_price,
        "fuel_eur_per_kwh": inputs.fuel_price,
    }
    for name, tank in (("space", inputs.space_tank), ("water", inputs.water_tank)):
        celsius = getattr(plan, f"{name}_tank_c")
        hours |= {f"{name}_tank_{way}_kwh": getattr(plan, f"{name}_{way}") for way in ("in", "out")}
        hours |= {f"{name}_tank_c": celsius, f"{name}_tank_content_kwh": tank_constants(tank)[0] * (celsius + 273.15)}
        hours |= {f"{name}_cop": house.cop, f"{name}_tank_cop": house.tank_cop}
    hours |= _routes(inputs.pv_kw - plan.sold - plan.curtailed, load, plan) | (booked_as or {})
    return {name: hours[name].round(6) + 0.0 for name in (*FLOWS, *STATES)}


def _routes(pv_used: np.ndarray, load: np.ndarray, plan: Plan) -> Hours:
    """Each source in turn serves the load first. Who serves whom changes no cost."""
    wanted = {"load": load, "battery": plan.battery_charge, "vehicle": plan.vehicle_charge}
    sources = {"pv": pv_used, "battery": plan.battery_discharge, "vehicle": plan.vehicle_discharge, "grid": plan.bought}
    routes = {}
    for source, left in sources.items():
        for sink in wanted:
            if sink != source:
                routes[f"{source}_to_{sink}_kwh"] = moved = np.maximum(np.minimum(left, wanted[sink]), 0)
                left, wanted[sink] = left - moved, wanted[sink] - moved
    return routes


def months_of(horizon: Horizon) -> dict[str, int]:
    """Each month's name and its first hour."""
    first = horizon.clock_at(0)
    months = {f"{first:%Y-%m}": 0}
    for count in range(first.month, first.month + 13):
        begins = date(first.year + count // 12, count % 12 + 1, 1)
        if (hour := -((horizon.start - day_start(begins, horizon.zone)) // 3600)) < horizon.steps:
            months[f"{begins:%Y-%m}"] = hour
    return months


def run_of(house: House, hours: Hours, *, with_flex_ties: bool = False) -> Run:
    inputs, firsts = house.inputs, list(months_of(house.inputs.horizon).values())
    cost = inputs.price * hours["import_kwh"] - inputs.feed_in_price * hours["export_kwh"]
    cost += inputs.fuel_price * hours["fuel_kwh"]
    if with_flex_ties:
        cost += sum(price * hours[name] for name, price in _FLEX_TIES.items())
    summed = {name: hours[name] for name in FLOWS} | {"cost_eur": cost}
    return Run(
        cost_eur=rounded(cost.sum()),
        peak_import_kw=rounded(hours["import_kwh"].max()),
        totals={name: rounded(hours[name].sum()) for name in FLOWS},
        monthly={name: np.add.reduceat(values, firsts).round(6) + 0.0 for name, values in summed.items()},
        hourly=hours,
    )


def misses_of(house: House, hours: Hours) -> dict[Limit, np.ndarray]:
    """By how much each limit is missed in each hour. A limit that is always kept is left out."""
    inputs, comfort = house.inputs, house.inputs.request.comfort
    misses = {
        ("grid", "max_import_kw", "kW"): hours["import_kwh"] - inputs.max_import_kw,
        ("vehicle", "speed_km_per_h", "kWh"): hours["driving_missed_kwh"],
        ("hot_water", "hot_water_kw", "kWh"): hours["hot_water_missed_kwh"],
        ("space_heating_tank", "min_c", "K"): inputs.space_tank.min_c - hours["space_tank_c"],
        ("hot_water_tank", "min_c", "K"): inputs.water_tank.min_c - hours["water_tank_c"],
    }
    too_warm_k = (hours["room_c"] - inputs.max_c) * (inputs.cooling.power_kw > 0)
    for field, off_k in (("min_c", inputs.min_c - hours["room_c"]), ("max_c", too_warm_k)):
        away = ~inputs.at_home & (getattr(comfort, f"away_{field}") is not None)
        misses |= {("room", field, "K"): off_k * ~away, ("room", f"away_{field}", "K"): off_k * away}
    return {
        limit: np.where(amounts > _SMALLEST_MISS, amounts, 0.0)
        for limit, amounts in misses.items()
        if amounts.max() > _SMALLEST_MISS
    }
