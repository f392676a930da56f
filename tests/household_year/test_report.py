"""The report, from results that are made up to show each of its parts."""

import numpy as np

from commonwatt.contracts.reading import read_request
from commonwatt.reports.content import MonthChart, Page, Table, TimeChart
from commonwatt.reports.markup import to_html
from commonwatt_services.household_operation.year.headline import headline
from commonwatt_services.household_operation.year.report import report
from commonwatt_services.household_operation.year.request import YearRequest
from commonwatt_services.household_operation.year.result import FLOWS, STATES, YearResult

REQUEST = {
    "instance_id": "house",
    "weather": {"temperature_c": 5},
    "building": {"floor_area_m2": 100, "opaque_loss_w_per_k": 90, "window_loss_w_per_k": 30}
    | {"ventilation_loss_w_per_k": 50},
    "prices": {"electricity_eur_per_kwh": 0.3},
}


def run_of(hours, import_kw, monthly_eur):
    hourly = {name: np.zeros(hours) for name in FLOWS | STATES}
    hourly["import_kwh"] += import_kw
    hourly["room_c"] += np.arange(hours)
    hourly["outdoor_c"][40 * 24 : 47 * 24], hourly["outdoor_c"][200 * 24 : 207 * 24] = -9, 28
    totals = {name: hourly[name].sum() for name in FLOWS}
    monthly = {name: [total / 12] * 12 for name, total in totals.items()} | {"cost_eur": [monthly_eur] * 12}
    return {"cost_eur": 12 * monthly_eur, "peak_import_kw": import_kw, "totals": totals} | {
        "monthly": monthly,
        "hourly": hourly,
    }


def result_of(hours=8760, **changes):
    result = {"like_flex": False, "start": "2019-01-01T00:00:00Z", "hours": hours, "heating_power_kw": 3}
    result |= {"months": [f"2019-{month:02}" for month in range(1, 13)], "start_mass_c": 18, "saving_eur": 300}
    return result | {"reference": run_of(hours, 2, 100), "optimum": run_of(hours, 1.5, 75)} | changes


def sections_of(result):
    sections = report(read_request(YearRequest, REQUEST, []), YearResult.model_validate(result))
    return {section.title: section for section in sections}


def blocks(section, kind):
    return [block for block in section.blocks if isinstance(block, kind)]


def test_the_headline_gives_the_saving_and_both_costs():
    saving, rules, optimum = headline(result_of())
    assert (saving.value, saving.note) == ("300.00 EUR", "in a year, 25.0 % of the cost")
    assert (rules.value, optimum.value) == ("1,200.00 EUR", "900.00 EUR")
    assert optimum.note == "for 13,140 kWh from the grid"


def test_the_saving_and_the_months_add_up_and_absent_devices_are_left_out():
    sections = sections_of(result_of())
    (totals,), (months,) = blocks(sections["The saving"], Table), blocks(sections["The saving"], MonthChart)
    assert totals.rows == [
        ["Cost, EUR", "1,200.00", "900.00", "-300.00"],
        ["Peak import, kW", "2.0", "1.5", "-0.5"],
        ["Taken from the grid, kWh", "17,520", "13,140", "-4,380"],
    ]
    assert list(months.amounts.values()) == [25] * 12
    rules, optimum = blocks(sections["Monthly balance"], Table)
    assert (rules.rows[1], optimum.total) == (["Feb 2019", "1,460", "100.00"], ["Total", "13,140", "900.00"])
    (days,) = blocks(sections["Monthly balance"], TimeChart)
    assert (days.horizon.end - days.horizon.start, days.traces[1].values.tolist()) == (8760 * 3600, [36] * 365)


def test_the_weeks_are_the_coldest_and_the_warmest():
    sections = sections_of(result_of())
    for title, day, date in (("A winter week", 40, "10 Feb"), ("A summer week", 200, "20 Jul")):
        grid, rooms = blocks(sections[title], TimeChart)
        assert (f"{grid.horizon.clock_at(0):%d %b}", grid.horizon.steps) == (date, 168)
        assert [line.values[0] for line in grid.traces] == [2, 1.5]
        assert rooms.traces[1].values.tolist() == list(range(24 * day, 24 * day + 168))


def test_a_few_days_without_an_optimum_are_drawn_whole_and_flexs_accounting_is_flagged():
    result = result_of(48, optimum=None, saving_eur=None, like_flex=True)
    sections = sections_of(result)
    assert blocks(sections["Hour by hour"], TimeChart)[0].horizon.steps == 48
    page = to_html(Page("A year", list(sections.values()), headline(result)))
    assert "Not known" in page
    assert "the saving may not be real" in page


def test_a_result_without_hours_says_how_to_get_them():
    result = result_of()
    result["reference"]["hourly"] = result["optimum"]["hourly"] = {}
    assert "`hourly`" in sections_of(result)["Weeks"].blocks[0].text
