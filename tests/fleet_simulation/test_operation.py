import re

import pytest

from commonwatt.cli.running import read_named_files
from commonwatt.context import Context
from commonwatt.reports.page import page_of, render
from commonwatt_services.dso_flexibility.simulation import solve
from commonwatt_services.dso_flexibility.simulation.operation import OPERATION
from tests.fleet_simulation.fleets import BOILER, HOUSE, START, daily, request, solved, steady


def hourly(values, **more):
    return {"start": START, "step_minutes": 60, "values": values} | more


def warned(result):
    return {note["path"]: note["message"] for note in result["warnings"]}


def test_the_example_rebounds_and_says_that_it_is_generated():
    result, tables = solved(OPERATION.example())
    assert (result["status"], result["warnings"]) == ("ok", [])
    assert result["generated_fleet"]
    assert result["generated_weather"]
    assert tables["buildings.parquet"]["generated"].all()
    assert "tables" not in result
    for group in result["groups"]:
        assert group["rebound"]["rebound_kwh"] == pytest.approx(group["rebound"]["withheld_kwh"], rel=0.15)
        assert group["controlled"]["peak_kw"] > 1.3 * group["uncontrolled"]["peak_kw"]
    page = render(OPERATION, OPERATION.example(), result)
    assert all(words in page for words in ("None of them exists", "Forced off", "Largest rebound"))
    assert solved(OPERATION.example() | {"threads": 2})[0] | {"stats": None} == result | {"stats": None}


def test_the_three_forms_of_a_signal_are_the_same():
    blocks = [
        {"off_at": "2026-01-11T22:00:00", "on_at": "2026-01-12T02:00:00"},
        {"off_at": "2026-01-12T22:00:00", "on_at": "2026-01-13T02:00:00"},
        {"off_at": "2026-01-13T22:00:00", "on_at": "2026-01-14T02:00:00"},
    ]
    series = hourly(([1, 1] + [0] * 20 + [1, 1]) * 2)
    forms = (daily("boilers", "22:00", "2:00"), {"blocks": blocks}, {"force_off": series})
    first, *others = (solved(request(groups=[{"id": "boilers"} | form]))[0]["groups"] for form in forms)
    assert others == [first, first]
    assert (first[1]["rebound"]["blocks"], first[1]["rebound"]["off_hours"]) == (3, 8)
    assert first[0]["controlled"] == first[0]["uncontrolled"]


@pytest.mark.parametrize(("start", "hours"), [("2026-03-28T23:00:00Z", 2), ("2026-10-24T22:00:00Z", 4)])
def test_a_daily_block_follows_the_clock_when_it_changes(start, hours):
    result, _ = solved(request(days=1, start=start, groups=[daily("boilers", "01:00", "04:00")]))
    assert result["groups"][1]["rebound"]["off_hours"] == hours


def test_a_long_block_makes_rooms_and_water_cold_and_says_so():
    groups = [daily("heat_pumps", "00:00", "24:00"), daily("spare", "00:00", "24:00") | {"devices": ["boiler-2"]}]
    result, tables = solved(request(days=4, groups=groups, building_power=True))
    assert "cold rooms in 6 buildings and cold tap water in 6 buildings" in warned(result)["groups[0]"]
    assert "causes cold tap water in 1 building:" in warned(result)["groups[1]"]
    used_kwh = tables["building-power.parquet"].drop(columns="time").sum() / 4
    assert list(used_kwh[used_kwh > 0].index) == [f"boiler-{number}_kw" for number in (1, 3, 4, 5)]


def test_a_table_s_own_figures_and_groups_are_kept_and_its_text_stays_text():
    buildings = [BOILER | {"group": "<b>night</b>", "nominal_kw": 2.5}, HOUSE | {"id": "time"}]
    document = request(fleet={"buildings": buildings}, building_power=True)
    result, tables = solved(document)
    assert not result["generated_fleet"]
    assert [(group["id"], group["boilers"]) for group in result["groups"]] == [("<b>night</b>", 1), ("heat_pumps", 0)]
    assert tables["building-power.parquet"]["flat_kw"].max() == 2.5
    assert "<b>night" not in render(OPERATION, document, result)


def test_a_year_shows_progress_and_names_a_heat_pump_that_is_too_small(monkeypatch):
    monkeypatch.setattr(solve, "MAX_LISTED_VALUES", 35_039)
    house = {"device": "heat_pump", "area_m2": 150, "heating_kwh_per_year": 15_000}
    document = request(days=365, fleet={"buildings": [house | {"id": "a"}, house | {"id": "b", "nominal_kw": 0.6}]})
    events = []
    result, tables = solved(document, Context(listener=events.append))
    assert "in 1 building. 'b' gets" in warned(result)["fleet"]
    assert result["yearly_heat"]["register_kwh"] == 30_000
    assert len({event.progress for event in events if event.stage == "simulate"}) == 27
    assert result["groups"][0]["controlled"]["power_kw"] is None
    assert len(tables["power.parquet"]) == len(result["fleet"]["controlled"]["power_kw"]) == 35_040
    charts = page_of(OPERATION, document, result).sections[1].blocks
    assert [chart.horizon.steps for chart in charts] == [365, 480]


def test_at_the_time_limit_the_days_so_far_are_returned():
    document = request(days=40, groups=[daily("boilers", "17:00", "19:00")], building_power=True)
    result, tables = solved(document | {"time_limit_seconds": 1e-6})
    assert (result["status"], result["steps"], len(tables["building-power.parquet"])) == ("degraded", 1344, 1344)
    assert "14 of 40 days" in warned(result)["time_limit_seconds"]
    assert result["fleet"]["controlled"]["power_kw"] == solved(document)[0]["fleet"]["controlled"]["power_kw"][:1344]


