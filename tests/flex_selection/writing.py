"""Short ways to write requests for flexibility, and to read their results."""

import json
from datetime import UTC, datetime, timedelta

import commonwatt

NAME, SOLVERS = "flex-selection", ("ga", "merit_order", "exact")
START = datetime(2026, 6, 1, tzinfo=UTC)


def stamp(slot, minutes=15):
    return (START + timedelta(minutes=slot * minutes)).isoformat()


def series(values, minutes=15, first=0):
    if not isinstance(values, list):
        return values
    return {"start": stamp(first, minutes), "step_minutes": minutes, "values": values}


def selection(request_kw, assets, prices=0.1, minutes=15, first=0, **more):
    """Lists of numbers become series. Only the request's starts at the slot `first`."""
    return {
        "instance_id": "test",
        "request_kw": series(request_kw, minutes, first),
        "prices_eur_per_kwh": series(prices, minutes),
        "assets": [{name: series(value, minutes) for name, value in asset.items()} for asset in assets],
        **more,
    }


def ev(baseline_kw=10, **more):
    return {"type": "ev", "id": "ev", "baseline_kw": baseline_kw, **more}


def pv(baseline_kw=10, **more):
    return {"type": "pv", "id": "pv", "baseline_kw": baseline_kw, **more}


def battery(**more):
    return {"type": "bess", "id": "battery", "capacity_kwh": 100, "power_kw": 10, "soc_init": 0.5, **more}


def room(baseline_kw=5, **more):
    """Heated. It stays at 20 °C on 5 kW, and each kW more adds 0.1 °C in a slot."""
    band = {"temperature_init_c": 20, "temperature_min_c": 10, "temperature_max_c": 30}
    physics = {"outdoor_temperature_c": 15, "reversion_per_slot": 0.1, "effect_c_per_slot": 1}
    unit = {"type": "hvac", "id": "room", "mode": "heating", "power_kw": 10, "baseline_kw": baseline_kw}
    return unit | band | physics | more


def solved(request):
    result = json.loads(json.dumps(commonwatt.solve(NAME, request), allow_nan=False))
    assert result["status"] in ("ok", "degraded"), result["errors"]
    assert "solver" not in [each["path"] for each in result["warnings"]]
    return result


def powers(result):
    return [each["power_kw"] for each in result["activations"]]


def slot_by_slot(request, change=lambda slot, job: job):
    """One job for each slot, each from the states that the last one ended with."""
    wanted, results, states = request["request_kw"], [], []
    for slot in range(len(wanted["values"])):
        rest = series(wanted["values"][slot:], wanted["step_minutes"], slot)
        results.append(
            solved(change(slot, request | {"request_kw": rest, "first_slot_only": True, "start_states": states}))
        )
        states = results[-1]["end_states"]
    return results


def joined(results):
    """The activations of jobs of one slot each."""
    return [[own[0] for own in each] for each in zip(*map(powers, results), strict=True)]
