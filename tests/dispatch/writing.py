"""Short ways to write a dispatch request and to read its result."""

from datetime import UTC, datetime, timedelta
from functools import reduce
from operator import getitem

import pytest

import commonwatt

START = datetime(2026, 6, 1, tzinfo=UTC)
ABSENT = object()


def at(hours):
    return (START + timedelta(hours=hours)).isoformat()


def hours_of(stamp):
    return (datetime.fromisoformat(stamp) - START) / timedelta(hours=1)


def series(values, step_minutes=60):
    """A list as a series from the start. Anything else is one already."""
    return {"start": at(0), "step_minutes": step_minutes, "values": values} if isinstance(values, list) else values


def rows(values, step_minutes=60):
    return [{"time": at(step * step_minutes / 60), "value": value} for step, value in enumerate(values)]


def contract(name, buy=0.2, sell=0.0, tariffs=None, **fields):
    supplier = {"supply_prices": series(buy), "resale_prices": series(sell)}
    if tariffs is not None:
        supplier["capacity_tariffs"] = series(tariffs)
    return {"id": f"contract-{name}", "supplier": supplier, **fields}


def home(*assets, name="a", **terms):
    meter = {"id": f"meter-{name}", "contracts": [contract(name, **terms)]}
    return {"community_members": [{"id": name, "meters": [meter]}], "assets": list(assets)}


def load(kw, id="load", **fields):
    return {"type": "non_flexible_load", "id": id, "load": series(kw), **fields}


def pv(kw, id="pv", **fields):
    return {"type": "pv", "id": id, "forecasted_profile": series(kw), **fields}


def battery(id="battery", **fields):
    return {"type": "battery_storage", "id": id, "storage_capacity": 10, "p_max_kw": 5, "soc_init": 0, **fields}


def ev(id="ev", c_max=5, **fields):
    charger = {"id": f"{id}-charger", "c_max": c_max}
    return {"type": "electric_vehicle", "id": id, "storage_capacity": 20, "soc_init": 0, "charger": charger, **fields}


def heat_pump(outdoor=10, id="heat-pump", **fields):
    """With these values each kW adds 2.5 K within a step, and 2 kW hold the set point."""
    room = {"indoor_temp": 20, "setpoint_temp": 20, "min_temp": 18, "max_temp": 24, "outdoor_temp": series(outdoor)}
    return {"type": "hvac", "id": id, **room, "thermal_inertia": 0.5, "efficiency_factor": 5, "p_max_kw": 5, **fields}


def flexible_load(baseline, id="flexible", **fields):
    return {"type": "flexible_load", "id": id, "baseline_forecast": series(baseline), **fields}


def generator(cost, id="generator", **fields):
    return {"type": "dispatchable_production", "id": id, "p_max_kw": 3, "production_cost": series(cost), **fields}


def available(*flags):
    return [{"time": at(hour), "availability": bool(flag)} for hour, flag in enumerate(flags)]


def ranked(*names, **weights):
    return [{"name": name, "weight": weights.get(name, 1)} for name in names]


def changed(request, place, value):
    holder = reduce(getitem, place[:-1], request)
    if value is ABSENT:
        del holder[place[-1]]
    else:
        holder[place[-1]] = value
    return request


def operation_of(request):
    return "household-dispatch" if "household" in request else "community-dispatch"


def answer(request):
    return commonwatt.solve(operation_of(request), {"instance_id": "test", **request})


def solved(request):
    result = answer(request)
    assert result["status"] in ("ok", "degraded"), result["errors"]
    assert result["audit"]["passed"]
    return result


def solve_home(household, **fields):
    return solved({"household": household, **fields})


def solve_community(*households, **fields):
    return solved({"households": list(households), **fields})


def values(schedule):
    return [row["value"] for row in (schedule["schedule"] if isinstance(schedule, dict) else schedule)]


def dispatches(result):
    return result["dispatches" if "dispatches" in result else "asset_dispatches"]


def power(result, asset_id, direction):
    found = [row for row in dispatches(result) if (row["asset_id"], row["direction"]) == (asset_id, direction)]
    (schedule,) = found
    return values(schedule)


def takes(result, asset_id):
    return power(result, asset_id, "consumption")


def gives(result, asset_id):
    return power(result, asset_id, "production")


def state(result, asset_id):
    (schedule,) = [row for row in result["states"] if row["asset_id"] == asset_id]
    return values(schedule)


def misses(result):
    """The sum of the shortfalls by asset and limit."""
    totals = {}
    for shortfall in result["shortfalls"]:
        key = shortfall["asset_id"], shortfall["limit"]
        totals[key] = totals.get(key, 0) + shortfall["amount"]
    return totals


def near(expected):
    return pytest.approx(expected, abs=1e-4)


def told(notes):
    return "\n".join(f"{note['path']}: {note['message']}" for note in notes)
