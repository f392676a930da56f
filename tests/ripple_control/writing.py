"""A small fleet, an oracle that is trained on it once, and requests."""

from datetime import date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np

from commonwatt.context import Context
from commonwatt.contracts.horizon import Horizon
from commonwatt.job import run_job
from commonwatt_services.dso_flexibility.oracle.settings import TrainingSettings, quick_settings
from commonwatt_services.dso_flexibility.oracle.training import train_oracle
from commonwatt_services.dso_flexibility.ripple.example import generated_load_kw, generated_prices
from commonwatt_services.dso_flexibility.ripple.operation import OPERATION
from commonwatt_services.dso_flexibility.simulation.fleet import build_fleet
from commonwatt_services.dso_flexibility.simulation.fleet_part import FleetPart
from commonwatt_services.dso_flexibility.simulation.weather import generated_weather

ZONE, DAY = ZoneInfo("Europe/Zurich"), date(2026, 1, 15)
FLEET = {"heat_pumps": 32, "boilers": 32}


def days(first, count=1):
    start, end = (int(datetime.combine(first + timedelta(n), time(), ZONE).timestamp()) for n in (0, count))
    return Horizon(start, 900, (end - start) // 900, zone=ZONE)


WEATHER = generated_weather(days(DAY - timedelta(13), 24))
#: Where the day starts in it.
NOW = 13 * 96


def series(values, first=DAY, step_minutes=15):
    return {"start": f"{first}T00:00", "step_minutes": step_minutes, "values": np.asarray(values).tolist()}


@cache
def fleet():
    return build_fleet(FleetPart(**FLEET), WEATHER, [])


@cache
def oracle(energy_debt=True):
    settings = quick_settings() | {"sampled_days": 250 if energy_debt else 100, "energy_debt": energy_debt}
    return train_oracle(fleet(), WEATHER, TrainingSettings.model_validate(settings), Context()).oracle


def request(day=DAY, **changes):
    """Any day has the same weather."""
    first, known = day - timedelta(13), slice(NOW + 100)
    return {
        "instance_id": "test",
        "timezone": ZONE.key,
        "day": str(day),
        "oracle": oracle().model_dump(),
        "fleet": FLEET,
        "weather": {
            name: series(getattr(WEATHER, name)[known], first) for name in ("temperature_c", "irradiance_w_per_m2")
        },
        "load_forecast_kw": series(generated_load_kw(days(day), 900), day),
        "energy_price_eur_per_kwh": series(generated_prices(days(day)), day),
        "peak_price_eur_per_kw": 6,
        "month_peak_kw": 1150,
    } | changes


def solved(document, status="ok", context=None):
    result = run_job(OPERATION, document, context)
    assert result["status"] == status, result["errors"]
    return result


@cache
def usual():
    return solved(request())


def values(rows):
    return np.array([row["value"] for row in rows])


def warning(result, path):
    return " ".join(note["message"] for note in result["warnings"] if note["path"] == path)
