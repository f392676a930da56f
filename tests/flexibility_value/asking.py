"""A small fleet, an oracle that is trained on it once, and four days across the end of January."""

from datetime import datetime
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np

from commonwatt.context import Context
from commonwatt.job import run_job
from commonwatt_services.dso_flexibility.oracle.settings import TrainingSettings, quick_settings
from commonwatt_services.dso_flexibility.oracle.training import train_oracle
from commonwatt_services.dso_flexibility.value.inputs import fleet_of, read_inputs
from commonwatt_services.dso_flexibility.value.operation import OPERATION

ZONE = ZoneInfo("Europe/Zurich")
HOURS = np.arange(24)
PRICES = np.where((HOURS >= 17) & (HOURS < 20), 0.4, 0.1)
LOAD_KW = np.where(HOURS == 18, 3000.0, 2000.0)


def hourly(values, start="2026-01-20T00:00"):
    return {"start": start, "step_minutes": 60, "values": np.ravel(values).tolist()}


def seconds(*clock):
    return int(datetime(*clock, tzinfo=ZONE).timestamp())


def request(**changes):
    document = {
        "instance_id": "value",
        "timezone": ZONE.key,
        "first_day": "2026-01-30",
        "days": 4,
        "fleet": {"heat_pumps": 32, "boilers": 32},
        "heat_pumps": [32],
        "boilers": [32],
        "weather": {"generated": True, "start": "2026-01-15T00:00", "days": 22},
        "load_kw": hourly([LOAD_KW] * 14),
        "energy_price_eur_per_kwh": hourly([PRICES] * 14),
        "peak_price_eur_per_kw": 5,
        "co2_kg_per_kwh": hourly([2 * PRICES] * 14),
        "rules": {"max_switches": 2},
        "include_power": True,
    } | changes
    return document if "oracle" in changes else document | {"oracle": oracle()}


@cache
def oracle():
    asked = OPERATION.read_request(request(oracle=None), [])
    inputs, settings = read_inputs(asked, []), TrainingSettings.model_validate(quick_settings())
    return train_oracle(fleet_of(asked, inputs, []), inputs.whole_weather, settings, Context()).oracle.model_dump()


def solved(context=None, **changes):
    return run_job(OPERATION, request(**changes), context)


@cache
def usual():
    return solved()


@cache
def matrix_job():
    """The result, the context and the log."""
    events = []
    context = Context(listener=events.append)
    return solved(context, heat_pumps=[0, 32], boilers=[0, 32], include_power=False), context, events
