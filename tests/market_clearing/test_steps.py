"""Books without blocks, worked by hand."""

from itertools import permutations

import pytest

from tests.market_clearing.writing import bid, cleared, entries, offer, prices, reasons, volumes


@pytest.mark.parametrize(("weight", "price"), [(0, 0.3), (0.25, 0.275), (1, 0.2)])
def test_the_price_weighs_the_dearest_offer_and_the_cheapest_bid(weight, price):
    book = offer("s", (2, 0.1), (4, 0.2), (9, 0.5)), bid("b", (1, 0.9), (4, 0.3), (9, 0.15))
    result = cleared(*book, clearing_price_model={"offer_weight": weight})
    assert (volumes(result), prices(result), result["stats"]["solver"]) == ({"s": 5, "b": 5}, [price], "sorting")
    assert result["statistics"]["social_welfare"] == pytest.approx(0.9 + 1.2 - 0.2 - 0.6)


def test_pay_as_bid_gives_each_order_its_mean_price_and_the_manager_the_spread():
    book = offer("s", (1, 0.1), (3, 0.2)), bid("b", (4, 0.4)), bid("low", (1, 0.05))
    result = cleared(*book, clearing_price_model={})
    assert [each["cleared_price"] for each in entries(result)] == [0.175, 0.4, 0.2875]
    assert (prices(result), result["statistics"]["manager_surplus"]) == ([0.2875], 0.9)


def test_prices_may_be_negative():
    assert prices(cleared(offer("s", (1, -0.3)), bid("b", (1, -0.1)))) == [-0.2]


@pytest.mark.parametrize("book", [[], [offer("s", (1, 0.1))], [offer("s"), bid("b", (0, 1))], [offer("k", hours=[0])]])
def test_a_book_with_nothing_to_match_is_ok(book):
    result = cleared(*book)
    assert (result["clearing_price"], result["statistics"]["total_volume"]) == ([], 0)
    assert [each["cleared_price"] for each in entries(result)] == [0] * len(book)


def test_equal_limits_trade_for_the_volume_alone():
    assert volumes(cleared(offer("s", (3, 0.2)), bid("b", (2, 0.2)))) == {"s": 2, "b": 2}


def test_a_step_without_volume_sets_no_price():
    assert prices(cleared(offer("s", (0, 0.29), (1, 0.1)), bid("b", (1, 0.3)))) == [0.2]


def test_ties_are_shared_pro_rata_in_any_order_of_the_input():
    book = offer("a", (1, 0.1), (2, 0.1)), offer("b", (9, 0.1)), bid("c", (4, 0.3))
    for shuffled in permutations(book):
        assert volumes(cleared(*shuffled)) == {"a": 1, "b": 3, "c": 4}


def test_a_divisible_step_behind_a_minimum_shares_a_tie_too():
    result = cleared(offer("a", (2, 0.05, 2), (2, 0.1)), offer("b", (6, 0.1)), bid("c", (6, 0.3)))
    assert volumes(result) == {"a": 3, "b": 3, "c": 6}


@pytest.mark.parametrize(("lumpy", "other", "winner"), [("a", "b", "a"), ("b", "a", "a")])
@pytest.mark.parametrize("other_least_kwh", [0, 5])
def test_a_tie_that_cannot_be_shared_goes_to_the_lowest_id(lumpy, other, winner, other_least_kwh):
    result = cleared(offer(lumpy, (5, 0.1, 5)), offer(other, (5, 0.1, other_least_kwh)), bid("z", (5, 0.3)))
    assert volumes(result) == {winner: 5, "z": 5}


def test_a_later_step_waits_for_the_earlier_although_it_is_cheaper():
    curve, rival = offer("a", (2, 0.2), (2, 0.05)), offer("b", (9, 0.15))
    assert volumes(cleared(curve, rival, bid("c", (2, 0.3)))) == {"b": 2, "c": 2}
    assert volumes(cleared(curve, rival, bid("c", (4, 0.3)))) == {"a": 4, "c": 4}


def test_a_step_whose_minimum_does_not_fit_holds_back_those_behind_it():
    result = cleared(offer("a", (8, 0.1, 8), (2, 0.12)), offer("b", (5, 0.2)), bid("c", (4, 0.3)))
    assert (volumes(result), reasons(result)) == ({"b": 4, "c": 4}, {"a": "minimum_volume"})
    assert result["rejected_in_the_money"] == [
        {"order_id": "a", "step": 0, "forgone_surplus_eur": 1.2},
        {"order_id": "a", "step": 1, "forgone_surplus_eur": 0.26},
    ]


def test_a_minimum_is_not_filled_with_a_bid_below_its_price_unless_each_pays_as_bid():
    book = offer("a", (10, 0.2, 10)), bid("high", (6, 0.4)), bid("low", (6, 0.15))
    assert reasons(cleared(*book)) == {"a": "minimum_volume", "high": "no_counterparty", "low": "out_of_the_money"}
    assert volumes(cleared(*book, clearing_price_model={})) == {"a": 10, "high": 6, "low": 4}


def test_steps_that_would_cross_give_way_to_a_better_minimum():
    book = offer("a", (10, 0.2, 10)), offer("b", (1, 0.05)), bid("high", (10, 0.4)), bid("low", (1, 0.15))
    assert volumes(cleared(*book)) == {"a": 10, "high": 10}


def test_the_midpoint_can_leave_a_divisible_offer_in_the_money():
    result = cleared(offer("a", (1, 0.1)), offer("b", (1, 0.15)), offer("c", (1, 0.25)), bid("d", (1, 0.3)))
    assert reasons(result) == {"b": "in_the_money", "c": "out_of_the_money"}


def test_a_national_period_does_not_blur_a_small_one():
    large = [offer("a", (9e8, 0.1)), bid("b", (7e8 + 0.1, 0.3))]
    small = [offer("c", (0.3, 0.1), (5, 1), hour=1), bid("d", (0.1, 2), (0.2, 1.5), hour=1)]
    assert prices(cleared(*large, *small, clearing_price_model={"offer_weight": 1})) == [0.1, 0.1]


def test_stamps_of_one_instant_meet_however_they_are_written():
    book = offer("s", (1, 0.1), timestep="2026-06-01T02:00:00"), bid("b", (1, 0.3), timestep="2026-06-01T00:00:00Z")
    assert prices(cleared(*book, timezone="Europe/Brussels")) == [0.2]
