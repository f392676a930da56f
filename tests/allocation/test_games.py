import numpy as np
import pytest
from scipy.optimize import linprog

from commonwatt.community.games.excess import compromise, nucleolus
from commonwatt.community.games.game import ListedGame, coalitions_at, everyone, subset_sums
from commonwatt.community.games.search import SearchedGame
from commonwatt.community.games.shapley import exact_shapley, sampled_shapley
from commonwatt.community.games.sharing import Layers
from tests.allocation.streets import random_accounts


@pytest.mark.parametrize(
    ("values", "shapley", "expected"),
    [
        ((0, 0, 0, 1, 1, 0, 1), (2 / 3, 1 / 6, 1 / 6), (1, 0, 0)),
        ((2, 4, 5, 18, 14, 9, 24), (9.5, 8, 6.5), (11.5, 7, 5.5)),
        ((0, 0, 0, 0, 0, 100, 200), (100 / 3, 250 / 3, 250 / 3), (50, 75, 75)),
        ((2, 6, 5, 15, 1, 18, 14), (1 / 6, 32 / 3, 19 / 6), (2, 7, 5)),
    ],
)
def test_known_games(values, shapley, expected):
    table = np.zeros(8)
    table[[1, 2, 4, 3, 5, 6, 7]] = values
    assert exact_shapley(ListedGame(table)) == pytest.approx(shapley)
    assert nucleolus(ListedGame(table)).shares == pytest.approx(expected, abs=1e-8)


def test_shapley_axioms():
    random = np.random.default_rng(1)
    first, second = random.normal(size=(2, 64)) * (np.arange(64) > 0)
    shares = exact_shapley(ListedGame(first))
    assert shares.sum() == pytest.approx(first[-1])
    assert exact_shapley(ListedGame(first + second)) == pytest.approx(shares + exact_shapley(ListedGame(second)))
    assert exact_shapley(ListedGame(np.tile(first, 2))) == pytest.approx([*shares, 0])
    order = random.permutation(6)
    assert exact_shapley(ListedGame(first[subset_sums(1 << order)])) == pytest.approx(shares[order])


@pytest.mark.parametrize("seed", range(4))
def test_the_closed_form_is_the_best_matching(seed):
    accounts, coalitions = random_accounts(seed, 4), coalitions_at(np.arange(16), 4)
    best = [
        -linprog(
            np.concatenate([-accounts.worth.ravel(), accounts.resale.ravel()]),
            A_eq=np.hstack([np.tile(np.eye(6), 4), -np.tile(np.eye(6), 4)]),
            b_eq=np.zeros(6),
            bounds=[(0, most) for most in (np.array([accounts.offtake_kwh, accounts.injection_kwh]) * inside).ravel()],
        ).fun
        for inside in coalitions[:, :, None]
    ]
    assert Layers.of(accounts).table() == pytest.approx(best)
    assert Layers.of(accounts).values(coalitions) == pytest.approx(best)


def meets_kohlberg(table, shares):
    """At every level, the coalitions at or above it are balanced, with the help of members held at their floor."""
    size = len(shares)
    coalitions = coalitions_at(np.arange(1, len(table) - 1), size)
    excesses = table[1:-1] - coalitions @ shares
    floored = np.eye(size)[shares - table[1 << np.arange(size)] < 1e-7]
    for level in np.unique(excesses.round(7))[::-1]:
        above = coalitions[excesses > level - 1e-6]
        columns = np.vstack([above, floored, -np.ones(size)]).T
        bounds = [(1, None)] * len(above) + [(0, None)] * (len(floored) + 1)
        if linprog(np.zeros(len(bounds)), A_eq=columns, b_eq=np.zeros(size), bounds=bounds).status:
            return False
        if np.linalg.matrix_rank(np.vstack([above, np.ones(size)])) == size:
            break
    return True


@pytest.mark.parametrize("seed", range(24))
def test_the_nucleolus_meets_kohlbergs_criterion(seed):
    size = 3 + seed // 2
    if size < 8 and seed % 2:  # many ties, and often an empty core
        table = np.random.default_rng(seed).integers(0, 6, 2**size) * (subset_sums(np.ones(size)) > 1) * 1.0
        table[-1] = 4
    else:
        table = Layers.of(random_accounts(seed, size)).table()
    shares = nucleolus(ListedGame(table)).shares
    assert shares.sum() == pytest.approx(table[-1])
    assert (shares >= table[1 << np.arange(size)] - 1e-9).all()
    assert meets_kohlberg(table, shares)
    assert not meets_kohlberg(table, shares + 0.01 * (np.arange(size) - (size - 1) / 2))


@pytest.mark.parametrize("seed", range(4))
def test_generated_coalitions_give_what_listed_ones_do(seed):
    layers = Layers.of(random_accounts(seed, 8, 3))
    listed, found = ListedGame(layers.table()), nucleolus(SearchedGame(layers))
    assert found.proven
    assert found.shares == pytest.approx(nucleolus(listed).shares, abs=1e-7)
    even = np.full(8, listed.table[-1] / 8)
    worst = SearchedGame(layers).unhappiest(even, everyone(8))
    assert worst.excesses[0] == pytest.approx(listed.unhappiest(even, everyone(8)).excesses[0])
    assert compromise(SearchedGame(layers), even, 1).shares == pytest.approx(
        compromise(listed, even, 1).shares, abs=1e-5
    )


def test_intervals_cover_the_exact_value():
    covered = []
    for seed in range(60):
        layers = Layers.of(random_accounts(seed, 8))
        estimate = sampled_shapley(layers, seed, precision=0.05)
        exact = exact_shapley(ListedGame(layers.table()))
        assert estimate.shares.sum() == pytest.approx(exact.sum())
        covered += list(np.abs(estimate.shares - exact) <= estimate.margins + 1e-12)
    assert 0.92 <= np.mean(covered) <= 0.98
