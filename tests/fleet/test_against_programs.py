"""Sorting against linear programs, written from the paper's equations."""

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from commonwatt.operation import load_operation
from tests.fleet.writing import NAME, fleet, solved


def a_day_of(values):
    return st.lists(values, min_size=24, max_size=24)


@settings(max_examples=70)
@given(
    prices=a_day_of(st.integers(-20, 40).map(lambda tens: 10 * tens)),
    room=a_day_of(st.sampled_from([0, 1, 5, 5.5, 20]) | st.integers(0, 40)),
    wanted=st.integers(0, 200),
    hours=st.tuples(*[st.sampled_from([0, 0.5, 2.25, 4, 12])] * 2),
    share=st.sampled_from([0.3, 1]),
)
def test_any_day_costs_what_its_linear_program_does(prices, room, wanted, hours, share):
    limits = {"day_full_power_hours": hours[0], "night_full_power_hours": hours[1], "strategies": None}
    result = solved(fleet(prices, [wanted] + [0] * 23, room, shares=[share], **limits))
    room_kwh, halves = share * np.array(room, dtype=float), np.kron(np.eye(2), np.ones(12))
    for row, most in zip(result["results"], ((12, 12), hours), strict=True):
        rows = {"A_ub": halves, "b_ub": most, "bounds": (0, 1)}
        taken_kwh = min(wanted, -linprog(-room_kwh, **rows).fun)
        least_eur = linprog(room_kwh * prices / 1000, A_eq=[room_kwh], b_eq=[taken_kwh], **rows).fun
        assert row["undelivered_kwh"] == pytest.approx(wanted - taken_kwh, abs=1e-5)
        assert row["cost_eur"] == pytest.approx(least_eur + (wanted - taken_kwh) * max(prices) / 1000, abs=1e-5)


@settings(max_examples=40)
@given(seed=st.integers(0, 10**6), size=st.sampled_from([1e-5, 1, 1e7]), jitter=st.sampled_from([0, 1e-12, 1e-6, 1]))
def test_near_ties_and_extreme_sizes_pass_the_audit(seed, size, jitter):
    generator = np.random.default_rng(seed)
    prices, room = generator.normal(80, 90, 96), size * (1 + jitter * generator.random(96))
    taken = room * np.repeat([0, 0.1, 1 / 3, 0.9], 24)
    free, limited, _ = solved(
        fleet(
            list(prices),
            list(taken),
            list(room),
            draws=9,
            strategies=["day_ahead", "day_ahead_limited", "day_ahead_afrr"],
        )
    )["results"]
    for row in (free, limited):
        assert row["previous_day"]["value_eur"] <= row["previous_day"]["known_prices_eur"] + 1e-5 * max(size, 1)
    assert free["cost_eur"] <= limited["cost_eur"] + 1e-5 * max(size, 1)


@pytest.mark.parametrize("strategy", ["day_ahead", "day_ahead_limited"])
def test_the_example_costs_what_one_pyomo_model_of_all_its_days_does(strategy):
    request = load_operation(NAME).example() | {"shares": [0.8], "strategies": [strategy]}
    prices, taken, room = (
        request[name]["values"] for name in ("prices_eur_per_mwh", "consumption_kwh", "available_kwh")
    )
    model = pyo.ConcreteModel()
    model.energy = pyo.Var(range(len(prices)), bounds=lambda _, hour: (0, 0.8 * room[hour]))
    model.rules = pyo.ConstraintList()
    for first in range(0, len(prices), 24):
        model.rules.add(sum(model.energy[hour] - taken[hour] for hour in range(first, first + 24)) == 0)
    for first in range(0, len(prices), 12) if strategy == "day_ahead_limited" else ():
        model.rules.add(sum(model.energy[hour] / (0.8 * room[hour]) for hour in range(first, first + 12)) <= 4)
    model.cost = pyo.Objective(expr=sum(price / 1000 * model.energy[hour] for hour, price in enumerate(prices)))
    pyo.SolverFactory("appsi_highs").solve(model)
    assert solved(request)["results"][0]["cost_eur"] == pytest.approx(pyo.value(model.cost), abs=1e-4)
