"""The house without smart control. PV serves the load, then the battery, the vehicle, the hot water tank and the grid.

Devices obey the same physics as in the optimum, so the optimum could always do just this.
"""

import numpy as np

from commonwatt_services.household_operation.year.house import House, Plan, tank_constants
from commonwatt_services.household_operation.year.request import Tank


class _Tank:
    def __init__(self, tank: Tank) -> None:
        self.capacity, loss = tank_constants(tank)
        self.held, self.from_room = self.capacity + loss, loss * tank.surrounding_c
        self.min_c, self.max_c, self.celsius = tank.min_c, tank.max_c, tank.start_c or 0.0

    def heat_to(self, celsius: float) -> float:
        """The net kWh that end this hour at that temperature."""
        return self.held * celsius - self.capacity * self.celsius - self.from_room

    def take(self, kwh: float) -> float:
        if self.held:
            self.celsius = (self.capacity * self.celsius + self.from_room + kwh) / self.held
        return self.celsius


def reference_plan(house: House) -> Plan:
    inputs, power = house.inputs, house.power_kw
    battery, vehicle, element = inputs.battery, inputs.vehicle, inputs.element
    for_room_kw = np.maximum(power * house.cop + element.power_kw - inputs.hot_water_kw, 0)
    net_kw = house.thermal.thermostat(
        house.start_mass_c, inputs.min_c, inputs.max_c, for_room_kw, inputs.cooling.power_kw
    )
    heating_kw, cooling_kw = np.maximum(net_kw, 0), np.maximum(-net_kw, 0)
    free_pv_kw = inputs.pv_kw - inputs.appliances_kw - cooling_kw / inputs.cooling.efficiency
    electric = 0.0 if inputs.burns_fuel else 1.0

    def supply(heat: float, cop: float) -> tuple[float, float, float]:
        """The heating's power, the element's heat, and the heat that neither can give."""
        if heat <= power * cop:
            return heat / cop, 0.0, 0.0
        backup = min(heat - power * cop, element.power_kw)
        return power, backup, heat - power * cop - backup

    space_tank, water_tank = _Tank(inputs.space_tank), _Tank(inputs.water_tank)
    level, car_level, rows = 0.0, vehicle.capacity_kwh, []
    columns = heating_kw, inputs.hot_water_kw, free_pv_kw, house.cop, house.tank_cop, inputs.plugged_in
    for heat, water, free_pv, cop, tank_cop, plugged, driving in np.c_[(*columns, inputs.driving_kw)].tolist():
        charge = min(battery.max_charge_kw, (battery.capacity_kwh - level) / battery.charge_efficiency)
        car = min(plugged * vehicle.max_charge_kw, (vehicle.capacity_kwh - car_level) / vehicle.charge_efficiency)

        used, backup, missed = supply(heat + water, cop)
        space_in = max(space_tank.heat_to(space_tank.min_c), 0.0)
        spare = free_pv - used - backup / element.efficiency - space_in / tank_cop - charge - car
        water_in, water_out = water_tank.heat_to(water_tank.min_c), 0.0
        if electric and spare > 0 and not missed:
            water_in = max(water_in, min(spare * tank_cop, water_tank.heat_to(water_tank.max_c)), 0.0)
        elif water_in < 0:
            water_in, water_out = 0.0, min(water, -water_in)
            used, backup, missed = supply(heat + water - water_out, cop)
        left = max(power - used, 0.0) * tank_cop
        space_in = min(space_in, left)
        water_in = min(water_in, left - space_in)

        surplus = free_pv - electric * (used + (space_in + water_in) / tank_cop) - backup / element.efficiency
        charge = max(min(charge, surplus), 0.0)
        discharge = max(min(-surplus, battery.max_discharge_kw, level * battery.discharge_efficiency), 0.0)
        level += charge * battery.charge_efficiency - discharge / battery.discharge_efficiency
        surplus += discharge - charge
        car = max(min(car, inputs.max_import_kw + surplus), 0.0)
        car_level += car * vehicle.charge_efficiency - driving / vehicle.discharge_efficiency
        stranded, car_level = max(-car_level, 0.0) * vehicle.discharge_efficiency, max(car_level, 0.0)
        tanks = space_in, space_tank.take(space_in), water_in, water_out, water_tank.take(water_in - water_out)
        rows.append((backup, *tanks, missed, charge, discharge, level, car, car_level, stranded, surplus - car))

    names = (
        "element space_in space_tank_c water_in water_out water_tank_c water_missed battery_charge battery_discharge "
        "battery_level vehicle_charge vehicle_level driving_missed"
    )
    *decided, surplus_kw = np.array(rows).T
    return Plan(
        **dict(zip(names.split(), decided, strict=True)),
        space_direct=heating_kw,
        cooling=cooling_kw,
        space_out=np.zeros(len(rows)),
        vehicle_discharge=np.zeros(len(rows)),
        curtailed=np.maximum(surplus_kw - inputs.max_export_kw, 0),
        bought=np.maximum(-surplus_kw, 0),
        sold=np.clip(surplus_kw, 0, inputs.max_export_kw),
    )