def test_a_signal_that_starts_late_leaves_the_run_without_signals_as_it_is():
    block = {"off_at": "2026-01-30T10:00:00Z", "on_at": "2026-01-30T14:00:00Z"}
    late = solved(request(days=30, groups=[{"id": "heat_pumps", "blocks": [block]}]))[0]["fleet"]
    assert late["uncontrolled"] == solved(request(days=30))[0]["fleet"]["controlled"] != late["controlled"]


def test_what_is_assumed_or_has_no_effect_is_warned_of():
    block = {"off_at": "2025-01-12T10:00:00Z", "on_at": "2025-01-12T12:00:00Z"}
    result, _ = solved(request(weather=steady(3), timezone=None, groups=[{"id": "boilers", "blocks": [block]}]))
    assert warned(result).keys() == {"timezone", "fleet.tuning_weather", "groups[0].blocks[0]"}


GAP = [3.0] * 30 + [None] * 2 + [3.0] * 16
TWICE = [{"id": name, "devices": ["boiler-1"]} for name in "ab"]
REFUSED = [
    ({"weather": steady(hourly(GAP, allow_gaps=True))}, "weather.temperature_c", "2 of its steps.*2026-01-13T05:00"),
    ({"weather": steady(hourly(GAP))}, "weather.temperature_c.values[30]", "null is not a number"),
    ({"weather": steady(hourly([3] * 24))}, "weather.temperature_c", "Extend the series"),
    ({"weather": steady(hourly([3] * 47 + [-999]))}, "weather.temperature_c", "-999 at .* missing value"),
    ({"weather": {"generated": True, "days": 2}}, "weather.start", "Give `start`"),
    ({"weather": {"temperature_c": 3}}, "weather.irradiance_w_per_m2", "missing"),
    ({"days": 1101}, "weather.days", "1100 or less"),
    ({"fleet": {"heat_pumps": 15_000, "boilers": 6000}}, "fleet", "21,000 buildings"),
    ({"fleet": {"boilers": 1, "buildings": [BOILER]}}, "fleet", "generated or given"),
    ({"fleet": {"heat_pumps": 1, "tuning_weather": steady(3)}}, "fleet.tuning_weather", "needs 365"),
    ({"fleet": {"boilers": 4000}, "days": 365, "building_power": True}, "building_power", "140,160,000"),
    ({"fleet": {"buildings": [BOILER, BOILER]}}, "fleet.buildings[1].id", "two buildings"),
    ({"fleet": {"buildings": [BOILER | {"setpoint_c": 20}]}}, "fleet.buildings[0].setpoint_c", "heats no rooms"),
    ({"fleet": {"buildings": [HOUSE | {"area_m2": 15}]}}, "fleet.buildings[0].resistance_k_per_kw", "over 12 W"),
    (
        {"fleet": {"buildings": [HOUSE | {"capacity_kwh_per_k": 0.2}]}},
        "fleet.buildings[0].capacity_kwh_per_k",
        "1 hours",
    ),
    (
        {"fleet": {"buildings": [HOUSE | {"resistance_k_per_kw": None, "heating_kwh_per_year": 2e6}]}},
        "fleet.buildings[0].heating_kwh_per_year",
        "cannot need 2,000,000 kWh",
    ),
    (
        {"fleet": {"buildings": [BOILER | {"id": str(n), "group": str(n)} for n in range(101)]}},
        "fleet.buildings",
        "101",
    ),
    ({"groups": [{"id": "boiler"}]}, "groups[0].id", "nearest that has some is 'boilers'"),
    ({"groups": [{"id": "boilers"}] * 2}, "groups[1].id", "twice"),
    ({"groups": [{"id": "a", "devices": ["boiler-9"]}]}, "groups[0].devices[0]", "no building 'boiler-9'"),
    ({"groups": TWICE}, "groups[1].devices[0]", "in 'a' too"),
    ({"groups": [daily("boilers", "17:10", "19:00")]}, "groups[0].daily[0].off_at", "quarter-hour"),
    ({"groups": [daily("boilers", "7:00", "07:00")]}, "groups[0].daily[0].on_at", "whole day"),
    (
        {"groups": [{"id": "boilers", "blocks": [{"off_at": START, "on_at": START}]}]},
        "groups[0].blocks[0].on_at",
        "later",
    ),
    ({"groups": [{"id": "boilers", "force_off": 0.5}]}, "groups[0].force_off", "It is 0.5"),
]


@pytest.mark.parametrize(("fields", "path", "pattern"), REFUSED)
def test_a_fault_is_named(fields, path, pattern):
    result, _ = solved(request(**fields))
    assert (result["status"], result["errors"][0]["path"]) == ("rejected", path)
    assert re.search(pattern, result["errors"][0]["message"])


def test_a_gap_outside_the_period_does_no_harm():
    result, _ = solved(request(weather=steady(hourly(GAP, allow_gaps=True), days=1)))
    assert result["fleet"] == solved(request(weather=steady(3, days=1)))[0]["fleet"]


def test_a_real_year_of_weather_gives_the_yearly_heat(shared):
    weather = {
        name: {"file": "brussels_2024_open_meteo.csv", "column": column}
        for name, column in (("temperature_c", "temperature_2m"), ("irradiance_w_per_m2", "shortwave_radiation"))
    }
    document = request(weather=weather, fleet={"heat_pumps": 32})
    read_named_files(document, shared / "data" / "weather")
    result, _ = solved(document)
    assert (result["steps"], result["warnings"], result["generated_weather"]) == (366 * 96, [], False)
    assert result["yearly_heat"]["largest_error"] < 0.05
