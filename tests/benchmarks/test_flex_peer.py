"""The plain DEAP peer solves the same problem as we do, and the benchmark's distances are what they say."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import flex_selection
from benchmarks.contenders import plain_deap
from commonwatt.context import Context
from commonwatt.solving.solvers import Solvers
from commonwatt_services.flex_selection.search.exact import optimum
from commonwatt_services.flex_selection.search.genetic import Settings, evolve
from commonwatt_services.flex_selection.search.repair import Repair


def allowed_eur(window, plan_kw):
    """What the mixed-integer program makes of the window when no activation may exceed the plan's."""
    assets = replace(window.assets, cap_kw=plan_kw[..., None] + 1e-9)
    assert (plan_kw <= window.assets.cap_kw[..., 0] + 1e-7).all()
    found = optimum(replace(window, assets=assets), Solvers(Context()), 1e-9)
    np.testing.assert_allclose(found.power_kw, plan_kw, atol=1e-4)
    return window.cost_eur(found.power_kw)


@pytest.mark.parametrize("seed", range(4))
def test_the_peers_plans_are_feasible_and_priced_like_ours(seed):
    window = flex_selection.window_of(flex_selection.body_of(40, seed))
    plan_kw, cost_eur = plain_deap.evolve(window, Settings(10, 6, 0.9, 0.2, 3), seed)
    assert cost_eur == pytest.approx(window.cost_eur(plan_kw), abs=1e-6)
    assert cost_eur == pytest.approx(allowed_eur(window, plan_kw), abs=1e-2)


@pytest.mark.parametrize("seed", range(4))
def test_the_peer_accepts_our_plans_as_they_are(seed):
    window = flex_selection.window_of(flex_selection.body_of(200, seed))
    plan_kw = evolve(Repair(window), Settings(10, 12, 0.9, 0.2, 3), [seed]).power_kw
    genes = plan_kw.ravel().tolist()
    assert plain_deap.Problem(window).evaluate(genes)[0] == pytest.approx(window.cost_eur(plan_kw), abs=1e-4)
    np.testing.assert_allclose(genes, plan_kw.ravel(), atol=1e-6)


def test_no_solver_is_measured_below_the_optimum():
    trial = flex_selection.trial(4, 0, limit_seconds=60)
    assert trial.finished
    assert trial.exact == 0
    assert -1e-3 < trial.ours < 1 < 5 < trial.merit_order
    assert trial.peer > -1e-3
