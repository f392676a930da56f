"""What the dispatch report holds, against values worked out by hand."""

import gzip
import json

import pytest

import commonwatt
from commonwatt.errors import Note
from commonwatt.job import unsolved
from commonwatt.operation import load_operation
from commonwatt.reports.content import Band, Level, TimeChart
from commonwatt.reports.page import render
from tests.reports.builders import battery, community, home, html_for, load, page_for, pv, series


def blocks(page, title):
    return next(section.blocks for section in page.sections if section.title == title)


def drawn(chart):
    """Each trace's numbers by its name."""
    found = {}
    for trace in chart.traces:
        if isinstance(trace, Band):
            found[trace.name] = (trace.low.round(3).tolist(), trace.high.round(3).tolist())
        else:
            found[trace.name] = trace.value if isinstance(trace, Level) else trace.values.round(3).tolist()
    return found


@pytest.mark.parametrize(("unit", "per_kw"), [("kW", 1), ("kWh", 0.5)])
def test_flows_are_in_kw_and_totals_in_kwh_whatever_the_series_unit(unit, per_kw):
    ann = home("ann", load("lamp", series(2 * per_kw, 4 * per_kw)))
    bob = home("bob", pv("roof", series(6 * per_kw, 0)))
    page = page_for(community(ann, bob, series_unit=unit, sharing_fee_eur_per_kwh=0.05))

    by_kind, exchange = blocks(page, "Flows")
    assert drawn(by_kind) == {"Fixed demand": [2, 4], "Solar": [-6, 0], "Net exchange": [-4, 4]}
    assert drawn(exchange) == {"Imported": [0, 4], "Exported": [-4, 0]}
    table = blocks(page, "Households")[1]
    assert table.rows == [["ann", "3.0", "0.0", "3.0", "0.0", "4.0"], ["bob", "0.0", "3.0", "0.0", "3.0", "0.0"]]
    assert table.total == ["Total", "3.0", "3.0", "3.0", "3.0", "4.0"]
    # Alone: 3 kWh at 0.30 less 3 at 0.10. Together: 2 at 0.30 less 2 at 0.10, and the fee on 1.
    bills, parts = blocks(page, "The bill")
    assert [bar.value for bar in bills.bars] == pytest.approx([0.6, 0.6, 0.45], abs=1e-4)
    assert [row[1] for row in parts.rows] == ["0.40 EUR", "0.05 EUR"]


def test_a_charge_starts_at_its_initial_value_and_then_belongs_to_step_ends():
    ann = home("ann", load("lamp", series(0, 2)), battery("cellar"), supply=series(0.1, 0.4), resale=0)
    (chart,) = blocks(page_for({"household": ann}), "Storage")
    assert chart.states
    assert drawn(chart) == {"cellar": [25, 50, 25]}


def test_many_stores_become_bands_around_a_mean_weighted_by_capacity():
    sizes_and_charges = [(1, 0.1), (1, 0.2), (1, 0.3), (1, 0.4), (6, 0.9)]
    stores = [battery(f"b{soc}", storage_capacity=kwh, soc_init=soc, p_max_kw=0) for kwh, soc in sizes_and_charges]
    (chart,) = blocks(page_for(community(home("ann", load("lamp", series(1)), *stores))), "Storage")
    assert drawn(chart) == {
        "Lowest to highest": ([10, 10], [90, 90]),
        "Middle half": ([20, 20], [40, 40]),
        "All together": [64, 64],
    }


def test_a_cold_home_is_drawn_below_its_band_and_said_first():
    pump = {"type": "hvac", "id": "pump", "p_max_kw": 1, "efficiency_factor": 10, "thermal_inertia": 0.5}
    pump |= {"indoor_temp": 20, "setpoint_temp": 21, "min_temp": 19, "max_temp": 23, "outdoor_temp": series(6, 6)}
    page = page_for({"household": home("ann", pump), "timezone": "Europe/Brussels"})
    # Full power holds 16 degrees, and each step halves the distance to that.
    (chart,) = blocks(page, "Comfort")
    assert drawn(chart) == {"Comfort band": ([19] * 3, [23] * 3), "Set point": 21, "pump": [20, 18, 17]}
    assert page.sections[0].blocks[0].lines == [
        "“pump” leaves its home up to 2 K colder than the lowest temperature allowed, "
        "in 2 steps from Mon 1 Jun 00:30 to 01:00 CEST."
    ]
    assert ("Mean indoors, °C", "17.5") in blocks(page, "The household")[1].rows


