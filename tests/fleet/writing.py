"""Short ways to write a fleet's request."""

import commonwatt

NAME = "fleet-market-value"
START = "2026-06-01T06:00:00+00:00"


def series(values, step_minutes=60, start=START):
    return {"start": start, "step_minutes": step_minutes, "values": [None if v is None else float(v) for v in values]}


def day(usual, **by_hour):
    """24 values from 06:00 on, with others at hours like `h18`."""
    return [by_hour.get(f"h{(6 + at) % 24}", usual) for at in range(24)]


def fleet(prices, consumption, available=10, **fields):
    given = {"prices_eur_per_mwh": prices, "consumption_kwh": consumption, "available_kwh": available}
    given = {name: series(values) if isinstance(values, list) else values for name, values in given.items()}
    return {"instance_id": "test", "timezone": "UTC", "strategies": ["day_ahead"], **given, **fields}


def solved(request, status="ok"):
    result = commonwatt.solve(NAME, request)
    assert result["status"] == status, result["errors"]
    return result


def warned(result):
    return " ".join(f"{note['path']}: {note['message']}" for note in result["warnings"])
