"""A study of the 17 measured homes, at Belgian prices and in Brussels' weather. Their devices are generated."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

OPERATION = "community-study"
#: Days are UTC days, so that every window of the peer has the same length.
START = datetime(2024, 1, 1, tzinfo=UTC)
YEAR_DAYS, LOOK_AHEAD_HOURS = 365, 12
NETWORK_EUR_PER_KWH = 0.15
#: The homes' year starts in August, after one hour of July. It is turned so as to start with this row.
_NEW_YEAR_ROW = 1 + 153 * 24

Json = dict[str, Any]


def study_request(data: Path, days: int) -> Json:
    def hourly(path: str, column: str) -> np.ndarray:
        table = pd.read_csv(data / path)
        return table[column][pd.to_datetime(table.iloc[:, 0], utc=True) >= START].to_numpy()

    homes = pd.read_csv(data / "households/citylearn2022_17_homes_hourly.csv.gz")
    load_kw, pv_kw = (np.roll(homes.filter(like=kind).to_numpy().T, -_NEW_YEAR_ROW, 1) for kind in ("load_", "pv_"))
    spot_eur_per_kwh = hourly("prices/be_day_ahead_2023_2024.csv", "price_eur_mwh") / 1000
    outdoor_celsius = hourly("weather/brussels_2024_open_meteo.csv", "temperature_2m")
    return request_of(load_kw, pv_kw, spot_eur_per_kwh, outdoor_celsius, days)


def request_of(
    load_kw: np.ndarray, pv_kw: np.ndarray, spot_eur_per_kwh: np.ndarray, outdoor_celsius: np.ndarray, days: int
) -> Json:
    """Hourly values from `START`. Load and PV are homes by hours."""

    def series(values: np.ndarray) -> Json:
        return {"start": _at(0), "step_minutes": 60, "values": values[: 24 * days].round(5).tolist()}

    supplier = {
        "supply_prices": series(spot_eur_per_kwh + NETWORK_EUR_PER_KWH),
        "resale_prices": series(spot_eur_per_kwh),
    }
    members = [
        {
            "id": f"Home {home + 1}",
            "contract": {"supplier": supplier},
            "load": series(load_kw[home]),
            "pv": series(pv_kw[home]),
            "devices": list(_devices(home, days, series(outdoor_celsius))),
        }
        for home in range(len(load_kw))
    ]
    return {
        "description": "Measured homes in California with generated devices, at Belgian prices and Brussels' weather",
        "timezone": "UTC",
        "members": members,
        "look_ahead_hours": LOOK_AHEAD_HOURS,
    }


def _at(hours: int) -> str:
    return (START + timedelta(hours=hours)).isoformat()


def _devices(home: int, days: int, outdoor_celsius: Json) -> Iterator[Json]:
    random = np.random.default_rng(home)
    # As in PyPSA's rolling horizon, only the look-ahead keeps a store from ending its day empty.
    unvalued = {"end_value_eur_per_kwh": 0}
    if home % 2 == 0:
        store = {"storage_capacity": int(random.integers(6, 13)), "p_max_kw": 4, "charge_efficiency": 0.95}
        yield (
            {"type": "battery_storage", "id": f"battery-{home + 1}", "soc_init": 0.5, "soc_min": 0.1} | store | unvalued
        )
    if home % 3 == 0:
        leave, back = int(random.integers(6, 9)), int(random.integers(16, 20))
        trips = [
            {"leave": _at(24 * day + leave), "return": _at(24 * day + back), "soc_target": 0.7}
            | {"energy_kwh": int(random.integers(6, 16))}
            for day in range(days)
        ]
        store = {"storage_capacity": 60, "p_max_kw": 7.4, "charge_efficiency": 0.92, "can_discharge": False}
        store |= {"soc_init": 0.6, "soc_min": 0.2, "soc_max": 0.9}
        yield {"type": "electric_vehicle", "id": f"ev-{home + 1}", "trips": trips} | store | unvalued
    if home % 3 == 1:
        room = {"indoor_temp": 21, "setpoint_temp": 21, "min_temp": 20, "max_temp": 24, "mode": "heating"}
        room |= {"thermal_time_constant_hours": int(random.integers(30, 60)), "efficiency_factor": 14}
        yield {"type": "hvac", "id": f"heat-pump-{home + 1}", "p_max_kw": 3, "outdoor_temp": outdoor_celsius} | room
