"""Plans and replays, as a user sees them."""

import numpy as np
import pytest

from commonwatt.context import Context
from commonwatt_services.household_operation.tariff.home import SimpleBuilding
from tests.heat_pump_tariff.writing import MODES, december, plan, replay, series, solved, values, warned


def test_a_plan_heats_ahead_of_the_evening_peak():
    charged, exempt = (solved(plan(supply_eur_per_kwh=0.1, pays_excess=pays)) for pays in (True, False))
    evening = slice(17 * 4, 20 * 4)
    totals_kw = [
        (values(r["high_load_kw"]) + values(r["controller"]["heat_pump_kw"]))[evening] for r in (charged, exempt)
    ]
    assert totals_kw[0].max() < 3.55 < 3.8 < totals_kw[1].max()
    assert values(charged["controller"]["indoor_c"])[16 * 4 : 18 * 4].max() > 20.6


def test_steady_weather_takes_the_power_that_holds_the_temperature():
    result = solved(
        plan(
            outdoor_c=0, indoor_c=20.5, supply_eur_per_kwh=0.1, pays_excess=False, comfort={"min_c": 20.5, "max_c": 22}
        )
    )
    assert values(result["controller"]["heat_pump_kw"])[:80].mean() == pytest.approx((0.25 * 20.5 - 0.4) / 3, rel=0.01)


def test_a_heat_pump_too_small_runs_flat_out_and_names_the_shortfall():
    result = solved(plan(heat_pump={"max_kw": 0.5}), "degraded")
    assert {each["limit"] for each in result["shortfalls"]} == {"min_c"}
    assert values(result["controller"]["heat_pump_kw"])[:80] == pytest.approx(0.5)


def test_modes_change_on_the_hour():
    run = solved(plan(heat_pump=MODES, start="2025-12-15T00:30", end="2025-12-15T06:00"))["controller"]
    assert len(set(run["modes"])) > 1
    assert all(len(set(run["modes"][at : at + 4])) == 1 for at in range(2, 22, 4))


def test_cold_walls_need_more_heat():
    warm, cold = (
        solved(plan(recent={"indoor_c": indoor_c, "outdoor_c": 0, "heat_pump_kw": 2}))["controller"]["heat_pump_kwh"]
        for indoor_c in (22, 20)
    )
    assert cold > warm + 3


def test_a_stored_model_plans_as_the_simple_one():
    request = plan()
    model = SimpleBuilding(**request["simple_building"]).as_model().model_dump()
    assert solved(plan(simple_building=None, model=model))["controller"] == solved(request)["controller"]


@pytest.mark.parametrize("heat_pump", [{"max_kw": 3.5}, MODES])
def test_a_replay_beats_the_thermostat_on_another_building(heat_pump):
    events = []
    result = solved(replay(heat_pump=heat_pump), context=Context(listener=events.append))
    ours, theirs = result["controller"], result["thermostat"]
    assert ours["bill"]["excess_power_eur"] < theirs["bill"]["excess_power_eur"] / 3
    assert result["saving_eur"] > 1
    assert ours["comfort"]["lowest_c"] > 20
    assert theirs["heat_pump_kwh"] == pytest.approx(48 * (1.15 * 0.25 * 22.9 - 0.4) / 3 / np.exp(-0.04), rel=0.03)
    assert len({event.progress for event in events if event.stage == "replay"}) == 2


def test_the_controller_cannot_see_the_future():
    request = replay(end="2025-12-12T00:00")
    later = 10 * 96 + 50
    load = request["load_kw"] | {"values": [*request["load_kw"]["values"][:later], *[5.0] * 46]}
    one, other = (values(solved(each)["controller"]["heat_pump_kw"]) for each in (request, request | {"load_kw": load}))
    assert one[:50].tolist() == other[:50].tolist()
    assert one[50] > 0 == other[50]  # the guard


def test_an_on_off_thermostat_on_a_given_building():
    building = SimpleBuilding(heat_loss_kw_per_k=0.15).as_model().model_dump()
    run = solved(replay(end="2025-12-12T00:00", replay={"thermostat": "on_off", "building": building}))["thermostat"]
    assert set(values(run["heat_pump_kw"])) == {0, 3.5}
    assert run["heat_pump_kwh"] < 35


