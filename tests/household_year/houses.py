"""Small requests, and a way to solve them that insists on an answer."""

import numpy as np

import commonwatt
from commonwatt_services.household_operation.year.example import example

START = "2026-01-01T00:00:00+00:00"


def series(values):
    return {"start": START, "step_minutes": 60, "values": list(values)}


def shed(hours=4, **fields):
    """As warm outside as in, and with no gains: the room needs no heat, and may take none."""
    return {
        "start": START,
        "hours": hours,
        "weather": {"temperature_c": 20},
        "building": {
            "floor_area_m2": 100,
            "opaque_loss_w_per_k": 100,
            "window_loss_w_per_k": 50,
            "ventilation_loss_w_per_k": 50,
            "internal_gains_w_per_m2": 0,
            "heat_capacity_j_per_m2_k": 20_000,
        },
        "prices": {"electricity_eur_per_kwh": 0.3},
    } | fields


def family(first_day=75, days=3, **fields):
    return example(first_day, days) | fields


def solved(request, status="ok"):
    result = commonwatt.solve("household-year", request)
    assert result["status"] == status, (result["errors"], result["shortfalls"][:2])
    assert result["audit"]["passed"]
    return result


def hourly(result, run, name):
    return np.array(result[run]["hourly"][name])


def missed(result):
    return {(each["asset_id"], each["limit"]) for each in result["shortfalls"]}
