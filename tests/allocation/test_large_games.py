"""Games that are not listed, against the same games listed."""

import numpy as np
import pytest

from commonwatt.community.games.branching import Branching
from commonwatt.community.games.costly import CostlyGame
from commonwatt.community.games.excess import nucleolus
from commonwatt.community.games.game import ListedGame, coalitions_at, everyone, free_directions, unsettled
from commonwatt.community.games.search import SearchedGame
from commonwatt.community.games.shapley import exact_shapley
from commonwatt.community.games.sharing import Layers
from commonwatt.solving.program import OutOfTime
from tests.allocation.streets import random_accounts


@pytest.mark.parametrize("seed", range(6))
def test_branching_finds_the_worst_coalition_and_proves_it(seed):
    layers, settled = Layers.of(random_accounts(seed, 14, 20)), np.vstack([everyone(14), np.arange(14) < seed + 1])
    table, coalitions, directions = layers.table(), coalitions_at(np.arange(2**14), 14), free_directions(settled)
    shares = (nucleolus(ListedGame(table)).shares, exact_shapley(ListedGame(table)))[seed % 2]
    worst = (table - coalitions @ shares)[unsettled(coalitions, directions)].max()
    for level, to_the_end in ((-np.inf, True), (worst - 1e-7, False)):
        found, proven = Branching(layers, 1e6, np.inf).above(shares, directions, level, to_the_end=to_the_end)
        assert proven
        assert (layers.values(found) - found @ shares).max() == pytest.approx(worst, abs=1e-9)
    assert not Branching(layers, 5, np.inf).above(shares, directions, worst, to_the_end=False)[1]


@pytest.mark.parametrize("seed", range(2))
def test_the_nucleolus_by_branching_is_the_listed_one(seed):
    layers = Layers.of(random_accounts(seed, 15, 24))
    found = nucleolus(SearchedGame(layers))
    assert found.proven
    assert found.shares == pytest.approx(nucleolus(ListedGame(layers.table())).shares, abs=1e-7)


@pytest.mark.parametrize(("kinds", "steps"), [(1, 20), (2, 30), (4, 20), (3, 2)])
def test_interchangeable_members_change_no_answer(kinds, steps):
    few, kind = Layers.of(random_accounts(kinds, 4, steps)), np.arange(11) % kinds
    layers = Layers(few.turnover_eur[kind], few.imbalance_eur[kind])
    found, listed = nucleolus(SearchedGame(layers)), ListedGame(layers.table())
    assert found.proven
    assert found.shares == pytest.approx(nucleolus(listed).shares, abs=1e-7)
    shares, directions = exact_shapley(listed), free_directions(everyone(11))
    met, _ = Branching(layers, 1e6, np.inf).above(shares, directions, -np.inf, to_the_end=True)
    assert (layers.values(met) - met @ shares).max() == pytest.approx(
        listed.unhappiest(shares, everyone(11)).excesses[0]
    )


def test_a_nucleolus_without_a_proof_says_so():
    assert not nucleolus(SearchedGame(Layers.of(random_accounts(0, 6)), proving=False)).proven


def costly(seed, most_values, time_for=np.inf):
    """A game that is its guide plus a smaller one, listed and not."""
    guide = Layers.of(random_accounts(seed, 9))
    listed = ListedGame(guide.table() + 0.3 * Layers.of(random_accounts(seed + 1000, 9)).table())
    asked = []

    def value(coalition):
        if len(asked) >= time_for:
            raise OutOfTime
        asked.append(coalition)
        return listed.values(coalition[None])[0]

    return CostlyGame(value, guide, most_values), listed


def test_guided_intervals_cover_the_exact_value():
    covered = []
    for seed in range(12):
        game, listed = costly(seed, 200)
        estimate, exact = game.sampled_shapley(seed), exact_shapley(listed)
        assert estimate.shares.sum() == pytest.approx(exact.sum())
        covered += list(np.abs(estimate.shares - exact) <= estimate.margins)
    assert 0.9 <= np.mean(covered) < 1


def test_guided_sampling_keeps_what_it_has_when_time_is_up():
    assert costly(0, 400, time_for=100)[0].sampled_shapley(0).timed_out
    with pytest.raises(OutOfTime):
        costly(0, 400, time_for=20)[0].sampled_shapley(0)


def test_a_guided_nucleolus_is_near_the_listed_one_and_claims_no_proof():
    game, listed = costly(0, 300)
    found = nucleolus(game)
    assert not found.proven
    assert found.shares == pytest.approx(nucleolus(listed).shares, rel=0.01)
