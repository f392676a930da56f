"""`flexibility-adoption`: the whole job, or its simulation alone."""

import json
import math
from functools import cache
from typing import Any

import numpy as np

import commonwatt
from commonwatt_services.dso_flexibility.adoption.operation import OPERATION
from commonwatt_services.dso_flexibility.adoption.savings import savings_of
from commonwatt_services.dso_flexibility.adoption.simulation import Setting, setting_of, simulate
from commonwatt_services.dso_flexibility.adoption.solve import given_values
from commonwatt_services.dso_flexibility.adoption.uncertainty import latin_hypercube, run_all, values_for


@cache
def _setting(body: bytes) -> Setting:
    request = OPERATION.read_request(json.loads(body), [])
    return setting_of(request, savings_of(request.matrix, []))


def run(body: bytes, whole_job: bool) -> dict[str, Any]:
    """The simulation alone leaves out reading, the archetypes, the statistics, the audit and the result."""
    if whole_job:
        result = commonwatt.solve(OPERATION.name, json.loads(body))
        json.dumps(result)
        return {"runs": (result["uncertainty"] or {"runs": 1})["runs"] if result["status"] == "ok" else 0}
    setting = _setting(body)
    request, central = setting.request, given_values(setting.request)
    if not request.uncertain:
        return {"runs": simulate(setting, values_for(central), request.years).curves["buildings"].shape[1]}
    low, high = np.array([(each.low, each.high) for each in request.uncertain]).T
    rows = low + (high - low) * latin_hypercube(request.runs, len(low), request.seed)
    curves = run_all(setting, central, [each.name for each in request.uncertain], rows, math.inf)
    return {"runs": curves["buildings"].shape[1]}
