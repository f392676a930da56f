"""Short ways to write a request."""

import numpy as np

from commonwatt.job import run_job
from commonwatt_services.household_operation.tariff.example import example
from commonwatt_services.household_operation.tariff.operation import OPERATION

MODES = {"modes": {"eco_kw": 1.2, "normal_kw": 2.2, "boost_kw": 3.5}}


def series(values, start, step_minutes=15):
    return {"start": start, "step_minutes": step_minutes, "values": [None if v != v else float(v) for v in values]}


def plan(**fields):
    """From Monday 15 December 2025."""
    return {name: value for name, value in (example() | fields).items() if value is not None}


def replay(**fields):
    return (
        plan(
            task="replay",
            start="2025-12-11T00:00",
            end="2025-12-13T00:00",
            replay={"replan_hours": 2},
            outdoor_c=-2,
            supply_eur_per_kwh=0.12,
        )
        | fields
    )


def december(load_kw=None, **fields):
    if load_kw is None:
        load_kw = np.random.default_rng(1).gamma(2, 0.6, 31 * 96)
    given = {"load_kw": series(load_kw, "2025-12-01T00:00+01:00"), "rates_of_month": "2025-12"}
    return {"instance_id": "test", "task": "recommend", **given, **fields}


def solved(request, status="ok", context=None):
    result = run_job(OPERATION, request, context)
    assert result["status"] == status, (result["errors"], result["warnings"])
    return result


def values(rows):
    return np.array([row["value"] for row in rows])


def warned(result):
    return " ".join(warning["message"] for warning in result["warnings"])
