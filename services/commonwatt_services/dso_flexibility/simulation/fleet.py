"""A fleet as arrays, with one value per building: drawn or given, tuned and sized."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from commonwatt.contracts.horizon import Horizon
from commonwatt.errors import MAX_NOTES, Note, Rejected
from commonwatt_services.dso_flexibility.simulation.fleet_part import FleetPart
from commonwatt_services.dso_flexibility.simulation.physics import STEP_SECONDS, STEPS_PER_DAY
from commonwatt_services.dso_flexibility.simulation.register import register_of
from commonwatt_services.dso_flexibility.simulation.sizing import sized
from commonwatt_services.dso_flexibility.simulation.weather import Weather, generated_weather, read_weather

YEAR_STEPS = 365 * STEPS_PER_DAY
_START_OF_2025 = 1_735_689_600


@dataclass(frozen=True, eq=False)
class Fleet:
    """A generated fleet has its heat pumps first. A boiler's conductance, capacity and yearly heat are 0."""

    generated: bool
    heating_below_c: float
    cooling_above_c: float
    ids: np.ndarray
    is_heat_pump: np.ndarray
    #: Electric. A device takes this or nothing, so its energy over this is its running time.
    nominal_kw: np.ndarray
    #: The inverse of the resistance: the report's U.
    conductance_kw_per_k: np.ndarray
    capacity_kwh_per_k: np.ndarray
    #: What the conductance was tuned to. NaN where the resistance was given.
    heating_kwh_per_year: np.ndarray
    area_m2: np.ndarray
    occupants: np.ndarray
    hot_water_kw: np.ndarray
    hot_water_litres_per_day: np.ndarray
    draw_key: np.ndarray
    tank_litres: np.ndarray
    #: Heating stops when the lower sensor reaches it.
    tank_c: np.ndarray
    setpoint_c: np.ndarray
    night_c: np.ndarray
    morning_minute: np.ndarray
    evening_minute: np.ndarray
    aperture_m2: np.ndarray
    gains_kw: np.ndarray
    flow_kw_per_k: np.ndarray
    pipe_m: np.ndarray
    buffer_litres: np.ndarray

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, buildings: np.ndarray) -> Self:
        """Some of the buildings, by index or mask. Each behaves as it does in the whole fleet."""
        arrays = {name: value[buildings] for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        return replace(self, **arrays)


def build_fleet(part: FleetPart, weather: Weather, warnings: list[Note]) -> Fleet:
    """Raises `Rejected`."""
    from commonwatt_services.dso_flexibility.simulation import tuning

    register = register_of(part)
    conductance = register["conductance_kw_per_k"]
    if len(untuned := np.flatnonzero(np.isnan(conductance))):
        conductance[untuned] = tuning.tuned_conductance(
            {name: values[untuned] for name, values in register.items()},
            _tuning_year(part, weather, warnings),
            part.heating_below_c,
            part.design_outdoor_c,
        )
    if faults := [
        Note(
            part.path(f"buildings[{row}].heating_kwh_per_year" if part.buildings else ""),
            f"No building of {register['area_m2'][row]:.0f} m² needs {register['heating_kwh_per_year'][row]:,.0f} kWh "
            f"of heat in this year's weather: it would lose under {tuning.LOWEST_KW_PER_M2_K * 1000:g} or over "
            f"{tuning.HIGHEST_KW_PER_M2_K * 1000:g} W per m² and K. Check the area, the heat and the weather.",
        )
        for row in np.flatnonzero(np.isnan(conductance))[: MAX_NOTES if part.buildings else 1]
    ]:
        raise Rejected.of(faults)
    register |= sized(register, part.design_outdoor_c)
    return Fleet(not part.buildings, part.heating_below_c, part.cooling_above_c, **register)


def _tuning_year(part: FleetPart, weather: Weather, warnings: list[Note]) -> Weather:
    zone, path = weather.horizon.zone, part.path("tuning_weather")
    year = weather if part.tuning_weather is None else read_weather(part.tuning_weather, zone)
    if year.horizon.steps >= YEAR_STEPS:
        return year
    days = f"{year.horizon.steps / STEPS_PER_DAY:g} days"
    if part.tuning_weather is not None:
        raise Rejected(path, f"It covers {days}, and a yearly consumption needs 365. Give a whole year.")
    if part.buildings or not weather.generated:
        message = f"The weather covers {days}, so the buildings are tuned on a generated year with a mean of 11.5 °C."
        warnings.append(Note(path, f"{message} Give a year of their own weather here."))
    return generated_weather(Horizon(_START_OF_2025, STEP_SECONDS, YEAR_STEPS, zone=zone))
