"""What both runs share: the building's response and demand, the COPs, the size of the heating, and a plan's form."""

import math
from dataclasses import dataclass

import numpy as np

from commonwatt_services.household_operation.year.building import Thermal, thermal_model
from commonwatt_services.household_operation.year.inputs import Inputs
from commonwatt_services.household_operation.year.request import Tank

_SETTLING_HOURS = 100
_GROUND_C = 10.0
#: A tank is charged this much hotter than the supply temperature.
_TANK_LIFT_K = 10.0


@dataclass(frozen=True)
class House:
    inputs: Inputs
    thermal: Thermal
    start_mass_c: float
    #: The net heat of a thermostat with unlimited power, and the room that it gives.
    demand_kw: np.ndarray
    thermostat_c: np.ndarray
    cop: np.ndarray
    tank_cop: np.ndarray
    #: The most electricity that the heating takes, or the most heat that a boiler gives.
    power_kw: float

    @property
    def like_flex(self) -> bool:
        return self.inputs.request.like_flex

    @property
    def element_relief(self) -> np.ndarray:
        """What a kWh of the element's heat takes off the heating's power."""
        return 1 / (self.cop * self.tank_cop) if self.like_flex else 1 / self.cop

    @property
    def element_is_direct(self) -> bool:
        """Beside a heat pump, the element heats the room and the tap, and no tank."""
        return not self.like_flex and self.inputs.request.heating.kind.endswith("heat_pump")


@dataclass(frozen=True)
class Plan:
    """What is decided in each hour, in kWh, and where it leaves the stores. All else follows from it."""

    space_direct: np.ndarray
    cooling: np.ndarray
    element: np.ndarray
    space_in: np.ndarray
    space_out: np.ndarray
    space_tank_c: np.ndarray
    water_in: np.ndarray
    water_out: np.ndarray
    water_tank_c: np.ndarray
    water_missed: np.ndarray
    battery_charge: np.ndarray
    battery_discharge: np.ndarray
    battery_level: np.ndarray
    vehicle_charge: np.ndarray
    #: To the house.
    vehicle_discharge: np.ndarray
    vehicle_level: np.ndarray
    driving_missed: np.ndarray
    curtailed: np.ndarray
    bought: np.ndarray
    sold: np.ndarray


def house_of(inputs: Inputs) -> House:
    request, hours = inputs.request, inputs.horizon.steps
    thermal = thermal_model(request.building, inputs.outdoor_c, inputs.air_supply_c, inputs.solar_kw)
    start_mass_c = _settled_mass_c(inputs)
    demand_kw = thermal.thermostat(start_mass_c, inputs.min_c, inputs.max_c, np.full(hours, np.inf), _cools(inputs))
    cop, tank_cop = (_cop(inputs, request.heating.supply_temperature_c + lift) for lift in (0, _TANK_LIFT_K))
    peak_kw = _rounded_up(max(demand_kw.max(), 0) + inputs.hot_water_kw.max(), 0.5)
    sized_kw = _rounded_up(peak_kw / (request.heating.carnot_factor if inputs.burns_fuel else cop.min()), 0.1)
    thermostat_c, _ = thermal.temperatures(start_mass_c, demand_kw)
    power_kw = request.heating.max_power_kw or sized_kw
    return House(inputs, thermal, start_mass_c, demand_kw, thermostat_c, cop, tank_cop, power_kw)


def tank_constants(tank: Tank) -> tuple[float, float]:
    """Its heat capacity in kWh/K, and its loss in kW/K."""
    area_m2 = round(4 * math.pi * (tank.litres / 1000 / math.pi) ** (2 / 3), 2)
    return tank.litres * 4.2 / 3600, tank.loss_w_per_m2_k * area_m2 / 1000


def _cools(inputs: Inputs) -> float:
    return np.inf if inputs.cooling.power_kw else 0.0


def _settled_mass_c(inputs: Inputs) -> float:
    """After days without sun in the first hour's weather."""

    def held(values: np.ndarray) -> np.ndarray:
        return np.full(_SETTLING_HOURS, values[0])

    air_c, max_c = (np.resize(values, _SETTLING_HOURS) for values in (inputs.air_supply_c, inputs.max_c))
    thermal = thermal_model(inputs.request.building, held(inputs.outdoor_c), air_c, np.zeros(_SETTLING_HOURS))
    heat_kw = thermal.thermostat(15.0, held(inputs.min_c), max_c, np.full(_SETTLING_HOURS, np.inf), _cools(inputs))
    return float(thermal.temperatures(15.0, heat_kw)[1][-1])


def _cop(inputs: Inputs, flow_c: float) -> np.ndarray:
    heating = inputs.request.heating
    if not heating.kind.endswith("heat_pump"):
        return np.ones(inputs.horizon.steps)
    source_c = inputs.outdoor_c if heating.kind == "air_heat_pump" else np.full(inputs.horizon.steps, _GROUND_C)
    return np.clip(heating.carnot_factor * (flow_c + 273.15) / np.maximum(flow_c - source_c, 1e-3), 1, 18)


def _rounded_up(value: float, step: float) -> float:
    return round(max(math.ceil(value / step - 1e-9), 1) * step, 6)
