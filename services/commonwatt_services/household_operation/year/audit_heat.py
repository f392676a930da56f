"""The audit of a run's heat: the building by the balances of its three nodes, the tanks, and what heats them."""

import numpy as np

from commonwatt.audit import Auditor
from commonwatt_services.household_operation.year.inputs import Inputs
from commonwatt_services.household_operation.year.result import YearResult

Hours = dict[str, np.ndarray]


def audit_building(inputs: Inputs, start_mass_c: float, hours: Hours, auditor: Auditor) -> None:
    """The air's balance gives the surface's temperature. Then that of the surface and that of the mass must hold."""
    building, room_c, mass_c = inputs.request.building, hours["room_c"], hours["mass_c"]
    floor, windows, vents = building.floor_area_m2, building.window_loss_w_per_k, building.ventilation_loss_w_per_k
    to_air, to_mass = 3.45 * 4.5 * floor, 9.1 * building.mass_area_factor * floor
    walls = building.opaque_loss_w_per_k * to_mass / (to_mass - building.opaque_loss_w_per_k)
    half_gains_w, mass_share = building.internal_gains_w_per_m2 * floor / 2, building.mass_area_factor / 4.5
    radiant_w = half_gains_w + 1000 * inputs.solar_kw
    before_c = np.append(start_mass_c, mass_c[:-1])
    mean_c = (before_c + mass_c) / 2

    air_gain_w = half_gains_w + 1000 * (hours["room_heating_kwh"] - hours["room_cooling_kwh"])
    surface_c = room_c - (air_gain_w + vents * (inputs.air_supply_c - room_c)) / to_air
    surface_w = radiant_w * (1 - mass_share - windows / (9.1 * 4.5 * floor)) + windows * (inputs.outdoor_c - surface_c)
    surface_w += to_air * (room_c - surface_c) + to_mass * (mean_c - surface_c)
    auditor.equal("building", "The balance of the surfaces, in K", surface_w / (to_air + to_mass + windows), 0)
    mass_w = radiant_w * mass_share + walls * (inputs.outdoor_c - mean_c) + to_mass * (surface_c - mean_c)
    auditor.equal("building", "mass_c", mass_c, before_c + mass_w * 3600 / (building.heat_capacity_j_per_m2_k * floor))


def audit_tanks(inputs: Inputs, hours: Hours, auditor: Auditor, *, is_optimum: bool) -> None:
    like_flex = inputs.request.like_flex
    for name, tank in (("space", inputs.space_tank), ("water", inputs.water_tank)):
        celsius, net = hours[f"{name}_tank_c"], hours[f"{name}_tank_in_kwh"] - hours[f"{name}_tank_out_kwh"]
        kwh_per_k, before_c = tank.litres * 4200 / 3.6e6, np.append(tank.start_c or 0.0, celsius[:-1])
        kw_per_k = tank.loss_w_per_m2_k * round(4 * np.pi ** (1 / 3) * tank.litres ** (2 / 3) / 100, 2) / 1000
        lost = kw_per_k * ((before_c if like_flex and not is_optimum else celsius) - tank.surrounding_c)
        if like_flex and is_optimum:
            lost[0] = 0
        elif like_flex and name == "space":
            lost[:] = 0
        scale = max(kwh_per_k, 1)
        auditor.equal("tanks", f"{name}_tank_c", (kwh_per_k * (celsius - before_c) - net + lost) / scale, 0)
        content = hours[f"{name}_tank_content_kwh"]
        auditor.equal("tanks", f"{name}_tank_content_kwh", content / scale, kwh_per_k * (celsius + 273.15) / scale)
        auditor.at_most("limits", f"{name}_tank_c", celsius, tank.max_c)
    auditor.equal("heat", "room_heating_kwh", hours["room_heating_kwh"], _sum(hours, "space_direct space_tank_out"))
    auditor.equal("heat", "hot water", _sum(hours, "water_direct water_tank_out hot_water_missed"), inputs.hot_water_kw)


def audit_heating(inputs: Inputs, result: YearResult, hours: Hours, auditor: Auditor, *, is_optimum: bool) -> None:
    heating, element = inputs.request.heating, hours["element_kwh"]
    cop, tank_cop = (_cop(inputs, heating.supply_temperature_c + extra) for extra in (0, 10))
    for side in ("space", "water"):
        auditor.equal("heat", f"{side}_cop", [hours[f"{side}_cop"], hours[f"{side}_tank_cop"]], [cop, tank_cop])
    auditor.equal("heat", "element_kwh", element, _sum(hours, "element_space element_water"))
    cooling = hours["room_cooling_kwh"]
    auditor.equal("heat", "cooling", hours["cooling_electricity_kwh"] * inputs.cooling.efficiency, cooling)

    direct = _sum(hours, "space_direct water_direct")
    needed = direct / cop + _sum(hours, "space_tank_in water_tank_in") / tank_cop
    if not result.like_flex:
        needed -= element / cop
        if heating.kind.endswith("heat_pump"):
            auditor.at_most("heat", "element_kwh", element, direct)
    elif is_optimum:
        needed -= element / cop / tank_cop
    else:
        needed -= hours["element_space_kwh"] / cop + hours["element_water_kwh"] / tank_cop
    auditor.equal("heat", "fuel_kwh", hours["fuel_kwh"] * heating.fuel_efficiency, needed * inputs.burns_fuel)
    electricity = _sum(hours, "space_electricity water_electricity")
    auditor.equal("heat", "The heating's electricity", electricity, needed * (not inputs.burns_fuel))
    if is_optimum or not result.like_flex:
        auditor.at_most("limits", "The heating's power", needed, heating.max_power_kw or result.heating_power_kw)
        auditor.at_most("limits", "element_kwh", element, inputs.element.power_kw)
        auditor.at_most("limits", "room_cooling_kwh", cooling, inputs.cooling.power_kw)


def _cop(inputs: Inputs, flow_c: float) -> np.ndarray:
    heating = inputs.request.heating
    if heating.kind in ("fuel", "electric"):
        return np.ones_like(inputs.outdoor_c)
    lift_k = flow_c - np.where(heating.kind == "ground_heat_pump", 10, inputs.outdoor_c)
    return 1 / np.clip(lift_k / (heating.carnot_factor * (flow_c + 273.15)), 1 / 18, 1)


def _sum(hours: Hours, names: str) -> np.ndarray:
    return np.sum([hours[f"{name}_kwh"] for name in names.split()], axis=0)
