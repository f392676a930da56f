"""The plan against formulations that share nothing with it: a dense response, the true root, and no tangents."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from commonwatt.job import run_job
from commonwatt_services.household_operation.tariff.home import SimpleBuilding
from commonwatt_services.household_operation.tariff.operation import OPERATION
from commonwatt_services.household_operation.thermal.model import State, Weather
from tests.heat_pump_tariff.writing import MODES, plan, series, values

HOUSE = {"heat_loss_kw_per_k": 0.25, "time_constant_hours": 20, "emitter_hours": 0.2}
#: Six quarter-hours from 06:30: two of block 2, and four of block 1.
START, IN_BLOCK_1 = "2025-12-15T06:30", np.arange(6) >= 2


def small_case(seed, heat_pump):
    random = np.random.default_rng(seed)
    prices, outdoor_c = random.uniform(-0.1, 0.4, 6), random.uniform(-6, 4, 6)
    load_kw, so_far_kw = round(random.uniform(1, 3.2), 2), random.uniform(0, 3, 2) * random.integers(0, 2, 2)
    request = plan(
        start=START,
        end="2025-12-15T08:00",
        load_kw=load_kw,
        outdoor_c=series(outdoor_c, START),
        supply_eur_per_kwh=series(prices, START),
        excess_so_far_kw=[*so_far_kw.tolist(), 0, 0, 0],
        simple_building=HOUSE,
        heat_pump=heat_pump | {"hold_minutes": 15},
        indoor_c=20.6,
        comfort={"min_c": 20.5, "max_c": 21.0, "eur_per_kelvin_hour": 4},
    )
    emitted_kw = (0.25 * (20.6 - outdoor_c[0]) - 0.4) / 3
    response = SimpleBuilding(**HOUSE).as_model().response(State(20.6, 20.6, emitted_kw), Weather(0, 900, outdoor_c))
    matrix = response.matrix()

    def money_eur(power_kw):
        total = power_kw @ (prices + np.where(IN_BLOCK_1, 0.01998, 0.01833)) / 4
        total = total + heat_pump["change_eur_per_kw"] * np.abs(np.diff(power_kw)).sum(axis=-1)
        squares = np.maximum(power_kw + load_kw - 3.5, 0) ** 2
        for steps, rate, root_kw in zip((IN_BLOCK_1, ~IN_BLOCK_1), (1.71126, 0.91224), so_far_kw, strict=True):
            total = total + 0.9 * rate * (np.sqrt(root_kw**2 + squares @ steps) - root_kw)
        return total

    def indoor_c(power_kw):
        return response.free_c + power_kw @ matrix.T

    def cost_eur(power_kw):
        return money_eur(power_kw) + np.maximum(np.abs(indoor_c(power_kw) - 20.75) - 0.25, 0).sum(axis=-1)

    return request, money_eur, indoor_c, cost_eur


def check(request, cost_eur, least_eur):

    result = run_job(OPERATION, request)
    assert result["audit"]["passed"]
    ours_eur = cost_eur(values(result["controller"]["heat_pump_kw"]))
    assert sum(result["objective_values"].values()) == pytest.approx(ours_eur, abs=1e-5)
    assert ours_eur == pytest.approx(least_eur, rel=2e-3, abs=1e-3)
    assert ours_eur - (result["stats"]["gap"] + 1e-6) * max(abs(ours_eur), 0.01) <= least_eur + 1e-5


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_modes_against_every_schedule(seed):
    request, _, _, cost_eur = small_case(seed, MODES | {"change_eur_per_kw": 0.02})
    check(request, cost_eur, cost_eur(np.array(list(itertools.product([0, 1.2, 2.2, 3.5], repeat=6)))).min())


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_continuous_power_against_a_nonlinear_solver(seed):
    request, money_eur, indoor_c, cost_eur = small_case(seed, {"max_kw": 3.5, "change_eur_per_kw": 0})
    found = [
        minimize(
            lambda x: money_eur(x[:6]) + x[6:].sum(),
            np.full(12, first),
            method="SLSQP",
            bounds=[(0, 3.5)] * 6 + [(0, None)] * 6,
            constraints={
                "type": "ineq",
                "fun": lambda x: np.r_[indoor_c(x[:6]) + x[6:] - 20.5, 21 + x[6:] - indoor_c(x[:6])],
            },
            options={"ftol": 1e-10},
        ).x[:6]
        for first in (0.2, 3.0)
    ]
    check(request, cost_eur, min(map(cost_eur, found)))
