"""The reference rules as FLEX-Operation has them, with their faults."""

import numpy as np

from commonwatt.errors import Rejected
from commonwatt_services.household_operation.year.house import House, Plan, tank_constants


def flex_reference_plan(house: House) -> tuple[Plan, dict[str, np.ndarray]]:
    """The plan, and the hourly variables in which FLEX's books differ from what follows from it."""
    inputs, power, hours = house.inputs, house.power_kw, house.inputs.horizon.steps
    battery, vehicle, element, tank = inputs.battery, inputs.vehicle, inputs.element, inputs.water_tank
    electric = 0.0 if inputs.burns_fuel else 1.0
    heating_kw, cooling_kw = np.maximum(house.demand_kw, 0), np.maximum(-house.demand_kw, 0)
    backup_kw = np.maximum(heating_kw - power * house.cop, 0)
    space_kw, water_kw = electric * (heating_kw - backup_kw) / house.cop, electric * inputs.hot_water_kw / house.cop
    load_kw = inputs.appliances_kw + space_kw + water_kw + backup_kw + cooling_kw / inputs.cooling.efficiency
    driven_kw = inputs.driving_kw / vehicle.discharge_efficiency

    capacity, loss = tank_constants(tank)
    if loss > capacity:
        raise Rejected(
            "hot_water_tank.loss_w_per_m2_k",
            f"At {tank.loss_w_per_m2_k:g}, {tank.litres:g} litres lose all their heat in under an hour, which FLEX's "
            "hourly steps cannot follow. Check both: an insulated tank has 0.2 to 1.",
        )
    level, car_level, tank_c, rows = battery.capacity_kwh, vehicle.capacity_kwh, tank.start_c or 0.0, []
    columns = inputs.pv_kw - load_kw, space_kw, water_kw, backup_kw, inputs.hot_water_kw, house.cop, house.tank_cop
    for net, space, for_water, backup, water, cop, tank_cop, plugged, driven in np.c_[
        (*columns, inputs.plugged_in, driven_kw)
    ].tolist():
        surplus, deficit = max(net, 0.0), max(-net, 0.0)
        charge = min(surplus, battery.capacity_kwh - level, battery.max_charge_kw)
        drawn = min(level if battery.discharge_efficiency * level <= deficit else deficit, battery.max_discharge_kw)
        level += battery.charge_efficiency * charge - drawn
        discharge = battery.discharge_efficiency * drawn
        surplus, deficit = surplus - charge, deficit - discharge

        car = min(vehicle.capacity_kwh - car_level, plugged * vehicle.max_charge_kw) if plugged else 0.0
        car_level += car - driven
        pv_to_car = min(surplus, car / vehicle.charge_efficiency)
        surplus, deficit = surplus - pv_to_car, deficit + car / vehicle.charge_efficiency - pv_to_car

        into = out = taken_over = 0.0
        if capacity:
            into = capacity * max(tank.min_c - tank_c, 0.0)
            if electric and surplus > 0:
                into = max(into, min(surplus * tank_cop, capacity * max(tank.max_c - tank_c, 0.0)))
            elif not into:
                out = min(water, capacity * (tank_c - tank.min_c))
            lost = loss * (tank_c - tank.surrounding_c)
            into = min(into, max(capacity * (tank.max_c - tank_c) + lost, 0.0))  # its surroundings may warm it too
            tank_c += (into - out - lost) / capacity
        if capacity and electric:
            from_pv = min(surplus, into / tank_cop)
            surplus, deficit = surplus - from_pv, deficit + into / tank_cop - from_pv - out / cop
            for_water += into / tank_cop - out / cop
            taken_over = max(min(min(space + for_water - power, for_water) * tank_cop, element.power_kw - backup), 0.0)
            for_water -= taken_over / tank_cop
            deficit += taken_over / element.efficiency - taken_over / tank_cop
        stores = into, out, tank_c, charge, discharge, level, car, car_level
        rows.append((*stores, deficit, surplus, for_water, taken_over, pv_to_car))

    names = (
        "water_in water_out water_tank_c battery_charge battery_discharge battery_level vehicle_charge vehicle_level"
    )
    *decided, bought_kw, surplus_kw, water_kw, taken_over_kw, pv_to_car_kw = np.array(rows).T
    unused = ("space_in", "space_out", "water_missed", "vehicle_discharge", "driving_missed")
    plan = Plan(
        **dict(zip(names.split(), decided, strict=True)),
        **dict.fromkeys(unused, np.zeros(hours)),
        space_direct=heating_kw,
        cooling=cooling_kw,
        element=backup_kw + taken_over_kw,
        space_tank_c=np.full(hours, inputs.space_tank.start_c),
        curtailed=np.maximum(surplus_kw - inputs.max_export_kw, 0),
        bought=bought_kw,
        sold=np.minimum(surplus_kw, inputs.max_export_kw),
    )
    return plan, {
        "load_kwh": load_kw,
        "space_electricity_kwh": space_kw,
        "water_electricity_kwh": water_kw,
        "element_space_kwh": backup_kw,
        "element_water_kwh": taken_over_kw,
        "vehicle_discharge_kwh": driven_kw,
        "pv_to_load_kwh": np.minimum(inputs.pv_kw, load_kw),
        "pv_to_battery_kwh": plan.battery_charge,
        "pv_to_vehicle_kwh": pv_to_car_kw,
        "battery_to_load_kwh": plan.battery_discharge,
        "battery_to_vehicle_kwh": np.zeros(hours),
        "grid_to_load_kwh": bought_kw,
        "grid_to_battery_kwh": np.zeros(hours),
        "grid_to_vehicle_kwh": np.maximum(plan.vehicle_charge - pv_to_car_kw * vehicle.charge_efficiency, 0),
    }
