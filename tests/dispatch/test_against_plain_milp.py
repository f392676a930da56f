"""On small random requests, the misses, the bill and the objectives are those of a plain MILP."""

from random import Random

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.dispatch.plain_milp import MAXIMISED, RANKS, PlainMilp
from tests.dispatch.random_requests import LINEAR_OBJECTIVES, RandomRequests
from tests.dispatch.writing import dispatches, hours_of, ranked, solved, values

AGREEMENT = 1e-3
PUBLISHED_WITHIN = 2e-6
RANK_OF = {
    "max_power_consumed_kw": "contract",
    "max_power_injected_kw": "contract",
    "load": "load",
    "min_temp": "temperature",
    "max_temp": "temperature",
    "energy_kwh": "driving",
    "soc_min": "charge",
    "target": "charge",
    "total_expected_energy_consumption": "flexible",
}
randoms = st.randoms(use_true_random=True)


def shortfalls_by_instant(result, hours):
    """Of a store's targets for one instant, the highest counts."""
    amounts = {}
    for row in result["shortfalls"]:
        limit = "target" if row["limit"] in ("soc_target", "soc_init", "trips") else row["limit"]
        key = row["asset_id"], limit, round(hours_of(row["time"]) / hours)
        amounts[key] = max(row["amount"], amounts.get(key, 0))
    return amounts


def assert_least_is_missed(request, result):
    milp = PlainMilp(request)
    ours = dict.fromkeys(RANKS, 0)
    for (_, limit, _), amount in shortfalls_by_instant(result, milp.hours).items():
        ours[RANK_OF[limit]] += amount * (milp.hours if limit == "soc_min" else 1)
    assert ours == pytest.approx(milp.least_misses(), abs=AGREEMENT)


def assert_objectives_are_best(request, result):
    """Misses are spread before any objective counts, so the plain MILP may miss just what the result does."""
    milp = PlainMilp(request)
    milp.allow_only(shortfalls_by_instant(result, milp.hours), PUBLISHED_WITHIN if result["shortfalls"] else 0)
    for objective in request.get("objective") or request.get("objectives") or ranked("cost_minimisation"):
        name = objective["name"]
        optimum, highest = milp.hold_least(milp.objective(name), objective["weight"])
        ours = result["objective_values"][name] * (-1 if name in MAXIMISED else 1)
        assert optimum - AGREEMENT <= ours <= highest + AGREEMENT, (name, optimum, ours, highest)


def keep_to(milp, planned_kw, published_kw):
    for planned, published in zip(planned_kw, published_kw, strict=True):
        milp.require((published - PUBLISHED_WITHIN, planned, published + PUBLISHED_WITHIN))


def assert_plan_is_possible_at_its_bill(request, result):
    milp = PlainMilp(request)
    net_kw = {name: [0] * len(milp.steps) for name in milp.asset_kw}
    for row in dispatches(result):
        for step, kw in enumerate(values(row)):
            net_kw[row["asset_id"]][step] += kw if row["direction"] == "consumption" else -kw
    for name, planned_kw in milp.asset_kw.items():
        keep_to(milp, planned_kw, net_kw[name])
    if volumes := result.get("external_interactions"):
        for planned_kw, way in ((milp.received_kw, "offtake"), (milp.given_kw, "injection")):
            keep_to(milp, planned_kw, values(volumes[f"community_{way}_volume"]))
    assert result["cost_eur"] == pytest.approx(milp.least(milp.bill_eur), abs=AGREEMENT)


def assert_agreement(request):
    result = solved(request)
    assert result["status"] == ("degraded" if result["shortfalls"] else "ok")
    assert_least_is_missed(request, result)
    assert_objectives_are_best(request, result)
    assert_plan_is_possible_at_its_bill(request, result)


def with_objectives(draw):
    request = draw.either()
    if "household" in request:
        return request | {"objectives": draw.objectives((*LINEAR_OBJECTIVES, "cleared_volume_maximisation"))}
    return request | {"objective": draw.objectives()}


@settings(max_examples=40)
@given(randoms)
def test_a_household_agrees(random):
    assert_agreement(RandomRequests(random).household())


@settings(max_examples=30)
@given(randoms)
def test_a_community_agrees(random):
    assert_agreement(RandomRequests(random).community())


@settings(max_examples=25)
@given(randoms)
def test_least_powers_ramps_and_run_times_agree(random):
    assert_agreement(RandomRequests(random, rules=0.5).household())


@settings(max_examples=25)
@given(randoms)
@example(Random(1364))
@example(Random(1503))
@example(Random(1608))
def test_ranked_and_weighted_objectives_agree(random):
    assert_agreement(with_objectives(RandomRequests(random)))
