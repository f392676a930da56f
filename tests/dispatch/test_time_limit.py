"""Whenever time runs out, the answer is an audited plan."""

import math
from dataclasses import dataclass

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from commonwatt.context import Context
from commonwatt.job import run_job
from commonwatt.operation import load_operation
from tests.dispatch.random_requests import WildRequests
from tests.dispatch.writing import answer, battery, ev, heat_pump, home, load, operation_of, pv, takes, told


@dataclass
class RunningOut(Context):
    """Its time is up once it has been asked so many times."""

    looks_left: float = math.inf
    looks: int = 0

    def seconds_left(self):
        self.looks += 1
        return 60.0 if self.looks <= self.looks_left else -1.0


def run(request, context):
    return run_job(load_operation(operation_of(request)), {"instance_id": "test", **request}, context)


def test_with_no_time_the_simple_rules_answer():
    result = run({"household": home(pv([3, 0]), load([0, 2]), battery())}, RunningOut(looks_left=0))
    assert (result["status"], result["stats"]["solver"], result["stats"]["gap"]) == ("degraded", "rules", None)
    assert takes(result, "battery") == [3, 0]
    assert "time_limit_seconds" in told(result["warnings"])


@settings(max_examples=100)
@given(st.randoms(use_true_random=True), st.integers(0, 12))
def test_any_request_gets_an_audited_plan_whenever_time_runs_out(random, looks):
    result = run(WildRequests(random).either(), RunningOut(looks_left=looks))
    assert result["status"] in ("ok", "degraded"), result["errors"]
    assert result["audit"]["passed"]


@pytest.mark.parametrize("buy", [[0.1, 0.4, 0.2, 0.3], [-0.2, -0.3, 0.2, -0.1]])
@pytest.mark.parametrize("p_min_kw", [0, 3])
def test_the_gap_of_an_unfinished_plan_is_true(buy, p_min_kw):
    assets = load(1), battery(soc_init=0.8, charge_efficiency=0.9), ev(soc_target=0.2, p_min_kw=p_min_kw), heat_pump()
    request, unhurried = {"household": home(*assets, buy=buy, sell=[price - 0.05 for price in buy])}, RunningOut()
    best_eur = run(request, unhurried)["cost_eur"]
    stopped = [run(request, RunningOut(looks_left=looks)) for looks in range(unhurried.looks)]
    with_gap = [result for result in stopped if result["stats"]["gap"] is not None]
    assert {result["status"] for result in stopped} <= {"ok", "degraded"}
    assert min(result["cost_eur"] for result in with_gap) == pytest.approx(best_eur, abs=1e-4)
    for result in with_gap:
        assert result["cost_eur"] - result["stats"]["gap"] * abs(result["cost_eur"]) <= best_eur + 1e-4


def test_a_job_taken_after_answer_by_expires_unsolved():
    result = answer({"household": home(load([1])), "answer_by": "2001-01-01T00:00:00Z"})
    assert (result["status"], "cost_eur" in result) == ("expired", False)


def test_a_limit_above_the_workers_own_is_rejected():
    result = run({"household": home(load([1])), "time_limit_seconds": 61}, Context(max_time_limit_seconds=60))
    assert told(result["errors"]) == "time_limit_seconds: 61 is above this worker's limit. Give 60 or less."


def test_with_no_time_a_charger_with_a_least_power_still_charges():
    vehicle = ev(storage_capacity=50, c_max=7, p_min_kw=4, soc_init=0.4, soc_target=0.72, can_discharge=False)
    result = run({"household": home(load([0, 0, 0]), vehicle)}, RunningOut(looks_left=0))
    assert takes(result, "ev") == pytest.approx([7, 7, 4])
    assert result["shortfalls"] == []


def test_the_simple_rules_keep_enough_cycles_to_end_where_they_began():
    store = battery(storage_capacity=10, p_max_kw=10, soc_init=0.8, max_cycles=0.5)
    result = run({"household": home(load([8, 0]), store)}, RunningOut(looks_left=0))
    assert (takes(result, "battery"), result["shortfalls"]) == (pytest.approx([0, 5]), [])


def test_a_generator_beyond_the_largest_rating_is_rejected():
    generator = {"type": "dispatchable_production", "id": "plant", "p_max_kw": 2e6, "production_cost": 0.1}
    assert answer({"household": home(load([1]), generator)})["errors"][0]["path"] == "household.assets[1].p_max_kw"
