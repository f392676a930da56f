"""A fleet and its weather as the records that the compiled code reads."""

from zlib import crc32

import numpy as np

from commonwatt_services.dso_flexibility.simulation import physics as p
from commonwatt_services.dso_flexibility.simulation.fleet import Fleet
from commonwatt_services.dso_flexibility.simulation.sizing import cooling_cop, heating_cop, pipe_decay, supply_c
from commonwatt_services.dso_flexibility.simulation.weather import Weather

LANES = 32

_COPIED = (
    *("nominal_kw", "occupants", "hot_water_litres_per_day", "tank_c", "setpoint_c", "night_c", "morning_minute"),
    *("evening_minute", "gains_kw", "aperture_m2", "conductance_kw_per_k", "flow_kw_per_k", "pipe_m"),
)
_DERIVED = (
    *("tank_layer_kwh_per_k", "tank_loss", "tank_conduction", "buffer_layer_kwh_per_k", "buffer_loss"),
    *("buffer_conduction", "buffer_turnover", "buffer_k_per_kwh", "pipe_decay", "resistance_k_per_kw", "room_decay"),
    "room_mean_decay",
)
SUMS = (
    *("electricity_kwh", "heat_kwh", "gains_kwh", "hot_water_kwh", "tank_loss_kwh", "ground_loss_kwh"),
    *("envelope_loss_kwh", "floor_heating_kwh", "hot_water_wanted_kwh", "cold_kelvin_hours"),
)
LOWEST = ("lowest_room_c", "lowest_tank_c")
_STATES = ("room_c", "tank_calls", "buffer_calls", "floor_calls")
_SCRATCH = ("allowed", "runs", "tank_runs", "wanted_kwh", "moved", "return_c", "rise_k")

BLOCK = np.dtype(
    [
        *((name, "f8", (LANES,)) for name in (*_COPIED, *_DERIVED, *SUMS, *LOWEST, *_STATES, *_SCRATCH)),
        ("tank", "f8", (p.TANK_LAYERS, LANES)),
        ("buffer", "f8", (p.BUFFER_LAYERS, LANES)),
        ("draw_key", "u8", (LANES,)),
        ("group", "u8", (LANES,)),
        ("has_rooms", "i8"),
    ],
    align=True,
)
_CONDITIONS = ("mode", "minute", "outdoor_c", "sun_kw_per_m2", "supply_c", "buffer_cop", "hot_water_cop", "draw_share")
#: Compiled code holds copies of the constants, and Numba's cache does not see them change. It sees a field's name.
_PHYSICS = f"physics_{crc32(repr([item for item in vars(p).items() if item[0].isupper()]).encode())}"
STEP = np.dtype([*((name, "f8") for name in (*_CONDITIONS, _PHYSICS)), ("key", "u8")], align=True)


def seats_of(fleet: Fleet) -> tuple[np.ndarray, np.ndarray]:
    """The building in each block and lane, and each building's seat. A block has one kind of device, some repeated."""
    kinds = (np.flatnonzero(fleet.is_heat_pump), np.flatnonzero(~fleet.is_heat_pump))
    seated = np.concatenate([np.resize(kind, -(-len(kind) // LANES) * LANES) for kind in kinds])
    return seated.reshape(-1, LANES), np.unique(seated, return_index=True)[1]


def blocks_of(fleet: Fleet, seated: np.ndarray, hours: float) -> np.ndarray:
    """With the coefficients for substeps of this length, and no state yet."""
    pump = fleet.is_heat_pump
    columns = {name: getattr(fleet, name) for name in (*_COPIED, "draw_key")}
    buffer_litres = np.where(pump, fleet.buffer_litres, 1.0)
    for name, litres, layers in (
        ("tank", fleet.tank_litres, p.TANK_LAYERS),
        ("buffer", buffer_litres, p.BUFFER_LAYERS),
    ):
        diameter_m = np.cbrt(litres / 1000 * 4 / np.pi / p.TANK_HEIGHT_PER_DIAMETER)
        height_m, lid_m2 = diameter_m * p.TANK_HEIGHT_PER_DIAMETER, np.pi / 4 * diameter_m**2
        columns[f"{name}_layer_kwh_per_k"] = layer = litres / layers * p.WATER_KWH_PER_LITRE_K
        wall_kw_per_k = p.TANK_WALL_KW_PER_M2_K * (np.pi * diameter_m * height_m + 2 * lid_m2) / layers
        between_kw_per_k = p.TANK_CONDUCTION_KW_PER_M_K * lid_m2 * layers / height_m
        columns[f"{name}_loss"] = -np.expm1(-wall_kw_per_k * hours / layer)
        columns[f"{name}_conduction"] = -np.expm1(-2 * between_kw_per_k * hours / layer) / 2
    resistance = 1 / np.where(pump, fleet.conductance_kw_per_k, 1.0)
    time_constants = hours / (resistance * np.where(pump, fleet.capacity_kwh_per_k, 1.0))
    columns |= {
        "buffer_turnover": fleet.flow_kw_per_k * hours / columns["buffer_layer_kwh_per_k"],
        "buffer_k_per_kwh": 1 / (buffer_litres * p.WATER_KWH_PER_LITRE_K),
        "pipe_decay": pipe_decay(fleet.pipe_m, fleet.flow_kw_per_k),
        "resistance_k_per_kw": resistance,
        "room_decay": np.exp(-time_constants),
        "room_mean_decay": -np.expm1(-time_constants) / time_constants,
    }
    blocks = np.zeros(len(seated), BLOCK)
    for name, values in columns.items():
        blocks[name] = values[seated]
    for name in LOWEST:
        blocks[name] = np.inf
    blocks["has_rooms"] = pump[seated[:, 0]]
    return blocks


def steps_of(fleet: Fleet, weather: Weather, span: slice) -> np.ndarray:
    """What all buildings share in each step. The mode is 1 for heating and -1 for cooling (equation 39)."""
    outdoor_c, weekly_c, minute = weather.temperature_c[span], weather.weekly_mean_c[span], weather.minute_of_day[span]
    heats, cools = weekly_c < fleet.heating_below_c, weekly_c > fleet.cooling_above_c
    weights = np.array([p.WORKDAY_DRAWS, p.WEEKEND_DRAWS])
    shares = weights / weights.sum(axis=1, keepdims=True) / 4
    steps = np.empty(len(outdoor_c), STEP)
    steps["mode"], steps["minute"], steps["outdoor_c"] = 1.0 * heats - cools, minute, outdoor_c
    steps["sun_kw_per_m2"] = weather.irradiance_w_per_m2[span] / 1000 * np.where(heats, 1.0, p.SHADED_SHARE)
    steps["supply_c"] = np.where(cools, np.interp(outdoor_c, *p.COOLING_CURVE_C), supply_c(outdoor_c))
    warming = heating_cop(outdoor_c, steps["supply_c"] + p.BUFFER_BAND_K / 2)
    steps["buffer_cop"] = np.where(cools, cooling_cop(outdoor_c), warming)
    steps["hot_water_cop"] = heating_cop(outdoor_c, p.HOT_WATER_SINK_C)
    steps["draw_share"] = shares[weather.day_of_week[span] // 5, minute // 60]
    numbers = weather.horizon.start // p.STEP_SECONDS + np.arange(span.start, span.stop)
    steps["key"] = numbers.astype(np.uint64) * np.uint64(0xD1B54A32D192ED03)
    return steps
