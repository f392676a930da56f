"""The bulk data of `fleet-simulation`."""

import numpy as np

from commonwatt_services.dso_flexibility.parquet import parquet_bytes
from commonwatt_services.dso_flexibility.simulation.comparing import Runs
from commonwatt_services.dso_flexibility.simulation.fleet import Fleet
from commonwatt_services.dso_flexibility.simulation.groups import Groups
from commonwatt_services.dso_flexibility.simulation.simulator import State
from commonwatt_services.dso_flexibility.simulation.summary import FLOWS, cold_water_litres
from commonwatt_services.dso_flexibility.simulation.weather import Weather

_OF_ALL = ("area_m2", "occupants", "nominal_kw", "tank_litres", "hot_water_litres_per_day")
_OF_HEAT_PUMPS = ("heating_kwh_per_year", "capacity_kwh_per_k", "setpoint_c", "buffer_litres", "pipe_m")
_TOTALS = ("electricity_kwh", *FLOWS, "floor_heating_kwh", "hot_water_wanted_kwh", "cold_kelvin_hours", "lowest_tank_c")


def tables_of(fleet: Fleet, weather: Weather, groups: Groups, runs: Runs) -> dict[str, bytes]:
    steps = runs.controlled.state.step
    times, names = weather.horizon.step_starts[:steps], np.array(groups.ids, dtype=object)
    power = {
        "group": np.repeat(names, steps),
        "time": np.tile(times, len(names)),
        "force_off": groups.force_off[:, :steps].ravel(),
        "controlled_kw": runs.controlled.power_kw.ravel(),
        "uncontrolled_kw": runs.uncontrolled.power_kw.ravel(),
    }
    tables = {"power.parquet": power, "buildings.parquet": _buildings(fleet, names[groups.rows], runs)}
    if len(building_kw := runs.controlled.building_power_kw):
        columns = {f"{name}_kw": power_kw for name, power_kw in zip(fleet.ids, building_kw, strict=True)}
        tables["building-power.parquet"] = {"time": times, **columns}
    return {name: parquet_bytes(columns) for name, columns in tables.items()}


def _buildings(fleet: Fleet, group_names: np.ndarray, runs: Runs) -> dict[str, np.ndarray]:
    def of_heat_pumps(values: np.ndarray) -> np.ndarray:
        return np.where(fleet.is_heat_pump, values, np.nan)

    def temperatures(state: State, prefix: str) -> dict[str, np.ndarray]:
        return {
            f"{prefix}_room_c": of_heat_pumps(state.room_c),
            f"{prefix}_tank_c": state.tank.mean(axis=1),
            f"{prefix}_buffer_c": of_heat_pumps(state.buffer.mean(axis=1)),
        }

    columns = {
        "id": fleet.ids,
        "device": np.where(fleet.is_heat_pump, "heat_pump", "boiler"),
        "group": group_names,
        "generated": np.full(len(fleet), fleet.generated),
        **{name: getattr(fleet, name) for name in _OF_ALL},
        **{name: of_heat_pumps(getattr(fleet, name)) for name in _OF_HEAT_PUMPS},
        "resistance_k_per_kw": 1 / of_heat_pumps(fleet.conductance_kw_per_k),
        "night_setback_k": of_heat_pumps(fleet.setpoint_c - fleet.night_c),
        **temperatures(runs.start, "start"),
    }
    for prefix, run in (("controlled", runs.controlled), ("uncontrolled", runs.uncontrolled)):
        columns |= {f"{prefix}_{name}": getattr(run.totals, name) for name in _TOTALS}
        columns[f"{prefix}_lowest_room_c"] = of_heat_pumps(run.totals.lowest_room_c)
        columns[f"{prefix}_cold_water_litres"] = cold_water_litres(run)
        columns |= temperatures(run.state, f"{prefix}_end")
    return columns
