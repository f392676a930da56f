"""Random requests, against the plain simulator and the independent optima."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.flex_selection.generating import random_request
from tests.flex_selection.independent import pyomo_optimum_eur, tried_optimum_eur
from tests.flex_selection.simulating import breaches, states
from tests.flex_selection.writing import SOLVERS, joined, powers, room, selection, slot_by_slot, solved

seeds = st.integers(0, 10**9)


@settings(max_examples=20)
@given(seeds, st.sampled_from([0.01, 1, 1, 1e4]))
def test_every_solver_keeps_the_rules_and_its_rank(seed, scale):
    request, first = random_request(seed, most_slots=7, scale=scale), {}
    for solver in SOLVERS:
        result = solved(request | {"solver": solver})
        assert breaches(request, powers(result)) == set()
        for asset, own in zip(request["assets"], result["activations"], strict=True):
            for reported in own["states"].values():
                assert reported[1:] == pytest.approx(states(asset, own["power_kw"], result["step_minutes"]), abs=1e-5)
        first[solver] = result["windows"][0]
    best_eur = first["exact"]["cost_eur"]
    slack_eur = 1e-5 * max(1, abs(best_eur))
    assert max(each["lower_bound_eur"] for each in first.values()) <= best_eur + slack_eur
    assert best_eur - slack_eur <= first["ga"]["cost_eur"] <= first["merit_order"]["cost_eur"]


@settings(max_examples=15)
@given(seeds, st.sampled_from(SOLVERS))
def test_a_job_for_each_slot_decides_as_one_job_does(seed, solver):
    request = random_request(seed, most_slots=7) | {"solver": solver, "window_slots": 4}
    np.testing.assert_allclose(joined(slot_by_slot(request)), powers(solved(request)), atol=1e-4)


@settings(max_examples=20)
@given(seeds.map(lambda seed: random_request(seed, most_slots=5, switching=False)).filter(lambda each: each["assets"]))
def test_exact_finds_the_optimum_of_an_independent_model(request):
    result = solved(request | {"solver": "exact", "window_slots": None})
    assert result["cost_eur"] + result["penalty_eur"] == pytest.approx(pyomo_optimum_eur(request), rel=2e-6, abs=1e-4)


@settings(max_examples=25)
@given(seeds)
def test_exact_finds_the_best_of_all_ways_to_switch_a_unit(seed):
    """It is on or off. The last slots ask for nothing, so that every least time ends within the request."""
    draw = random.Random(seed)
    sign = draw.choice([1, -1])
    timers = {name: draw.randint(1, 3) for name in ("min_on_slots", "min_off_slots", "starts_per_hour")}
    unit = room(10 * (sign > 0), min_power_kw=10, **timers)
    request_kw = [sign * draw.choice([0, 10, 10, 10]) for _ in range(8)] + [0]
    prices = [draw.uniform(-0.2, 0.2) for _ in request_kw]
    request = selection(
        request_kw, [unit], prices, solver="exact", window_slots=None, shortfall_penalty_eur_per_kwh=0.1
    )
    result = solved(request)
    assert result["cost_eur"] + result["penalty_eur"] == pytest.approx(tried_optimum_eur(request, [0, 10]), abs=1e-5)


def test_the_seed_alone_decides_and_pythons_generator_is_left_as_it_was():
    request = random_request(5, most_assets=30) | {"window_slots": 6}
    before = random.getstate()
    first = solved(request)
    assert random.getstate() == before
    assert any(each["cost_eur"] < each["merit_order_cost_eur"] for each in first["windows"])
    random.random()
    assert solved(request) | {"stats": None} == first | {"stats": None}
