"""Hand-worked houses, hard cases, and requests at fault."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import commonwatt
from commonwatt_services.household_operation.year import optimum
from tests.household_year.houses import family, hourly, missed, series, shed, solved

BATTERY = {"capacity_kwh": 10, "charge_efficiency": 0.8, "discharge_efficiency": 0.5}


def test_a_steady_frost_needs_the_heat_of_the_resistances():
    surfaces = 1 / (1 / (100 + 50) + 1 / (3.45 * 450))  # walls and windows, behind the air's film
    heat_kw = 20 * (50 + surfaces) / 1000
    result = solved(shed(24, weather={"temperature_c": 0}))
    cop = 0.45 * 318.15 / 45
    for run in ("reference", "optimum"):
        assert hourly(result, run, "room_heating_kwh") == pytest.approx(heat_kw, abs=1e-4)
        assert result[run]["cost_eur"] == pytest.approx(24 * heat_kw / cop * 0.3, abs=1e-4)
    assert result["heating_power_kw"] == 1.3  # 4 kW of heat at that COP


@pytest.mark.parametrize(
    ("kind", "cost_eur"),
    [("fuel", 8 / 0.9 * 0.1), ("electric", 8 * 0.3), ("ground_heat_pump", 8 * 35 / (0.45 * 318.15) * 0.3)],
)
def test_hot_water_costs_what_its_heating_takes(kind, cost_eur):
    prices = {"electricity_eur_per_kwh": 0.3, "fuel_eur_per_kwh": 0.1}
    result = solved(shed(hot_water_kw=2, heating={"kind": kind}, prices=prices))
    assert [result[run]["cost_eur"] for run in ("reference", "optimum")] == pytest.approx([cost_eur] * 2, abs=1e-4)


def test_the_optimum_fills_the_battery_when_it_is_cheap():
    prices = {"electricity_eur_per_kwh": series([0.1, 0.5])}
    result = solved(shed(2, appliances_kw=1, battery=BATTERY, prices=prices))
    assert hourly(result, "optimum", "import_kwh") == pytest.approx([3.5, 0], abs=1e-4)
    assert result["saving_eur"] == pytest.approx(0.6 - 0.35, abs=1e-4)


def test_the_reference_gives_pv_to_load_battery_vehicle_tank_and_grid_in_turn():
    car = {"capacity_kwh": 50, "charge_efficiency": 1, "discharge_efficiency": 1, "consumption_kwh_per_km": 0.2}
    request = shed(
        2,
        appliances_kw=1,
        heating={"kind": "electric", "max_power_kw": 9},
        pv={"peak_kw": 20, "yield_kw_per_kwp": series([0, 1])},
        battery=BATTERY,
        vehicle=car | {"at_home": series([0, 1]), "speed_km_per_h": series([10, 0])},
        hot_water_tank={"litres": 300, "min_c": 40, "max_c": 50, "loss_w_per_m2_k": 0},
    )
    second = {name: values[1] for name, values in solved(request)["reference"]["hourly"].items()}
    names = "pv_to_battery_kwh", "pv_to_vehicle_kwh", "water_tank_in_kwh", "load_kwh", "export_kwh"
    assert [second[name] for name in names] == pytest.approx([4.5, 2, 3.5, 4.5, 9], abs=1e-4)


def test_only_like_flex_buys_negative_electricity_and_loses_load():
    for like_flex in (True, False):
        reference = solved(family(120, like_flex=like_flex))["reference"]
        totals = reference["totals"]
        heating = totals["space_electricity_kwh"] + totals["water_electricity_kwh"] + totals["element_kwh"]
        unbooked = totals["appliances_kwh"] + totals["cooling_electricity_kwh"] + heating - totals["load_kwh"]
        assert (min(reference["hourly"]["import_kwh"]) < 0, abs(unbooked) > 0.01) == (like_flex, like_flex)


def test_only_like_flex_saves_by_ending_with_an_empty_car():
    car = {"capacity_kwh": 50, "at_home": series([0, 1, 1, 1]), "speed_km_per_h": series([50, 0, 0, 0])}
    assert solved(shed(vehicle=car))["saving_eur"] == pytest.approx(0, abs=1e-4)
    flex = solved(shed(vehicle=car, like_flex=True))
    assert flex["saving_eur"] == pytest.approx(9 / 0.95**2 * 0.3, abs=1e-3)


def test_a_negative_price_fills_the_battery_and_burns_nothing_in_it():
    request = shed(
        2,
        comfort={"min_c": 20, "max_c": 20},
        cooling={"power_kw": 5},
        battery=BATTERY | {"capacity_kwh": 2},
        pv={"peak_kw": 3, "yield_kw_per_kwp": 1},
        appliances_kw=1,
        prices={"electricity_eur_per_kwh": -0.2, "feed_in_eur_per_kwh": -0.1},
    )
    best = solved(request)["optimum"]
    assert best["cost_eur"] == pytest.approx(-0.2 * (2 + 2.5), abs=1e-4)
    assert best["totals"]["pv_curtailed_kwh"] == pytest.approx(6, abs=1e-4)


def test_one_meter_does_not_buy_and_sell_at_once():
    prices = {"electricity_eur_per_kwh": 0.1, "feed_in_eur_per_kwh": 0.4}
    request = shed(1, pv={"peak_kw": 3, "yield_kw_per_kwp": 1}, appliances_kw=1, prices=prices)
    assert solved(request)["optimum"]["cost_eur"] == pytest.approx(-0.8, abs=1e-4)


def test_a_grid_limit_is_kept_with_the_battery_or_else_named():
    request = shed(2, appliances_kw=series([0, 3]), grid={"max_import_kw": 2.5})
    (shortfall,) = solved(request, "degraded")["shortfalls"]
    assert (shortfall["limit"], shortfall["time"]) == ("max_import_kw", "2026-01-01T01:00:00+00:00")
    assert shortfall["amount"] == pytest.approx(0.5, abs=1e-4)
    result = solved(request | {"battery": BATTERY})
    assert hourly(result, "optimum", "import_kwh") == pytest.approx([1.25, 2.5], abs=1e-4)
    assert [note["path"] for note in result["warnings"]] == ["grid.max_import_kw"]


def test_an_export_limit_curtails_pv():
    request = shed(1, pv={"peak_kw": 5, "yield_kw_per_kwp": 1}, grid={"max_export_kw": 2})
    result = solved(request | {"prices": {"electricity_eur_per_kwh": 0.3, "feed_in_eur_per_kwh": 0.1}})
    for run in ("reference", "optimum"):
        assert (result[run]["cost_eur"], result[run]["totals"]["pv_curtailed_kwh"]) == pytest.approx(
            (-0.2, 3), abs=1e-4
        )


@pytest.mark.parametrize("like_flex", [False, True])
@pytest.mark.parametrize(
    ("fields", "limit"),
    [
        ({"weather": {"temperature_c": -10}, "heating": {"max_power_kw": 0.5}}, ("room", "min_c")),
        ({"weather": {"temperature_c": -10}, "grid": {"max_import_kw": 0.5}}, ("room", "min_c")),
        (
            {
                "weather": {"temperature_c": 0},
                "comfort": {"at_home": 0, "away_min_c": 15},
                "grid": {"max_import_kw": 0},
            },
            ("room", "away_min_c"),
        ),
        ({"weather": {"temperature_c": 40}, "cooling": {"power_kw": 0.5}}, ("room", "max_c")),
        ({"hot_water_kw": 3, "heating": {"kind": "electric", "max_power_kw": 1}}, ("hot_water", "hot_water_kw")),
        ({"vehicle": {"capacity_kwh": 10, "at_home": 0, "speed_km_per_h": 50}}, ("vehicle", "speed_km_per_h")),
        ({"hot_water_tank": {"litres": 100}, "grid": {"max_import_kw": 0}}, ("hot_water_tank", "min_c")),
    ],
)
def test_what_cannot_be_met_is_named(fields, limit, like_flex):
    assert missed(solved(shed(6, like_flex=like_flex, **fields), "degraded")) == {limit}


def test_a_hot_house_without_cooling_draws_a_warning():
    assert [note["path"] for note in solved(shed(weather={"temperature_c": 35}))["warnings"]] == ["comfort.max_c"]


def test_months_follow_the_time_zone_and_hours_can_be_left_out():
    result = solved(shed(5, start="2026-12-31T20:00:00+00:00", timezone="Europe/Berlin", appliances_kw=1, hourly=False))
    assert result["months"] == ["2026-12", "2027-01"]
    assert result["reference"]["monthly"]["import_kwh"] == pytest.approx([3, 2], abs=1e-4)
    assert result["reference"]["hourly"] == result["optimum"]["hourly"] == {}


def test_at_the_time_limit_the_reference_stands_alone():
    result = solved(family(time_limit_seconds=1e-6), "degraded")
    assert (result["optimum"], result["saving_eur"]) == (None, None)
    assert "time_limit_seconds" in [note["path"] for note in result["warnings"]]


def test_highs_takes_over_with_the_same_cost(monkeypatch):
    ours = solved(family())
    monkeypatch.setattr(optimum, "solve_banded", lambda *_: None)
    second = solved(family())
    assert (ours["stats"]["solver"], second["stats"]["solver"]) == ("banded", "highs")
    assert second["saving_eur"] == pytest.approx(ours["saving_eur"], abs=1e-4)


@pytest.mark.parametrize(
    ("fields", "path", "words"),
    [
        ({"comfort": {"min_c": 27}}, "comfort.min_c", "27 is above"),
        ({"heating": {"kind": "fuel"}}, "prices.fuel_eur_per_kwh", "no price"),
        ({"hot_water_tank": {"litres": 100, "start_c": 70}}, "hot_water_tank.start_c", "70 is above"),
        ({"appliances_kw": series([1, -1, 1, 1])}, "appliances_kw", "-1 at 2026-01-01T01"),
        ({"appliances_kw": series([1, 1])}, "appliances_kw", "Extend the series"),
        ({"pv": {"peak_kw": 5, "yield_kw_per_kwp": 700}}, "pv.yield_kw_per_kwp", "unit"),
        ({"building": shed()["building"] | {"floor_area_m2": 1}}, "building.opaque_loss_w_per_k", "not below"),
        ({"hours": None}, "hours", "how long"),
        ({"hours": None, "weather": {"temperature_c": series([0] * 9000)}}, "hours", "9,000"),
    ],
)
def test_a_fault_is_named(fields, path, words):
    result = commonwatt.solve("household-year", shed() | fields)
    (error,) = result["errors"]
    assert (result["status"], error["path"]) == ("rejected", path)
    assert words in error["message"]


@st.composite
def any_house(draw):
    request = family(draw(st.integers(0, 360)), 2, like_flex=draw(st.booleans()))
    request["vehicle"]["bidirectional"] = draw(st.booleans())
    for device in ("heating_element", "space_heating_tank", "hot_water_tank", "cooling", "pv", "battery", "vehicle"):
        if not draw(st.integers(0, 2)):
            del request[device]
    request["heating"] = {
        "kind": draw(st.sampled_from(["air_heat_pump", "ground_heat_pump", "electric", "fuel"])),
        "max_power_kw": draw(st.sampled_from([None, None, 0.3, 2])),
    }
    request["prices"]["electricity_eur_per_kwh"]["adder"] = draw(st.sampled_from([0.18, -0.1, -0.4]))
    request["prices"] |= {"fuel_eur_per_kwh": 0.1, "feed_in_eur_per_kwh": draw(st.sampled_from([0.08, 0, -0.05, 0.4]))}
    request["grid"] = {name: draw(st.sampled_from([None, None, 0, 3])) for name in ("max_import_kw", "max_export_kw")}
    return request


@settings(max_examples=30)
@given(any_house())
def test_any_house_gets_an_audited_plan(request):
    result = commonwatt.solve("household-year", request)
    assert result["status"] == ("degraded" if result["shortfalls"] else "ok"), result["errors"]
    assert np.min(hourly(result, "optimum", "import_kwh")) >= 0


def test_like_flex_a_tank_colder_than_its_surroundings_is_filled_to_its_maximum_and_no_further():
    tank, pv = {"litres": 200, "min_c": 10, "max_c": 55}, {"peak_kw": 10, "yield_kw_per_kwp": 1}
    result = solved(shed(like_flex=True, hot_water_tank=tank, pv=pv))
    assert hourly(result, "reference", "water_tank_c")[0] == pytest.approx(55)


def test_values_in_other_units_are_named():
    prices = {"electricity_eur_per_kwh": 30, "feed_in_eur_per_kwh": 0.08}
    result = solved(shed(prices=prices, appliances_kw=400, hot_water_kw=0.3))
    assert [each["path"] for each in result["warnings"]] == ["prices.electricity_eur_per_kwh", "appliances_kw"]


def test_like_flex_a_tank_that_cools_within_an_hour_is_rejected():
    request = shed(like_flex=True, hot_water_tank={"litres": 200, "loss_w_per_m2_k": 200})
    result = commonwatt.solve("household-year", request)
    assert (result["status"], result["errors"][0]["path"]) == ("rejected", "hot_water_tank.loss_w_per_m2_k")
