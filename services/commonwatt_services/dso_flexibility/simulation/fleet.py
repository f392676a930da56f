"""A fleet as arrays, with one value per building: drawn or given, tuned and sized."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Self

import numpy as np

from commonwatt.contracts.horizon import Horizon
from commonwatt.errors import MAX_NOTES, Note, Rejected, shown
from commonwatt_services.dso_flexibility.simulation.fleet_part import FleetPart
from commonwatt_services.dso_flexibility.simulation.physics import KW_PER_M2_K_RANGE, STEP_SECONDS, STEPS_PER_DAY
from commonwatt_services.dso_flexibility.simulation.register import register_of
from commonwatt_services.dso_flexibility.simulation.sizing import sized
from commonwatt_services.dso_flexibility.simulation.weather import Weather, generated_weather, read_weather

YEAR_STEPS = 365 * STEPS_PER_DAY
SHORTEST_TIME_CONSTANT_HOURS = 2.0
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
    if faults := list(islice(_faults(part, register), MAX_NOTES if part.buildings else 1)):
        raise Rejected.of(faults)
    register |= sized(register, part.design_outdoor_c)
    return Fleet(not part.buildings, part.heating_below_c, part.cooling_above_c, **register)


def _faults(part: FleetPart, register: dict[str, np.ndarray]) -> Iterator[Note]:
    """Figures that fit no building, which mostly come from a wrong unit."""
    low, high = KW_PER_M2_K_RANGE
    losses = f"it would lose under {low * 1000:g} or over {high * 1000:g} W per m² and K"
    for row in np.flatnonzero(register["is_heat_pump"]):
        name, area_m2 = shown(register["ids"][row]), register["area_m2"][row]
        conductance, capacity = register["conductance_kw_per_k"][row], register["capacity_kwh_per_k"][row]
        if np.isnan(conductance):
            field = "heating_kwh_per_year"
            message = (
                f"{name}, of {area_m2:,.0f} m², cannot need {register[field][row]:,.0f} kWh of heat in this year's "
                f"weather: {losses}. Check the area, the heat and the weather."
            )
        elif not low <= conductance / area_m2 <= high:
            field = "resistance_k_per_kw"
            message = f"{name}, of {area_m2:,.0f} m², cannot have {1 / conductance:g} K/kW: {losses}. Check both."
        elif capacity < SHORTEST_TIME_CONSTANT_HOURS * conductance:
            field = "capacity_kwh_per_k"
            message = (
                f"{name}, with {capacity:.3g} kWh/K, would cool down in {capacity / conductance:.2g} hours, and the "
                f"least is {SHORTEST_TIME_CONSTANT_HOURS:g}. Check the capacity: a house has about 10 kWh/K."
            )
        else:
            continue
        yield Note(part.path(f"buildings[{row}].{field}" if part.buildings else ""), message)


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
