import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from commonwatt.solving.builder import Builder
from commonwatt.solving.expression import previous, sum_by

GROUPS = np.array([1, 0, 1])
FORMULAS = [
    lambda a, b, c: 2 * a - b / 4 + c,
    lambda a, b, c: c - a * c[:, :1],
    lambda a, b, c: (a - b).sum(axis=0) * c[0],
    lambda a, b, c: (a + b).sum(),
    lambda a, b, c: (a + 3 * b)[[2, 2, 0], 1:],
    lambda a, b, c: (a * c)[:, np.array([[0, 1], [3, 3]])].sum(axis=2),
    lambda a, b, c: (a - b)[c > 0],
    lambda a, b, c: sum_by(GROUPS, 3, a - b * c),
]


def blocks(seed):
    """Two blocks of variables, some of them fixed, with a point and the numbers that it gives them."""
    random, model = np.random.default_rng(seed), Builder()
    variables = [model.variables(0.5, np.where(random.random((3, 4)) < 0.7, 2.0, 0.5)) for _ in range(2)]
    x = random.uniform(0.5, 2, model.column_count)
    return model, variables, x, [each.value(x) for each in variables], random.integers(-2, 3, (3, 4)).astype(float)


@pytest.mark.parametrize("formula", FORMULAS)
@given(seed=st.integers(0, 1000))
def test_a_formula_gives_the_same_on_expressions_and_on_numbers(formula, seed):
    _, variables, x, numbers, constants = blocks(seed)
    assert formula(*variables, constants).value(x) == pytest.approx(formula(*numbers, constants))


@given(seed=st.integers(0, 1000))
def test_an_objective_with_squares_has_the_formulas_value(seed):
    model, variables, x, numbers, constants = blocks(seed)

    def formula(a, b):
        return ((3 * a - constants) ** 2 * np.abs(constants) + b).sum()

    assert model.objective(formula(*variables)).value(x) == pytest.approx(formula(*numbers))


def test_previous_starts_each_row_from_its_own_initial_value():
    values = Builder().variables(0, np.full((2, 3), 9.0))
    shifted = previous(values + 10, np.array([[-1], [-2]]))
    assert shifted.value(np.arange(6.0)).tolist() == [[-1, 10, 11], [-2, 13, 14]]


def test_a_sum_of_variables_cannot_be_squared():
    with pytest.raises(ValueError, match="one variable per entry"):
        Builder().variables(0, np.ones((2, 3))).sum(axis=0) ** 2


def test_an_infinite_limit_makes_no_row():
    model = Builder()
    model.at_most("limit", model.variables(0, np.ones(3)), np.array([0.5, np.inf, 0.25]))
    assert model.program().row_upper.tolist() == [0.5, 0.25]
