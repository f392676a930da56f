"""Ranked objectives and their slack, worked by hand."""

import pytest

from tests.market_clearing.writing import (
    BILL,
    DEVIATION,
    GRID,
    RENEWABLES,
    VOLUME,
    WELFARE,
    at,
    bid,
    cleared,
    hourly,
    offer,
    prices,
    ranks,
    times,
    volumes,
)

#: The most welfare is 2 EUR. Each kWh of sun in place of diesel costs 0.1 of it.
MIXED = offer("diesel", (10, 0.1), is_renewable=False), offer("sun", (10, 0.2)), bid("b", (10, 0.3))
#: The most welfare is 1 EUR, at 5 kWh. Each further kWh costs 0.01 of it, and crosses.
CROSSING = offer("s", (5, 0.1), (5, 0.26)), bid("b", (5, 0.3), (5, 0.25))


@pytest.mark.parametrize(("slack", "sun_kwh"), [(0, 0), (1, 0.2), (10, 2), (100, 10)])
def test_an_objective_spends_its_own_slack_of_the_one_before(slack, sun_kwh):
    result = cleared(*MIXED, objective_ranks=ranks((WELFARE, 50), (RENEWABLES, slack)))
    assert result["objective_values"] == pytest.approx({WELFARE: 2 - sun_kwh / 10, RENEWABLES: sun_kwh})


def test_the_rank_decides_and_not_the_list_and_slack_is_one_percent_by_default():
    result = cleared(*MIXED, objective_ranks=[{"name": RENEWABLES, "rank": 5}, {"name": WELFARE, "rank": -1}])
    assert volumes(result)["sun"] == 0.2


def test_a_third_objective_counts_its_slack_from_the_optimum_and_keeps_what_was_spent():
    result = cleared(*MIXED, objective_ranks=ranks(WELFARE, (RENEWABLES, 10), (VOLUME, 1)))
    assert volumes(result) == {"diesel": 8, "sun": 2, "b": 10}


def test_ties_spend_no_slack():
    assert volumes(cleared(*MIXED, objective_ranks=ranks(RENEWABLES, (VOLUME, 50)))) == {"sun": 10, "b": 10}


def test_renewables_win_a_tie_only_where_they_are_ranked():
    book = offer("diesel", (4, 0.1), is_renewable=False), offer("sun", (4, 0.1)), bid("b", (4, 0.3))
    assert cleared(*book)["statistics"]["renewable_volume"] == 2
    assert cleared(*book, objective_ranks=ranks(WELFARE, RENEWABLES))["statistics"]["renewable_volume"] == 4


@pytest.mark.parametrize("name", [VOLUME, GRID])
def test_volume_may_cross_the_curves_only_under_pay_as_bid(name):
    ranking = ranks(WELFARE, (name, 2))
    assert volumes(cleared(*CROSSING, objective_ranks=ranking))["b"] == 5
    assert volumes(cleared(*CROSSING, objective_ranks=ranking, clearing_price_model={}))["b"] == 7


def test_a_dear_renewable_offer_drives_out_the_bids_below_it():
    book = offer("diesel", (9, 0.1), is_renewable=False), offer("sun", (9, 0.25)), bid("b", (4, 0.3), (5, 0.2))
    result = cleared(*book, objective_ranks=ranks(RENEWABLES))
    assert (volumes(result), prices(result)) == ({"sun": 4, "b": 4}, [0.275])


def test_slack_can_buy_a_larger_block():
    small, large = offer("small", (4, 0.1, 4), hours=[0]), offer("large", (5, 0.15, 5), hours=[0])
    for slack, winner in ((6, "small"), (7, "large")):
        result = cleared(small, large, bid("b", (5, 0.3)), objective_ranks=ranks(WELFARE, (VOLUME, slack)))
        assert volumes(result).keys() == {winner, "b"}


def test_direction_turns_an_objective_round():
    assert volumes(cleared(*MIXED, objective_ranks=[{"name": VOLUME, "rank": 1, "direction": False}])) == {}
    least_welfare = [{"name": WELFARE, "rank": 1, "direction": False}]
    book = offer("s", (1, 0.1), (1, 0.9)), bid("b", (2, 0.3))
    result = cleared(*book, objective_ranks=least_welfare, clearing_price_model={})
    assert result["objective_values"] == pytest.approx({WELFARE: -0.4})


def test_the_bill_settles_what_is_unmatched_and_stops_a_trade_that_raises_it():
    book = [
        each
        for hour in (0, 1)
        for each in (offer(f"s{hour}", (3, 0.1), hour=hour), bid(f"b{hour}", (2, 0.3), hour=hour))
    ]
    retail = {"offtake_price": 0.3, "injection_price": hourly(0.05, 0.4)}
    assert cleared(*book, retail_prices=retail)["statistics"]["community_bill"] == pytest.approx(-0.45)
    result = cleared(*book, retail_prices=retail, objective_ranks=ranks(BILL))
    assert (volumes(result), result["objective_values"]) == ({"s0": 2, "b0": 2}, {BILL: pytest.approx(-0.65)})
    assert "community_bill" not in cleared(*book)["statistics"]


def test_the_bill_moves_a_flexible_block_to_where_its_rest_is_cheap():
    book = bid("f", (4, 0.3), hours=[0], relation="flexible"), offer("s0", (2, 0.1)), offer("s1", (1, 0.1), hour=1)
    retail = {"offtake_price": hourly(0.5, 0.2), "injection_price": 0}
    result = cleared(*book, retail_prices=retail, objective_ranks=ranks(BILL))
    assert (times(result, "f"), result["objective_values"]) == ([at(1)], {BILL: pytest.approx(0.6)})


@pytest.mark.parametrize(("target", "hour", "squares"), [(None, 1, 4 + 9), (hourly(0, -5), 0, 0)])
def test_the_squared_deviation_places_a_flexible_block(target, hour, squares):
    book = bid("f", (2, 0.3, 2), hours=[0], relation="flexible"), offer("s0", (2, 0.1)), offer("s1", (5, 0.2), hour=1)
    result = cleared(*book, objective_ranks=ranks(DEVIATION), target_profile=target)
    assert (times(result, "f"), result["objective_values"]) == ([at(hour)], {DEVIATION: squares})


def test_a_target_in_kwh_is_per_period():
    book = bid("b", (2, 0.3)), offer("s", (1, 0.1))
    fields = {"objective_ranks": ranks(DEVIATION), "target_profile": 1, "timestep_minutes": 15}
    assert cleared(*book, **fields)["objective_values"] == {DEVIATION: 9}
    assert cleared(*book, **fields, series_unit="kWh")["objective_values"] == {DEVIATION: 0}
