"""The service against enumeration, on small random books."""

from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.market_clearing.brute_force import Market
from tests.market_clearing.independent_books import BLOCK_KINDS, random_book
from tests.market_clearing.independent_checks import CLOSE, Clearing

seeds = st.integers(0, 2**32)
WELFARE, VOLUME = "social_welfare_maximisation", "cleared_volume_maximisation"
RENEWABLE, GRID = "renewable_supply_maximisation", "grid_supply_minimisation"
OBJECTIVES = (WELFARE, VOLUME, RENEWABLE, GRID)


def check_welfare(request):
    clearing = Clearing(request)
    welfare_eur = clearing.market.welfare_eur
    best_eur = welfare_eur @ clearing.market.optimum(welfare_eur)
    assert welfare_eur @ clearing.ratios == pytest.approx(best_eur, abs=CLOSE)
    return clearing


def check_ties(request):
    """Of the clearings with the most welfare, one with the most volume is taken."""
    clearing = check_welfare(request)
    market = clearing.market
    same_welfare = (market.welfare_eur, market.welfare_eur @ clearing.ratios - 1e-8, np.inf)
    most_kwh = market.volume_kwh @ market.optimum(market.volume_kwh, [same_welfare])
    assert market.volume_kwh @ clearing.ratios == pytest.approx(most_kwh, abs=CLOSE)
    return clearing


def check_ranks(request, first, second, slack_percent):
    ranks = [{"name": second, "rank": 7, "slack": slack_percent}, {"name": first, "rank": 2}]
    clearing = Clearing({**request, "objective_ranks": ranks})
    market = clearing.market
    gains = {WELFARE: market.welfare_eur, VOLUME: market.volume_kwh, RENEWABLE: market.renewable_kwh}
    gains[GRID] = market.volume_kwh
    best = gains[first] @ market.optimum(gains[first])
    bid_kwh = market.volume_kwh.sum()
    least = best - slack_percent / 100 * abs(bid_kwh - best if first == GRID else best)
    assert gains[first] @ clearing.ratios >= least - CLOSE
    then = gains[second] @ market.optimum(gains[second], [(gains[first], least - 1e-9, np.inf)])
    assert gains[second] @ clearing.ratios == pytest.approx(then, abs=1e-4)


@settings(max_examples=100)
@given(seeds, st.booleans())
def test_sorting_gives_the_welfare_and_volume_of_the_lp_and_shares_ties_pro_rata(seed, pay_as_bid):
    clearing = check_ties(random_book(seed, ties=True, pay_as_bid=pay_as_bid))
    shares = {}
    for piece, ratio in zip(clearing.market.pieces, clearing.ratios, strict=True):
        level = shares.setdefault((piece.periods, piece.sign, piece.price), {})
        accepted_kwh, most_kwh = level.get(piece.order_id, (0, 0))
        level[piece.order_id] = accepted_kwh + ratio * piece.most_kwh, most_kwh + piece.most_kwh
    for level in shares.values():
        assert np.ptp([accepted_kwh / most_kwh for accepted_kwh, most_kwh in level.values()]) < CLOSE


@settings(max_examples=60)
@given(seeds, st.booleans())
def test_minimum_volumes(seed, pay_as_bid):
    check_ties(random_book(seed, minimums=True, ties=seed % 2, pay_as_bid=pay_as_bid))


@pytest.mark.parametrize("kind", BLOCK_KINDS)
@settings(max_examples=25)
@given(seed=seeds)
def test_each_kind_of_block(kind, seed):
    check_welfare(random_book(seed, kinds=[kind]))


def no_loss_rule_costs_welfare(request):
    market = Market(request)
    gains = market.welfare_eur
    return gains @ market.optimum(gains) < gains @ market.optimum(gains, needs_prices=False) - CLOSE


@pytest.mark.parametrize("kind", BLOCK_KINDS)
def test_books_whose_best_selection_has_no_prices(kind):
    """Only a few random books in a hundred are like this."""
    books = (random_book(seed, kinds=[kind]) for seed in range(5000))
    binding = list(islice(filter(no_loss_rule_costs_welfare, books), 6))
    assert len(binding) == 6
    for request in binding:
        check_welfare(request)


@settings(max_examples=60)
@given(seeds, st.lists(st.sampled_from(BLOCK_KINDS), min_size=2, max_size=2), st.booleans(), st.booleans())
def test_blocks_of_mixed_kinds_beside_minimum_volumes(seed, kinds, minimums, pay_as_bid):
    check_welfare(random_book(seed, kinds=kinds, minimums=minimums, pay_as_bid=pay_as_bid))


@settings(max_examples=60)
@given(seeds, st.permutations(OBJECTIVES), st.sampled_from([0, 1, 20]), st.booleans(), st.booleans())
def test_the_second_objective_gets_all_that_its_slack_allows(seed, names, slack_percent, minimums, pay_as_bid):
    check_ranks(random_book(seed, minimums=minimums, pay_as_bid=pay_as_bid), *names[:2], slack_percent)
