"""What the auction's report says, on books that can be cleared by hand."""

import numpy as np
import pytest

from benchmarks.market_workload import order_book
from commonwatt.reports.content import Figure
from tests.reports.builders import auction, blocks_of, html_for, order, page_for

#: At noon 4 kWh are traded at 0.25. At 13:00 there is no order, and at 14:00 nothing crosses.
ORDERS = (
    order("roof", True, "sun", 12, (3, 0.1), (3, 0.2)),
    order("ann", False, "oven", 12, (4, 0.3)),
    order("bob", False, "pump", 12, (2, 0.15)),
    order("roof", True, "late", 14, (1, 0.4)),
    order("ann", False, "lamp", 14, (1, 0.3)),
)


@pytest.fixture(scope="module")
def page():
    return page_for(auction(*ORDERS))


def outline(chart):
    return {curve.name: (curve.start, curve.ends.tolist(), curve.prices.tolist()) for curve in chart.curves}


def test_the_headline_gives_the_volume_the_price_and_the_gain(page):
    assert page.figures == [
        Figure("Traded", "4.0 kWh", "in 1 period; 100 % renewable"),
        Figure("Mean price", "0.2500 EUR/kWh", "in every period with trade"),
        Figure("Gain from trade", "0.70 EUR", "what buyers bid, less what sellers asked"),
    ]


def test_each_period_with_orders_has_its_curves_and_only_a_trade_has_a_price(page):
    noon, later = blocks_of(page, "Supply and demand")[1].charts
    assert noon.title == "Mon 1 Jun 12:00 CEST"
    assert outline(noon) == {"Supply": (0, [3, 6], [0.1, 0.2]), "Demand": (0, [4, 6], [0.3, 0.15])}
    assert (noon.point.volume, noon.point.price, later.point) == (4, 0.25, None)
    (prices,) = blocks_of(page, "Prices")
    assert prices.traces[-1].values == pytest.approx([0.25, np.nan, np.nan], nan_ok=True)


def test_each_member_has_its_trades_and_an_account_that_adds_up(page):
    picker, _, table = blocks_of(page, "Each member")
    ann = picker.charts[1]
    assert {area.name: area.values.tolist() for area in ann.traces} == {
        "Bought": [4, 0, 0],
        "Bid, but not bought": [0, 0, 1],
    }
    assert ann.caption == "Bought 4 kWh for 1.00 EUR, or 0.2500 EUR/kWh. 1 order rejected: out of the money (1)."
    assert table.rows[0] == ["roof", "0.00", "0.00", "4.00", "1.00", "-1.00", "0.50"]
    assert table.total == ["Total", "4.00", "1.00", "4.00", "1.00", "0.00", "0.70"]


def test_pay_as_bid_shows_both_sides_prices_and_what_the_manager_keeps():
    page = page_for(auction(*ORDERS, clearing_price_model={}))
    assert Figure("Kept by the manager", "0.70 EUR", "as each order trades at its own price") in page.figures
    (prices,) = blocks_of(page, "Prices")
    assert [line.values[0] for line in prices.traces] == pytest.approx([0.3, 0.125, 0.2125])
    assert blocks_of(page, "Each member")[-1].total[-1] == "0.70"


def test_accepted_blocks_lead_the_curve_and_rejected_ones_say_why():
    page = page_for(
        auction(
            order("mill", True, "small", [12], (1, 0.05, 1)),
            order("mill", True, "huge", [12], (20, 0.2, 20)),
            order("mill", True, "extra", [12], (1, 0.1, 1), relation="child", linked_order_id="huge"),
            order("roof", True, "sun", 12, (6, 0.3)),
            order("ann", False, "oven", 12, (4, 0.4)),
            order("bob", False, "pump", 12, (2, 0.15)),
        )
    )
    curves = outline(blocks_of(page, "Supply and demand")[1].charts[0])
    assert (curves["Accepted block offers"], curves["Supply"]) == ((0, [1], [0.05]), (1, [7], [0.3]))
    reasons, _, orders = blocks_of(page, "Rejected orders")
    assert [row[::2] for row in reasons.rows] == [
        ("In the money", "1"),
        ("Parent rejected", "1"),
        ("Out of the money", "1"),
    ]
    assert [[row[1], *row[3:]] for row in orders.rows] == [
        ["huge (block offer)", "In the money", "20.00", "0.2000", "0.3500", "3.00"],
        ["extra (block offer)", "Parent rejected", "1.00", "0.1000", "0.3500", "0.25"],
        ["pump (bid)", "Out of the money", "2.00", "0.1500", "0.3500", "-"],
    ]


@pytest.mark.parametrize(
    ("orders", "words"),
    [
        ((), "The book has no orders"),
        (ORDERS[3:], "No offer and bid could be matched"),
        ((order("ann", False, "blank", 12),), "Traded nothing."),
    ],
)
def test_a_book_without_trade_gets_a_page_that_says_so(orders, words):
    assert words in html_for(auction(*orders))


def test_the_curves_of_a_large_book_are_thinned_but_cross_at_the_traded_volume():
    charts = blocks_of(page_for(order_book(120)), "Supply and demand")[1].charts
    assert len(charts) == 96
    assert any("drawn as one" in chart.caption for chart in charts)
    assert sum(len(curve.ends) for chart in charts for curve in chart.curves) <= 32_000
    for chart in charts:
        marginal = [curve.prices[np.searchsorted(curve.ends, chart.point.volume - 1e-7)] for curve in chart.curves]
        assert np.mean(marginal) == pytest.approx(chart.point.price)
