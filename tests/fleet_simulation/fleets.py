"""Small requests and fleets."""

import io

import pandas as pd

from commonwatt.context import Context
from commonwatt.contracts.reading import read_request
from commonwatt.job import run_job
from commonwatt_services.dso_flexibility.simulation.fleet import build_fleet
from commonwatt_services.dso_flexibility.simulation.operation import OPERATION
from commonwatt_services.dso_flexibility.simulation.request import SimulationRequest
from commonwatt_services.dso_flexibility.simulation.weather import read_weather

START = "2026-01-12T00:00:00+01:00"
HOUSE = {"id": "house", "device": "heat_pump", "area_m2": 150, "resistance_k_per_kw": 5, "capacity_kwh_per_k": 10}
BOILER = {"id": "flat", "device": "boiler", "occupants": 3}


def request(days=2, start=START, **fields):
    return {
        "instance_id": "test",
        "timezone": "Europe/Zurich",
        "fleet": {"heat_pumps": 6, "boilers": 5},
        "weather": {"generated": True, "start": start, "days": days},
    } | fields


def steady(temperature_c, days=2):
    return {"temperature_c": temperature_c, "irradiance_w_per_m2": 0, "start": START, "days": days}


def daily(group, off_at, on_at):
    return {"id": group, "daily": [{"off_at": off_at, "on_at": on_at}]}


def built(**fields):
    read = read_request(SimulationRequest, request(**fields), [])
    weather = read_weather(read.weather, read.zone)
    return build_fleet(read.fleet, weather, []), weather


def solved(document, context=None):
    """The result, and its tables by name."""
    context = context or Context()
    result = run_job(OPERATION, document, context)
    return result, {name: pd.read_parquet(io.BytesIO(data)) for name, data in context.artifacts.items()}
