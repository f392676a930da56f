"""A generated town, and one house that can be worked by hand."""

from functools import cache

from commonwatt.job import run_job
from commonwatt_services.dso_flexibility.adoption.example import generated_matrix, generated_town
from commonwatt_services.dso_flexibility.adoption.operation import OPERATION

HOUSES = {"buildings": 1000, "type": "single_family", "size": "medium", "efficiency": "low", "heating": "oil"}
STILL = {"renovation_rate": 0, "demolition_rate": 0, "construction_rate": 0}
NO_PV = {"pv_economic_weight": 0, "pv_green_weight": 0, "pv_peer_weight": 0}
RANGES = [
    {"name": "provider_share", "low": 0.35, "high": 0.65},
    {"name": "pv_cost_chf_per_kw", "low": 1800, "high": 2600},
]
USUAL = {
    "end_year": 2035,
    "uncertain": RANGES,
    "runs": 40,
    "history": [{"year": 2024, "pv_kw": 11_000}],
    "policy": "geneva",
}


def request(**changes):
    return {"instance_id": "town", "stock": [generated_town()], "matrix": generated_matrix(), "step_years": 1} | changes


def answer(context=None, **changes):
    return run_job(OPERATION, request(**changes), context)


def solved(**changes):
    result = answer(**changes)
    assert (result["status"], result["errors"]) == ("ok", [])
    return result


def last(name, **changes):
    return solved(**changes)["central"][name][-1]


def warned(result, path):
    return " ".join(note["message"] for note in result["warnings"] if note["path"] == path)


@cache
def usual():
    return solved(**USUAL)