def test_only_a_limit_on_the_whole_exchange_is_drawn_on_it():
    ann = home("ann", load("lamp", series(5, 1)), max_power_consumed_kw=3)
    bob = home("bob", load("oven", series(1, 1)))
    assert drawn(blocks(page_for({"household": ann}), "Flows")[1])["Import limit"] == 3
    assert drawn(blocks(page_for(community(ann, bob)), "Flows")[1]) == {"Imported": [4, 2]}
    prices = {"supply_prices": 0.3, "resale_prices": 0.1}
    manager = {"contract": {"id": "all", "supplier": prices, "max_power_consumed_kw": 7}}
    assert drawn(blocks(page_for(community(ann, bob, community_manager=manager)), "Flows")[1])["Import limit"] == 7


def test_different_contracts_become_a_band_of_prices():
    ann, bob = home("ann", load("lamp", series(1, 1)), supply=0.2), home("bob", load("oven", series(1, 1)), supply=0.4)
    prices = drawn(blocks(page_for(community(ann, bob)), "Prices")[0])
    assert prices["Supply prices, all contracts"] == ([0.2, 0.2], [0.4, 0.4])
    assert prices["Resale price"] == [0.1, 0.1]


def test_a_meter_without_assets_is_part_of_the_balance():
    bob = home("bob")
    bob["community_members"][0]["meters"][0]["power_kw"] = series(3, 1)
    page = page_for(community(home("ann", load("lamp", series(1, 1))), bob))
    flows = drawn(blocks(page, "Flows")[0])
    assert flows == {"Meters without assets": [3, 1], "Fixed demand": [1, 1], "Net exchange": [4, 2]}
    assert blocks(page, "Households")[1].rows[1] == ["bob", "-", "-", "2.0", "0.0", "3.0"]


def test_a_thousand_homes_add_only_their_rows():
    def sized(count):
        homes = [home(f"h{n}", load(f"l{n}", series(1, 2)), battery(f"b{n}")) for n in range(count)]
        return len(html_for(community(*homes)))

    assert 0 < sized(1000) - sized(10) < 990 * 150


def test_the_charts_of_a_hundred_real_homes_stay_few_lines_that_balance(shared):
    request = json.loads(gzip.decompress((shared / "cases/dispatch/real-100-homes.json.gz").read_bytes()))["request"]
    page = page_for(request)
    charts = [block for section in page.sections for block in section.blocks if isinstance(block, TimeChart)]
    assert len(charts) == 6
    assert max(len(chart.traces) for chart in charts) <= 10
    *areas, net = charts[0].traces
    assert sum(area.values for area in areas) == pytest.approx(net.values, abs=1e-3)


def test_a_rejected_request_gets_its_errors_and_no_script():
    request = {"households": "<b>none</b>", "timezone": "Mars/Olympus", "description": "half a pair \ud83d"}
    result = commonwatt.solve("community-dispatch", request)
    html = render(load_operation("community-dispatch"), request, result)
    assert "timezone: &#39;Mars/Olympus&#39; is not a time zone." in html
    assert b"half a pair ?" in html.encode()
    assert "<script" not in html


@pytest.mark.parametrize("status", ["failed", "expired", "cancelled"])
def test_every_unsolved_status_has_a_page(status):
    result = unsolved(status, None, "community-dispatch", [Note("", "It <stopped>.")])
    html = render(load_operation("community-dispatch"), {}, result)
    assert status.capitalize() in html
    assert "<li>It &lt;stopped&gt;.</li>" in html
