"""Whole requests: from a fleet, from meters alone, on odd days, and with faults."""

from datetime import date, timedelta
from functools import cache

import numpy as np
import pytest

from commonwatt.context import Context
from commonwatt_services.dso_flexibility.ripple.example import generated_load_kw
from commonwatt_services.dso_flexibility.ripple.groups import devices_of
from commonwatt_services.dso_flexibility.ripple.operation import OPERATION
from commonwatt_services.dso_flexibility.simulation.simulator import initial_state, simulate
from tests.ripple_control.writing import DAY, NOW, WEATHER, days, fleet, request, series, solved, usual, values, warning

FIRST = DAY - timedelta(13)


@cache
def past():
    return simulate(fleet(), WEATHER, steps=NOW, per_building=True)


def meters(step_minutes=15, described=True):
    power_kw = past().building_power_kw.reshape(len(fleet()), -1, step_minutes // 15).mean(axis=2, dtype=float)
    return [
        {"id": name, "power_kw": series(own_kw, FIRST, step_minutes)}
        | ({"device": "heat_pump" if is_heat_pump else "boiler", "nominal_kw": nominal_kw} if described else {})
        for name, own_kw, is_heat_pump, nominal_kw in zip(
            fleet().ids, power_kw, fleet().is_heat_pump, fleet().nominal_kw.tolist(), strict=True
        )
    ]


def replayed(result, state):
    """The whole fleet's day without the signals, and with them."""
    row_of = {device: row for row, group in enumerate(result["groups"]) for device in group["devices"]}
    rows, signals = [row_of[each] for each in fleet().ids], np.array([values(g["force_off"]) for g in result["groups"]])
    return [simulate(fleet(), WEATHER, state=state, force_off=each, groups=rows) for each in (0 * signals, signals)]


def test_the_signals_shave_the_peak_in_a_simulation_of_our_own():
    result = usual()
    assert result["candidate_signals"] == 62_482
    assert [group["id"] for group in result["groups"]] == ["boilers", "heat-pumps-1", "heat-pumps-2"]
    assert result["groups"][1]["running_hours"] < result["groups"][2]["running_hours"]
    state = simulate(fleet(), WEATHER, state=initial_state(fleet(), WEATHER, NOW - 672), steps=672).state
    free, controlled = replayed(result, state)
    change_kw = (controlled.power_kw - free.power_kw).sum(axis=0)
    sent = [group["trials"][-1] for group in result["groups"] if group["blocks"]]
    assert change_kw == pytest.approx(sum(values(trial["change_kw"]) for trial in sent), abs=1e-6)
    assert (values(result["load_before_kw"]) + change_kw).max() < result["before"]["peak_kw"] - 10
    assert (controlled.totals.cold_kelvin_hours - free.totals.cold_kelvin_hours).max() <= 0.5
    assert result["simulated_saving_eur"] > 0
    assert solved(request()) | {"stats": None} == result | {"stats": None}


def test_the_oracle_and_the_meters_are_enough():
    result = solved(request(fleet=None, measurements={"devices": meters()}))
    assert result["simulated_saving_eur"] is None
    assert not any(group["trials"] for group in result["groups"])
    free, controlled = replayed(result, past().state)
    predicted_kw = [values(group["power_before_kw"]).mean() for group in result["groups"]]
    assert predicted_kw == pytest.approx(free.power_kw.mean(axis=1), rel=0.2)
    load_kw = values(result["load_before_kw"]) + (controlled.power_kw - free.power_kw).sum(axis=0)
    assert load_kw.max() < result["before"]["peak_kw"] - 10


def test_daily_readings_give_signatures_and_what_is_not_measured_is_named():
    boilers_kw = past().building_power_kw[~fleet().is_heat_pump].sum(axis=0)
    groups = [{"id": "boilers", "power_kw": series(boilers_kw[:-48], FIRST)}]
    result = solved(request(measurements={"devices": meters(1440, described=False)[2:], "groups": groups}))
    assert "2 devices are simulated" in warning(result, "measurements.devices")
    assert "12 of the last 24 hours" in warning(result, "measurements.groups[0].power_kw")
    assert "heat-pumps-1" in warning(result, "measurements.groups")
    hours = [[group["running_hours"] for group in each["groups"]] for each in (result, usual())]
    assert hours[0] == pytest.approx(hours[1], rel=0.15)


@pytest.mark.parametrize(
    ("day", "steps", "count"), [(date(2026, 3, 29), 92, 51_510), (date(2026, 10, 25), 100, 74_782)]
)
def test_a_day_on_which_the_clock_changes(day, steps, count):
    result = solved(request(day, check_in_simulator=False, heat_pump_groups=1))
    assert (result["candidate_signals"], len(result["load_after_kw"])) == (count, steps)
    at_quarter_past_six = steps - 23
    assert values(result["load_before_kw"]).argmax() == at_quarter_past_six
    assert any(group["force_off"][at_quarter_past_six]["value"] for group in result["groups"])


def test_the_forecast_and_the_months_peak_come_from_the_history():
    history_kw = generated_load_kw(days(DAY - timedelta(20), 20), 900)
    history_kw[[96, 96 * 10]] = 5000, 1300  # in December, and in January
    history = series(history_kw, DAY - timedelta(20))
    result = solved(request(load_forecast_kw=None, load_history_kw=history, month_peak_kw=None))
    assert result["month_peak_before_kw"] == 1300
    assert 0 < result["peak_margin_kw"] < 1300 - history_kw[-96:].max()
    assert values(result["load_before_kw"]) == pytest.approx(history_kw[-96:])


def test_a_table_keeps_its_groups_and_boilers_have_their_own_rules():
    rows = [
        {"id": f"b{n}", "device": "boiler", "occupants": 4, "group": "south" if n % 2 else "north"} for n in range(24)
    ]
    result = solved(request(fleet={"buildings": rows}, boiler_rules={"max_switches": 2, "max_off_steps": 8}))
    assert [(group["id"], group["candidate_signals"]) for group in result["groups"]] == [("north", 70), ("south", 70)]


def test_last_nights_signal_is_still_felt():
    sent = [{"id": "boilers", "force_off": series([0] * 72 + [1] * 24, DAY - timedelta(1))}]
    parsed = OPERATION.read_request(request(oracle=None, past_signals=sent), [])
    devices = devices_of(parsed, WEATHER, days(DAY), Context())
    boilers, (boilers_kw, heat_pumps_kw, _) = ~fleet().is_heat_pump, devices.past_power_kw
    assert np.argwhere(devices.past_signal).tolist() == [[0, step] for step in range(648, 672)]
    assert boilers_kw[-24:].sum() == 0 < heat_pumps_kw[-24:].sum()
    assert devices.check.state.tank[boilers].mean() < past().state.tank[boilers].mean() - 2


def test_a_new_peak_is_named_or_kept_out():
    unpriced = {"load_forecast_kw": 900, "peak_price_eur_per_kw": 0, "month_peak_kw": None, "heat_pump_groups": 1}
    free, limited = solved(request(**unpriced)), solved(request(**unpriced, max_load_kw=930))
    assert "lifts the day's peak from 900.0" in warning(free, "max_load_kw")
    assert limited["after"]["peak_kw"] <= 930 < free["after"]["peak_kw"]


def test_a_margin_shaves_a_peak_that_is_forecast_below_the_months_and_claims_no_saving_for_it():
    result = solved(request(energy_price_eur_per_kwh=0, month_peak_kw=1300, peak_margin_kw=150))
    assert result["after"]["peak_kw"] + 10 < result["before"]["peak_kw"] < 1300
    assert result["saving_eur"] == result["simulated_saving_eur"] == 0


def test_a_flat_price_and_a_peak_out_of_reach_send_nothing():
    result = solved(request(energy_price_eur_per_kwh=0, month_peak_kw=5000))
    assert [group["decision"] for group in result["groups"]] == ["no_saving"] * 3


def test_at_the_time_limit_the_other_groups_stay_uncontrolled():
    def run_out(event):
        context.deadline = 0 if "heat-pumps-1" in event.message else context.deadline

    result = solved(request(), "degraded", context := Context(run_out))
    assert [group["decision"] for group in result["groups"]] == ["sent", "out_of_time", "out_of_time"]
    assert "heat-pumps-2" in warning(result, "time_limit_seconds")


def test_doubtful_input_is_named():
    odd = {"load_forecast_kw": 0.9, "energy_price_eur_per_kwh": 90, "month_peak_kw": None}
    result = solved(request(fleet={"boilers": 50}, **odd))
    assert "has 50 as its number of boilers" in warning(result, "oracle")
    assert "that it is in kW" in warning(result, "load_forecast_kw")
    assert "per MWh" in warning(result, "energy_price_eur_per_kwh")
    assert "336 hours" in warning(result, "month_peak_kw")


def weather(temperature_c, days=14):
    return {"temperature_c": temperature_c, "irradiance_w_per_m2": 40, "start": f"{FIRST}T00:00", "days": days}


HOURS = [{"time": f"2026-01-{2 + hour // 24:02}T{hour % 24:02}:00", "value": 2} for hour in range(14 * 24)]
METER = {"id": "a", "device": "boiler", "nominal_kw": 3, "power_kw": series([0.5] * 13, FIRST, 1440)}


def metered(*devices, **changes):
    return {"fleet": None, "measurements": {"devices": list(devices)}} | changes


@pytest.mark.parametrize(
    ("changes", "path", "words"),
    [
        ({"weather": weather(HOURS[:100] + HOURS[103:])}, "weather.temperature_c", "gap between 2026-01-06T02:00"),
        ({"weather": weather(2, days=13)}, "weather", "must cover the day"),
        ({"weather": weather(-25)}, "weather", "too far outside"),
        ({"fleet": {"boilers": 100}}, "oracle", "100 as its number of boilers"),
        ({"rules": {"max_off_steps": 60}}, "rules", "the limit is 1,000,000"),
        ({"boiler_rules": {"min_block_steps": 1, "max_switches": 24}}, "boiler_rules", "the limit is 1,000,000"),
        ({"rules": {"min_block_steps": 24}}, "rules.free_steps_before_midnight", "two days' blocks"),
        ({"load_forecast_kw": None}, "load_forecast_kw", "load_history_kw"),
        ({"load_forecast_kw": series([900] * 95)}, "load_forecast_kw", "Extend the series"),
        ({"past_signals": [{"id": "boiler", "force_off": series([1, 0])}]}, "past_signals[0].id", "boilers"),
        ({"past_signals": [{"id": "boilers", "force_off": series([2, 0])}]}, "past_signals[0].force_off", "only 1"),
        ({"fleet": None}, "fleet", "No devices"),
        ({"measurements": {"devices": [METER]}}, "measurements.devices[0].device", "`fleet` describes"),
        (metered(METER, oracle=None), "oracle", "oracle-training"),
        (metered(METER, check_in_simulator=True), "check_in_simulator", "needs the buildings"),
        (metered(METER, comfort={"cold_water_litres": 0}), "comfort", "Only the simulator"),
        (metered(METER, METER), "measurements.devices[1].id", "twice"),
        (metered(METER | {"nominal_kw": None}), "measurements.devices[0].nominal_kw", "missing"),
        (metered(METER | {"nominal_kw": 0.2}), "measurements.devices[0].power_kw", "far above"),
        (metered(METER | {"group": "x"}, METER | {"id": "b"}), "measurements.devices[1].group", "every device"),
        (metered(METER | {"power_kw": series([1] * 6, FIRST, 1440)}), "measurements.devices", "6 whole days"),
    ],
)
def test_a_fault_is_rejected_by_name(changes, path, words):
    (error,) = solved(request(**changes), "rejected")["errors"]
    assert error["path"].startswith(path)
    assert words in error["message"]


def test_without_an_oracle_a_rough_one_is_trained():
    result = solved(request(oracle=None, fleet={"heat_pumps": 10}, heat_pump_groups=10, rules={"max_switches": 2}))
    assert "rough" in warning(result, "oracle")
    assert "number of" not in warning(result, "oracle")
    assert result["simulated_saving_eur"] > 0


def test_a_missing_timezone_and_limits_in_megawatts_are_named():
    document = request(month_peak_kw=1.15, max_load_kw=1.2, rules={"max_switches": 2})
    del document["timezone"]
    for part in (*document["weather"].values(), document["load_forecast_kw"], document["energy_price_eur_per_kwh"]):
        part["start"] += "Z"
    result = solved(document)
    assert "clock of UTC" in warning(result, "timezone")
    assert "below the day's lowest load" in warning(result, "month_peak_kw")
    assert "no rebound is allowed" in warning(result, "max_load_kw")
    assert not any(warning(usual(), path) for path in ("timezone", "month_peak_kw", "max_load_kw"))
