"""The result: the same variables under the reference rules and under the optimum, by hour, by month and in all."""

from typing import Annotated

import numpy as np
from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

from commonwatt.contracts.envelope import Result
from commonwatt.contracts.fields import Output

#: Energies, which are summed, each with its FLEX column. FLEX has them in Wh.
FLOWS: dict[str, str | None] = {
    "solar_gain_kwh": "Q_Solar",
    "room_heating_kwh": "Q_RoomHeating",
    "room_cooling_kwh": "Q_RoomCooling",
    "cooling_electricity_kwh": "E_RoomCooling",
    "space_tank_in_kwh": "Q_HeatingTank_in",
    "space_tank_out_kwh": "Q_HeatingTank_out",
    "space_direct_kwh": "Q_HeatingTank_bypass",
    "space_electricity_kwh": "E_Heating_HP_out",
    "hot_water_kwh": "HotWaterProfile",
    "water_tank_in_kwh": "Q_DHWTank_in",
    "water_tank_out_kwh": "Q_DHWTank_out",
    "water_direct_kwh": "Q_DHWTank_bypass",
    "water_electricity_kwh": "E_DHW_HP_out",
    "element_kwh": "Q_HeatingElement",
    "element_space_kwh": "Q_HeatingElement_heat",
    "element_water_kwh": "Q_HeatingElement_DHW",
    "pv_kwh": "PhotovoltaicProfile",
    "pv_to_load_kwh": "PV2Load",
    "pv_to_battery_kwh": "PV2Bat",
    "pv_to_grid_kwh": "PV2Grid",
    "pv_to_vehicle_kwh": "PV2EV",
    "battery_charge_kwh": "BatCharge",
    "battery_discharge_kwh": "BatDischarge",
    "battery_to_load_kwh": "Bat2Load",
    "battery_to_vehicle_kwh": "Bat2EV",
    "driving_kwh": "EVDemandProfile",
    "vehicle_charge_kwh": "EVCharge",
    "vehicle_discharge_kwh": "EVDischarge",
    "vehicle_to_battery_kwh": "EV2Bat",
    "vehicle_to_load_kwh": "EV2Load",
    "appliances_kwh": "BaseLoadProfile",
    "load_kwh": "Load",
    "import_kwh": "Grid",
    "grid_to_load_kwh": "Grid2Load",
    "grid_to_battery_kwh": "Grid2Bat",
    "grid_to_vehicle_kwh": "Grid2EV",
    "export_kwh": "Feed2Grid",
    "fuel_kwh": "Fuel",
    "pv_curtailed_kwh": None,
    "hot_water_missed_kwh": None,
    "driving_missed_kwh": None,
}
#: States at the end of each hour, and rates. They are only hourly. FLEX has kWh as Wh, and EUR/kWh as cent/Wh.
STATES: dict[str, str | None] = {
    "outdoor_c": "T_outside",
    "room_c": "T_Room",
    "mass_c": "T_BuildingMass",
    "cooling_cop": "CoolingHourlyCOP",
    "space_cop": "SpaceHeatingHourlyCOP",
    "space_tank_cop": "SpaceHeatingHourlyCOP_tank",
    "water_cop": "HotWaterHourlyCOP",
    "water_tank_cop": "HotWaterHourlyCOP_tank",
    "space_tank_content_kwh": "Q_HeatingTank",
    "water_tank_content_kwh": "Q_DHWTank",
    "battery_level_kwh": "BatSoC",
    "vehicle_level_kwh": "EVSoC",
    "electricity_eur_per_kwh": "ElectricityPrice",
    "feed_in_eur_per_kwh": "FiT",
    "fuel_eur_per_kwh": "FuelPrice",
    "space_tank_c": None,
    "water_tank_c": None,
}

#: A list of numbers outside, and an array inside.
Column = Annotated[
    np.ndarray,
    PlainValidator(lambda values: np.asarray(values, dtype=float)),
    PlainSerializer(lambda values: values.tolist()),
    WithJsonSchema({"type": "array", "items": {"type": "number"}}),
]


class Run(Output):
    cost_eur: float
    """Electricity and fuel, less what feeding in earns. FLEX: `TotalCost`, in cent."""
    peak_import_kw: float
    totals: dict[str, float]
    """Every energy, over the whole horizon."""
    monthly: dict[str, Column]
    """Every energy and `cost_eur`, with one value for each of `months`."""
    hourly: dict[str, Column]
    """Every energy, state and rate, with one value per hour from `start`. Empty if the request's `hourly` is false."""
    #: The hours that the request did not ask for, which the audit still needs.
    _withheld: dict[str, np.ndarray] = {}

    def hours(self) -> dict[str, np.ndarray]:
        return self.hourly or self._withheld

    def withhold_hours(self) -> None:
        self._withheld, self.hourly = self.hourly, {}


class YearResult(Result):
    """`shortfalls` are the optimum's. What the reference misses is a warning."""

    like_flex: bool
    start: str
    step_minutes: int = 60
    hours: int
    months: list[str]
    """Like 2026-01, in the request's time zone."""
    heating_power_kw: float
    """The request's `heating.max_power_kw`, or what it was sized to."""
    start_mass_c: float
    """The temperature of the building's mass, from which both runs start."""
    reference: Run
    """FLEX: Ref."""
    optimum: Run | None
    """FLEX: Opt. Null only if the time limit came first."""
    saving_eur: float | None
    """The reference's cost less the optimum's."""
