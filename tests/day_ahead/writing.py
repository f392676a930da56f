"""Short ways to write requests for a day-ahead value."""

import commonwatt

NAME = "day-ahead-value"


def series(values, minutes=60, start="2026-06-01T00:00:00+00:00"):
    return {"start": start, "step_minutes": minutes, "values": list(values)}


def day(*first, rest=50):
    """A day of hours that begins with these values."""
    return [*first, *[rest] * (24 - len(first))]


def request(prices, asset, **more):
    prices = series(prices) if isinstance(prices, list) else prices
    return {"instance_id": "test", "timezone": "UTC", "prices_eur_per_mwh": prices, "asset": asset} | more


def storage(**more):
    return {"type": "storage", "power_mw": 1, "capacity_mwh": 1} | more


def load(**more):
    return {"type": "load", "min_mw": 1, "baseline_mw": 2, "max_mw": 4} | more


def generator(**more):
    limits = {"min_mw": 1, "baseline_mw": 2, "max_mw": 3, "may_stop": False}
    return {"type": "generator", "running_cost_eur_per_mwh": 50} | limits | more


def renewable(**more):
    return {"type": "renewable", "capacity_mw": 10, "load_factors": 0.5} | more


def solved(prices, asset, **more):
    result = commonwatt.solve(NAME, request(prices, asset, **more))
    assert (result["status"], result["errors"]) == ("ok", []), result["warnings"]
    return result


def warned(result):
    return {note["path"]: note["message"] for note in result["warnings"]}
