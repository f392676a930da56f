"""A row of figures for each building: the user's where given, and drawn otherwise.

A building's draws follow from the seed and its id alone, so a larger fleet contains the smaller one.
"""

from hashlib import blake2b

import numpy as np

from commonwatt_services.dso_flexibility.simulation.fleet_part import FleetPart

#: The last year of each period of construction but the newest, and by period: what is assumed of its buildings.
PERIOD_ENDS = (1945, 1970, 1990, 2005)
HEATING_KWH_PER_M2 = (140.0, 135.0, 110.0, 75.0, 45.0)
AREA_M2_PER_PERSON = (47.0, 41.0, 47.0, 51.0, 49.0)
HEAT_PUMP_SHARES, BOILER_SHARES = (0.08, 0.12, 0.2, 0.28, 0.32), (0.25, 0.33, 0.3, 0.09, 0.03)
#: One building in six has several flats.
BLOCK_SHARE, HOUSE_M2, BLOCK_M2 = 1 / 6, (100.0, 220.0), (250.0, 650.0)
#: Table 3 of the ODIS report.
HEATER_KW_PER_PERSON, TANK_LITRES_PER_PERSON = (1.0, 2.0), (80.0, 120.0)
LITRES_PER_PERSON_DAY = 60.0


def devices_of(part: FleetPart) -> dict[str, str]:
    """By the building's id, in the fleet's order."""
    counts = (("heat-pump", "heat_pump", part.heat_pumps), ("boiler", "boiler", part.boilers))
    generated = {f"{name}-{number + 1}": device for name, device, count in counts for number in range(count)}
    return generated or {row.id: row.device for row in part.buildings}


def register_of(part: FleetPart) -> dict[str, np.ndarray]:
    """NaN stands for what is still to be tuned or sized."""
    rows = part.buildings
    devices = devices_of(part)
    ids, pump = list(devices), np.array([device == "heat_pump" for device in devices.values()])
    digests = b"".join(blake2b(f"{part.seed} {name}".encode(errors="replace")).digest() for name in ids)
    words = np.frombuffer(digests, dtype="<u4").reshape(len(ids), 16).T
    uniforms = iter((words[1:] + 0.5) / 2**32)

    def between(low: float, high: float) -> np.ndarray:
        return low + (high - low) * next(uniforms)

    def given(name: str, otherwise: np.ndarray | float = np.nan) -> np.ndarray:
        values = np.array([getattr(row, name) for row in rows] or [None] * len(ids), dtype=float)
        return np.where(np.isnan(values), otherwise, values)

    chance, year = next(uniforms), given("construction_year")
    drawn = [np.searchsorted(np.cumsum(shares)[:-1], chance) for shares in (HEAT_PUMP_SHARES, BOILER_SHARES)]
    period = np.where(np.isnan(year), np.where(pump, drawn[0], drawn[1]), np.searchsorted(PERIOD_ENDS, year))
    area_m2 = given("area_m2", np.where(next(uniforms) < BLOCK_SHARE, between(*BLOCK_M2), between(*HOUSE_M2)))
    occupants = given("occupants", np.maximum(area_m2 / np.take(AREA_M2_PER_PERSON, period), 1.0))
    resistance = given("resistance_k_per_kw")
    heating_kwh = given("heating_kwh_per_year", area_m2 * np.take(HEATING_KWH_PER_M2, period))
    # A triangle from 0.4 to 2 times the mean, with its top at 0.6.
    chance = next(uniforms)
    heaviness = np.where(chance < 1 / 8, 0.4 + np.sqrt(0.32 * chance), 2 - np.sqrt(2.24 * (1 - chance)))
    setpoint_c = given("setpoint_c", between(20.0, 21.5))
    return {
        "ids": np.array(ids, dtype=object),
        "is_heat_pump": pump,
        "draw_key": words[0].astype(np.uint64),
        "area_m2": area_m2,
        "occupants": occupants,
        "heating_kwh_per_year": np.where(pump, np.where(np.isnan(resistance), heating_kwh, np.nan), 0.0),
        "conductance_kw_per_k": np.where(pump, 1 / resistance, 0.0),
        "capacity_kwh_per_k": pump * given("capacity_kwh_per_k", area_m2 * heaviness * part.capacity_mj_per_m2_k / 3.6),
        "nominal_kw": given("nominal_kw"),
        "hot_water_kw": occupants * between(*HEATER_KW_PER_PERSON),
        "tank_litres": given("tank_litres", occupants * between(*TANK_LITRES_PER_PERSON)),
        "hot_water_litres_per_day": given("hot_water_litres_per_day", occupants * LITRES_PER_PERSON_DAY),
        "tank_c": np.where(pump, 51.0, 58.0) + between(0.0, 4.0),
        "setpoint_c": setpoint_c,
        "night_c": setpoint_c - given("night_setback_k", between(0.0, 2.0)),
        "morning_minute": between(4 * 60, 8 * 60),
        "evening_minute": between(21 * 60, 24 * 60),
        "aperture_m2": area_m2 * between(0.02, 0.04),
        "gains_kw": area_m2 * 0.003,
    }