@pytest.mark.parametrize("write", [plan, replay])
def test_without_time_the_thermostat_answers(write):
    result = solved(write(time_limit_seconds=1e-6), "degraded")
    assert "thermostat" in warned(result)
    assert result["controller"]["comfort"]["lowest_c"] > 20.4


@pytest.mark.parametrize(
    ("request_", "path"),
    [
        (plan(simple_building=None), "model"),
        (plan(simple_building=None, model={"instance_id": "a", "name": "model.json"}), "model"),
        (plan(indoor_c=None), "indoor_c"),
        (plan(agreed_kw=[4, 3, 4, 4, 4]), "agreed_kw"),
        (plan(agreed_kw=[4]), "agreed_kw"),
        (plan(heat_pump=MODES | {"max_kw": 3}), "heat_pump"),
        (plan(heat_pump={"modes": MODES["modes"] | {"eco_kw": 9}}), "heat_pump.modes"),
        (plan(comfort={"min_c": 22, "max_c": 21}), "comfort.max_c"),
        (plan(outdoor_c=273), "outdoor_c"),
        (plan(start="2025-12-15T00:07"), "start"),
        (plan(end="2025-12-25T00:00"), "end"),
        (plan(start="2025-12-01T06:00"), "outdoor_c"),
        (replay(start="2025-12-01T06:00"), "load_kw"),
        (replay(end="2025-12-16T00:00"), "load_kw"),
        (plan(load_kw=-1), "load_kw"),
        (plan(load_kw=[]), "load_kw"),
        (plan(replay={}), "replay"),
        (plan(offtake_so_far_kw=1), "excess_so_far_kw"),
        (december(heat_pump=MODES), "heat_pump"),
        (december(np.ones(96)), "load_kw"),
        (december(connection={"power_kw": 2, "phases": 3}), "connection.power_kw"),
        (december() | {"load_kw": series(np.ones(744), "2025-12-01T00:00+01:00", 60)}, "load_kw"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_faulty_request_names_its_field(request_, path):
    assert solved(request_, "rejected")["errors"][0]["path"] == path


def test_the_price_of_wear_calms_the_plan():
    calm, free = (
        np.abs(np.diff(values(solved(plan(heat_pump={"max_kw": 3.5} | more))["controller"]["heat_pump_kw"]))).sum()
        for more in ({}, {"change_eur_per_kw": 0})
    )
    assert calm < 0.6 * free


@pytest.mark.parametrize("price", [12, 120])
def test_a_price_in_another_unit_does_not_switch_the_heating_off(price):
    assert solved(plan(supply_eur_per_kwh=price), "rejected")["errors"][0]["path"] == "supply_eur_per_kwh"


@pytest.mark.parametrize(
    ("request_", "status", "paths"),
    [
        (plan(), "ok", []),
        (plan(heat_pump={"max_kw": 0.5}), "degraded", ["heat_pump"]),
        (replay(heat_pump={"max_kw": 0.5}, end="2025-12-11T12:00"), "ok", ["heat_pump"]),
        (plan(outdoor_c=28, indoor_c=25), "degraded", ["comfort.max_c"]),
        # Holding a kelvin costs 0.25 / 3 x 0.12 = 0.01 EUR an hour.
        (
            plan(comfort={"min_c": 20.5, "max_c": 22, "eur_per_kelvin_hour": 0.005}),
            "degraded",
            ["comfort.eur_per_kelvin_hour"],
        ),
    ],
)
def test_a_room_well_outside_its_band_is_explained(request_, status, paths):
    warnings = solved(request_, status)["warnings"]
    assert [each["path"] for each in warnings if each["message"].startswith("The room is")] == paths


def test_a_late_replay_still_forecasts_every_step_across_the_clock_change():
    load_kw = series(np.full(12 * 96, 0.4), "2025-10-17T00:00")
    late = replay(load_kw=load_kw, start="2025-10-25T03:00", end="2025-10-28T00:00", time_limit_seconds=1e-6)
    assert values(solved(late, "degraded")["forecast_load_kw"]) == pytest.approx(np.full(70 * 4, 0.4))
