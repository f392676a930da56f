"""A week of the 17 measured homes, at Belgian prices and in Brussels' weather. Their devices are generated."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

HOMES = 17
START = datetime(2024, 3, 11, tzinfo=UTC)
#: The homes' row for that day of the year.
_FIRST_ROW = 1 + 222 * 24
NETWORK_EUR_PER_KWH, SHARING_FEE_EUR_PER_KWH = 0.15, 0.04
PEAK_EUR_PER_KW, PEAK_SO_FAR_KW = 3.5, 45.0
#: What a kWh of electricity is worth once it is in a store, for every plan and for the state that the week ends in.
END_EUR_PER_KWH = 0.2


def at(hours: float) -> str:
    return (START + timedelta(hours=hours)).isoformat()


def hours_of(stamp: str) -> float:
    return (datetime.fromisoformat(stamp) - START) / timedelta(hours=1)


@dataclass(frozen=True)
class Street:
    step_hours: float
    days: int
    #: By step, for a day more than is replayed.
    spot_eur_per_kwh: np.ndarray
    outdoor_celsius: np.ndarray
    draw_kw: np.ndarray
    #: Homes by steps.
    load_kw: np.ndarray
    pv_kw: np.ndarray
    #: For each home, as a request's assets at the start, less their series.
    devices: list[list[dict]]

    @property
    def steps(self) -> int:
        return round(24 * self.days / self.step_hours)


def read_street(data: Path, step_minutes: int, days: int) -> Street:
    """The hourly values hold over shorter steps."""
    hours = 24 * (days + 1)

    def hourly(path: str, column: str) -> np.ndarray:
        table = pd.read_csv(data / path)
        return table[column][pd.to_datetime(table.iloc[:, 0], utc=True) >= START].to_numpy()[:hours]

    homes = pd.read_csv(data / "households/citylearn2022_17_homes_hourly.csv.gz")[_FIRST_ROW : _FIRST_ROW + hours]
    draw_kw = np.tile(np.bincount([6, 7, 12, 19, 21], [2, 1, 0.5, 1, 1.5], 24), days + 1)
    series = (
        hourly("prices/be_day_ahead_2023_2024.csv", "price_eur_mwh") / 1000,
        hourly("weather/brussels_2024_open_meteo.csv", "temperature_2m"),
        draw_kw,
        homes.filter(like="load_").to_numpy().T,
        homes.filter(like="pv_").to_numpy().T,
    )
    devices = [list(_devices(home, step_minutes, days, np.random.default_rng(home))) for home in range(HOMES)]
    return Street(step_minutes / 60, days, *(each.repeat(60 // step_minutes, axis=-1) for each in series), devices)


def _devices(home: int, step_minutes: int, days: int, random: np.random.Generator):
    valued = {"end_value_eur_per_kwh": END_EUR_PER_KWH}
    if home % 2 == 0:
        store = {"storage_capacity": int(random.integers(6, 13)), "p_max_kw": 4, "charge_efficiency": 0.95}
        store |= {"soc_init": 0.5, "soc_min": 0.1, "max_cycles": 1, "cycles_so_far": 0, "power_now_kw": 0}
        ramp = {"ramp_rate_kw_per_step": 2} if home % 4 == 0 else {}
        yield {"type": "battery_storage", "id": f"battery-{home}", **store, **ramp, **valued}
    if home % 3 == 0:
        leave, back = int(random.integers(6, 9)), int(random.integers(16, 20))
        trips = [
            {"leave": at(24 * day + leave), "return": at(24 * day + back), "soc_target": 0.7}
            | {"energy_kwh": int(random.integers(6, 16))}
            for day in range(days + 1)
        ]
        store = {"storage_capacity": 60, "p_max_kw": 7.4, "charge_efficiency": 0.92, "can_discharge": False}
        store |= {"soc_init": 0.6, "soc_min": 0.2, "soc_max": 0.9, "trips": trips, "power_now_kw": 0}
        least = {"p_min_kw": 1.4} if home % 9 == 0 else {}
        yield {"type": "electric_vehicle", "id": f"ev-{home}", **store, **least, **valued}
    if home % 3 == 1:
        room = {"indoor_temp": 21, "setpoint_temp": 21, "min_temp": 20, "max_temp": 23, "mode": "heating"}
        room |= {"thermal_time_constant_hours": int(random.integers(30, 60)), "efficiency_factor": 14}
        timed = {"p_min_kw": 0.9, "min_on_duration": 120, "min_off_duration": 120} if home % 9 == 1 else {}
        yield {"type": "hvac", "id": f"heat-pump-{home}", "p_max_kw": 3, "power_now_kw": 0, **room, **timed}
    if home % 3 == 2:
        tank = {
            "storage_capacity": 10,
            "p_max_kw": 2,
            "soc_init": 0.6,
            "soc_min": 0.2,
            "self_discharge_per_hour": 0.005,
        }
        yield {"type": "water_heater", "id": f"tank-{home}", "power_now_kw": 0, **tank, **valued}
    if home == 16:
        timed = {"p_min_kw": 1, "min_on_duration": 120, "min_off_duration": 180, "ramp_rate_kw_per_step": 2}
        plant = {"p_max_kw": 4, "production_cost": 0.23, "power_now_kw": 0}
        yield {"type": "dispatchable_production", "id": "generator", **plant, **timed}
    for day in range(days):
        if home % 4 == 1:
            window = {"earliest_start": at(24 * day + 8), "latest_end": at(24 * day + 20)}
            programme_kw = np.repeat([1.6, 0.5], 60 // step_minutes).tolist()
            yield {"type": "appliance", "id": f"washer-{home}-{day}", "profile_kw": programme_kw, **window}
        if home == 7:
            entries = [(0, False), (24 * day + 6, True), (24 * day + 18, False)]
            window = {"availability_flex": [{"time": at(hours), "availability": flag} for hours, flag in entries]}
            pump = {"p_min_kw": 0.5, "p_max_kw": 1.5, "min_on_duration": 120, "total_expected_energy_consumption": 5}
            yield {"type": "flexible_load", "id": f"pump-{day}", "power_now_kw": 0, **pump, **window}


def window_of(device: dict) -> tuple[float, float]:
    """The hours between which a device has something to do."""
    if device["type"] == "appliance":
        return hours_of(device["earliest_start"]), hours_of(device["latest_end"])
    if device["type"] == "flexible_load":
        return hours_of(device["availability_flex"][1]["time"]), hours_of(device["availability_flex"][2]["time"])
    return -np.inf, np.inf
