"""Short ways to write a live request, and to go on from its result."""

import copy

from tests.dispatch.test_time_limit import RunningOut, run
from tests.dispatch.writing import at, hours_of, series


def appliance(profile_kw, id="washer", **fields):
    return {"type": "appliance", "id": id, "profile_kw": profile_kw, **fields}


def tank(draw_kw, id="tank", **fields):
    sizes = {"storage_capacity": 6, "p_max_kw": 2, "soc_init": 0.5}
    return {"type": "water_heater", "id": id, "draw_kw": series(draw_kw), **sizes, **fields}


def kiln(kwh, **fields):
    sizes = {"p_min_kw": 2, "p_max_kw": 2, "total_expected_energy_consumption": kwh}
    return {"type": "flexible_load", "id": "kiln", **sizes, **fields}


def now(power_kw, since_hours=None):
    return {"power_now_kw": power_kw} | ({} if since_hours is None else {"in_state_since": at(since_hours)})


def next_of(result, name):
    (entry,) = [each for part in result["next_state"].values() for each in part if each["id"] == name]
    return entry


def by_rules(request):
    result = run(request, RunningOut(looks_left=0))
    assert result["status"] == "degraded", result["errors"]
    return result


def a_step_later(request, result):
    """The same horizon less its first step, from the result's `next_state`."""
    request, states = (
        copy.deepcopy(request),
        {each["id"]: each for part in result["next_state"].values() for each in part},
    )

    def update(value):
        if isinstance(value, dict) and ("type" in value or "supplier" in value):
            value.update(states.get(value["id"], {}))
        for inner in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
            update(inner)

    update(request)
    units, hours = request["time_units"], request["time_units"]["timestep_minutes"] / 60
    units |= {
        "scheduling_time": at(hours_of(units["scheduling_time"]) + hours),
        "horizon_hours": units["horizon_hours"] - hours,
    }
    return request
