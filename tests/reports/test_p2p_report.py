"""What the peer-to-peer report says, on trades that can be worked out by hand."""

import numpy as np
import pytest

from benchmarks.market_workload import peer_day
from commonwatt.reports.content import Figure
from tests.reports.builders import blocks_of, html_for, page_for, peer, peers, series


@pytest.fixture(scope="module", params=[("kW", 1), ("kWh", 0.5)], ids=["kW", "kWh"])
def street(request):
    """The roof gives 4 kW and then nothing. Both homes take all they can, and ann's supplier gives her the rest."""
    unit, scale = request.param
    contract = {"id": "contract", "supplier": {"supply_prices": 0.3, "resale_prices": 0.05}}
    roof = peer("roof", True, series(4 * scale, 0), b=0)
    ann = peer("ann", False, series(5 * scale, 2 * scale), b=1, meters=[{"id": "meter", "contracts": [contract]}])
    return page_for(peers(roof, ann, peer("bob", False, series(scale, scale), b=1), series_unit=unit))


def test_the_headline_gives_the_energy_the_price_and_the_suppliers_part(street):
    assert street.figures == [
        Figure("Traded between peers", "2.0 kWh", "in 2 trades, by 2 pairs of peers"),
        Figure("Mean price", "0.3000 EUR/kWh", "for every trade"),
        Figure("Paid to suppliers", "0.60 EUR", "on balance, for what peers did not trade"),
    ]


def test_the_grid_and_the_table_say_who_sold_what_to_whom(street):
    grid, table = blocks_of(street, "Who traded with whom")
    assert (grid.rows, grid.columns) == (["roof"], ["ann", "bob"])
    assert grid.amounts[0] == pytest.approx([1.5, 0.5])
    assert grid.notes[0, 1] == "0.5 kWh at 0.3000 EUR/kWh"
    assert table.rows == [["roof", "ann", "1.50", "0.3000", "0.45"], ["roof", "bob", "0.50", "0.3000", "0.15"]]
    assert table.total == ["All pairs", "", "2.00", "0.3000", "0.60"]


def test_a_step_without_a_trade_has_no_price(street):
    (chart,) = blocks_of(street, "Prices")
    assert chart.traces[-1].values == pytest.approx([0.3, np.nan], nan_ok=True)


def test_each_peer_has_its_flows_its_partners_and_its_account(street):
    picker, _, table = blocks_of(street, "Each peer")
    roof, ann, _ = picker.charts
    assert {area.name: area.values.round(4).tolist() for area in ann.traces} == {
        "Bought from peers": [3, 0],
        "Bought from the supplier": [2, 2],
    }
    assert roof.caption == "Sold 1.5 kWh to ann at 0.3000 EUR/kWh; 0.5 kWh to bob at 0.3000 EUR/kWh."
    assert table.rows[1] == ["ann", "1.50", "0.00", "0.45", "2.00", "0.00", "0.60", "1.05"]
    assert table.total == ["Total", "2.00", "2.00", "0.00", "2.00", "0.00", "0.60", "0.60"]


def test_peers_that_do_not_trade_get_a_page_that_says_so():
    page = html_for(peers(peer("dear", True, series(4, 4), b=2), peer("ann", False, series(4, 4), b=1)))
    assert "No two peers traded" in page
    assert "Traded with no other peer." in page


def test_the_grid_of_many_peers_is_cut_to_the_largest_and_says_so():
    request = peer_day(110)
    request["time_parameters"]["horizon_hours"] = 1
    grid, table = blocks_of(page_for(request), "Who traded with whom")
    assert len(grid.columns) == 60 < len({row[1] for row in table.rows})
    assert "At most 60" in grid.caption
