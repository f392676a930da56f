import numpy as np
import pytest

from commonwatt.context import Context
from commonwatt.solving.goals import Goal
from commonwatt.solving.optimiser import optimise
from commonwatt.solving.problem_builder import ProblemBuilder


def best(*goals):
    """Three amounts between 0 and 4 that add up to 6."""
    model = ProblemBuilder()
    amounts = model.variables(0, np.full(3, 4.0))
    model.equal("total", amounts.sum()[None], 6.0)
    ranked = [Goal(str(rank), model.objective(goal(amounts)), slack) for rank, (goal, slack) in enumerate(goals)]
    outcome = optimise(model.problem(ranked, []), Context())
    assert not outcome.unsettled
    return outcome.x


def test_a_later_goal_chooses_among_the_optima_of_an_earlier_one():
    assert best((lambda a: -a[0], 0), (lambda a: a[1], 0)) == pytest.approx([4, 0, 2], abs=1e-6)


def test_slack_is_a_part_of_the_optimum():
    assert best((lambda a: -a[0], 0.25), (lambda a: -a[2], 0)) == pytest.approx([3, 0, 3], abs=1e-6)


def test_the_slack_of_a_square_is_spent_exactly():
    # The least sum of squares is 12. With 13.5 allowed, (2 + 2d, 2 - d, 2 - d) has 6 d^2 = 1.5.
    assert best((lambda a: (a**2).sum(), 0.125), (lambda a: -a[0], 0)) == pytest.approx([3, 1.5, 1.5], abs=1e-3)


def test_a_square_whose_best_value_is_a_bound_lands_on_it():
    x = best((lambda a: ((a - np.array([0.0, 2, 4])) ** 2).sum(), 0))
    assert x == pytest.approx([0, 2, 4], abs=1e-7)


@pytest.mark.parametrize("seed", range(5))
def test_any_duals_give_a_bound_below_the_optimum(seed):
    model = ProblemBuilder()
    amounts = model.variables(0, np.full(3, 4.0))
    model.require("total", 6, amounts.sum()[None], np.inf)
    program, objective = model.program(), model.objective((amounts**2).sum())
    assert program.lower_bound(objective, np.array([4.0])) == pytest.approx(12)
    assert program.lower_bound(objective, np.random.default_rng(seed).normal(0, 9, 1)) < 12
