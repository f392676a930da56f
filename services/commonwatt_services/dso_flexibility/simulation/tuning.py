"""The conductance at which a building needs its yearly heat, found on a one-state model in hourly steps (annex C.4)."""

import numpy as np

from commonwatt_services.dso_flexibility.compiling import compiled
from commonwatt_services.dso_flexibility.simulation import physics as p
from commonwatt_services.dso_flexibility.simulation.sizing import design_supply_c, supply_c
from commonwatt_services.dso_flexibility.simulation.weather import Weather

_HALVINGS = 7


def tuned_conductance(
    buildings: dict[str, np.ndarray], year: Weather, heating_below_c: float, design_outdoor_c: float
) -> np.ndarray:
    """In kW/K, and NaN where none in the range gives that heat."""
    outdoor_c, irradiance, weekly_c, minute = (
        values[: 365 * p.STEPS_PER_DAY].reshape(-1, 4).mean(axis=1)
        for values in (year.temperature_c, year.irradiance_w_per_m2, year.weekly_mean_c, year.minute_of_day)
    )
    heats = weekly_c < heating_below_c
    sun_kw_per_m2 = irradiance / 1000 * np.where(heats, 1.0, p.SHADED_SHARE)
    floor_share = (p.DESIGN_ROOM_C - design_outdoor_c) / (design_supply_c(design_outdoor_c) - p.DESIGN_ROOM_C)
    hours = np.column_stack([outdoor_c, sun_kw_per_m2, minute, supply_c(outdoor_c), heats * floor_share])
    habits = [
        buildings[name]
        for name in ("aperture_m2", "gains_kw", "setpoint_c", "night_c", "morning_minute", "evening_minute")
    ]

    def excess_kwh(conductance: np.ndarray) -> np.ndarray:
        settling = -np.expm1(-conductance / buildings["capacity_kwh_per_k"])
        heat_kwh = conductance * _heat_kelvin_hours(hours, 1 / conductance, settling, 1 / settling, *habits)
        return heat_kwh - buildings["heating_kwh_per_year"]

    low, high = (buildings["area_m2"] * bound for bound in p.KW_PER_M2_K_RANGE)
    below, above = excess_kwh(low), excess_kwh(high)
    found = (below <= 0) & (above > 0)
    for _ in range(_HALVINGS):
        middle = np.sqrt(low * high)
        excess = excess_kwh(middle)
        over = excess > 0
        low, below = np.where(over, low, middle), np.where(over, below, excess)
        high, above = np.where(over, middle, high), np.where(over, excess, above)
    return np.where(found, low - below * (high - low) / np.where(found, above - below, 1.0), np.nan)


@compiled
def _heat_kelvin_hours(
    hours: np.ndarray,
    resistance: np.ndarray,
    settling: np.ndarray,
    per_settling: np.ndarray,
    aperture_m2: np.ndarray,
    gains_kw: np.ndarray,
    setpoint_c: np.ndarray,
    night_c: np.ndarray,
    morning: np.ndarray,
    evening: np.ndarray,
) -> np.ndarray:
    """The year's heat times the resistance. Each hour gets what reaches its setpoint, as far as the floor can."""
    room_c, total = setpoint_c.copy(), np.zeros_like(setpoint_c)
    for hour in range(len(hours)):
        outdoor_c, sun, minute = hours[hour, 0], hours[hour, 1], hours[hour, 2]
        water_c, floor_share = hours[hour, 3], hours[hour, 4]
        for i in range(len(room_c)):
            room, day, night = room_c[i], setpoint_c[i], night_c[i]
            wanted_c = day if (morning[i] <= minute) & (minute < evening[i]) else night
            drift_k = outdoor_c + (gains_kw[i] + aperture_m2[i] * sun) * resistance[i] - room
            heat_k = max(min((wanted_c - room) * per_settling[i] - drift_k, floor_share * (water_c - room)), 0.0)
            room_c[i] = room + settling[i] * (drift_k + heat_k)
            total[i] += heat_k
    return total
