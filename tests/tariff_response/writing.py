"""Small requests, written by hand."""

import numpy as np

import commonwatt

NAME, START = "tariff-response", "2026-01-05T00:00:00+00:00"
HOURS = np.arange(24)
EVENING = (HOURS >= 16) & (HOURS < 20)


def series(values, start=START, step_minutes=60):
    cells = [None if value != value else value for value in np.ravel(values).astype(float).tolist()]
    return {"start": start, "step_minutes": step_minutes, "values": cells}


def request(high, tariff_kw, control_kw, start=START, **fields):
    meters = [
        {"id": f"{group}-{at}", "group": group, "offtake_kw": series(power_kw, start)}
        for group, homes in (("tariff", tariff_kw), ("control", control_kw))
        for at, power_kw in enumerate(homes)
    ]
    return {"instance_id": "test", "timezone": "UTC", "tariff": series(high, start), "meters": meters, **fields}


def home(low_kw, high_kw, days=1):
    return np.tile(np.where(EVENING, high_kw, low_kw), days).astype(float)


def evenings(days=1):
    return np.tile(EVENING, days)


def solved(document):
    result = commonwatt.solve(NAME, document)
    assert (result["status"], result["errors"]) == ("ok", [])
    return result


def said(result):
    return " ".join(warning["message"] for warning in result["warnings"])
