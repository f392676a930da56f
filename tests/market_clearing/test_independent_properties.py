"""What holds of every clearing, on books with ties and with curves out of merit order."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.market_clearing.independent_books import BLOCK_KINDS, random_book, shuffled
from tests.market_clearing.independent_checks import CLOSE, Clearing

books = st.builds(
    random_book,
    st.integers(0, 2**32),
    kinds=st.lists(st.sampled_from(BLOCK_KINDS), max_size=2),
    minimums=st.booleans(),
    ties=st.booleans(),
    unsorted_curves=st.booleans(),
    pay_as_bid=st.booleans(),
)


def check_shuffled(request):
    one, other = Clearing(request), Clearing(shuffled(request, 1))
    assert one.entries == other.entries
    assert one.prices == other.prices


def gain_eur(clearing, index):
    """Of a whole piece at the published prices, with its loop's other half. None if a period has no price."""
    market = clearing.market
    together = market.carried_by(index) if market.pieces[index].loop_partner else [index]
    pieces = [market.pieces[each] for each in together]
    if any(period not in clearing.prices for piece in pieces for period in piece.periods):
        return None
    return sum(
        piece.sign * piece.most_kwh * (piece.price - clearing.prices[period])
        for piece in pieces
        for period in piece.periods
    )


def check_reasons(request):
    clearing = Clearing(request)
    market = clearing.market
    accepted = [piece for piece, ratio in zip(market.pieces, clearing.ratios, strict=True) if ratio]
    accepted_ids, taken_groups = {piece.order_id for piece in accepted}, {piece.group for piece in accepted} - {None}
    for order_id, by_period in clearing.entries.items():
        (reason,) = {entry.get("rejection_reason") for entry in by_period.values()}
        own = np.flatnonzero(market.of_order(order_id))
        piece, gains_eur = market.pieces[own[0]], [gain_eur(clearing, index) for index in own]
        known_eur = [each for each in gains_eur if each is not None]
        if order_id in accepted_ids:
            assert reason is None
        elif piece.parent and piece.parent not in accepted_ids:
            assert reason == "parent"
        elif piece.group in taken_groups:
            assert reason == "exclusive_group"
        elif reason == "out_of_the_money":
            assert max(known_eur, default=0) <= CLOSE, order_id
        elif reason == "in_the_money":
            assert max(known_eur) > 0, order_id
        elif reason == "minimum_volume":
            assert any(market.pieces[index].least_kwh > 0 for index in own) or piece.loop_partner, order_id
            assert None in gains_eur or max(known_eur) >= -CLOSE, order_id
        else:
            assert reason == "no_counterparty"
            assert None in gains_eur, order_id


def check_listed_in_the_money(request):
    clearing = Clearing(request)
    market, expected = clearing.market, {}
    for order_id in clearing.entries:
        own = np.flatnonzero(market.of_order(order_id))
        if market.is_block[own[0]]:
            places = [] if clearing.ratios[own].any() else [gain_eur(clearing, index) or 0 for index in own]
            expected[order_id, None] = max(places, default=0)
        else:
            for step, index in enumerate(own):
                expected[order_id, step] = 0 if clearing.ratios[index] else gain_eur(clearing, index) or 0
    listed = {
        (each["order_id"], each["step"]): each["forgone_surplus_eur"]
        for each in clearing.result["rejected_in_the_money"]
    }
    assert {key: listed.pop(key, 0) for key in expected} == pytest.approx(
        {key: max(eur, 0) for key, eur in expected.items()}, abs=CLOSE
    )
    assert listed == {}


@settings(max_examples=50)
@given(books)
def test_a_shuffled_book_gives_the_same_clearing(book):
    check_shuffled(book)


@settings(max_examples=80)
@given(books)
def test_every_rejected_order_has_a_reason_that_is_true(book):
    check_reasons(book)


@settings(max_examples=50)
@given(books)
def test_exactly_the_rejected_steps_and_blocks_that_would_gain_are_listed(book):
    check_listed_in_the_money(book)
