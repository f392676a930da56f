"""The loop, the matrix, the files and the limits."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from commonwatt.context import Context
from commonwatt.reports.page import render
from commonwatt_services.dso_flexibility.value import loop
from commonwatt_services.dso_flexibility.value.matrix import ValueMatrix
from commonwatt_services.dso_flexibility.value.operation import OPERATION
from tests.flexibility_value.asking import LOAD_KW, PRICES, hourly, matrix_job, request, solved, usual


def warned(result, path):
    return " ".join(note["message"] for note in result["warnings"] if note["path"] == path)


def test_devices_leave_the_dear_peak_and_make_it_up_later():
    result = usual()
    assert (result["status"], result["warnings"]) == ("ok", [])
    (cell,) = result["cells"]
    before_kw, after_kw = (np.reshape(result["power"][name], (4, 24, 4)) for name in ("before_kw", "after_kw"))
    assert after_kw[:, 18].sum() < 0.3 * before_kw[:, 18].sum()
    assert after_kw[:, 20:].sum() > 1.3 * before_kw[:, 20:].sum()
    assert after_kw.sum() == pytest.approx(before_kw.sum(), rel=0.03)
    assert cell["avoided"]["energy_cost_eur"] > 0 < cell["avoided"]["peak_cost_eur"]
    assert cell["avoided"]["co2_kg"] == pytest.approx(2 * cell["avoided"]["energy_cost_eur"])
    assert cell["most_added_cold_kelvin_hours"] <= 4 * 0.5
    assert abs(cell["oracle_cost"]["closed_loop_error"]) < 0.06


def test_the_oracle_on_its_own_past_starts_alike_and_then_parts():
    day_ahead_kw, closed_loop_kw = (usual()["power"][name] for name in ("oracle_kw", "closed_loop_kw"))
    assert day_ahead_kw[:96] == pytest.approx(closed_loop_kw[:96])
    assert day_ahead_kw[96:] != pytest.approx(closed_loop_kw[96:])


@pytest.mark.parametrize("margin_kw", [None, 100])
def test_a_plan_gets_the_months_peak_so_far_less_the_margin_and_no_later_load(monkeypatch, margin_kw):
    seen, plan_day = [], loop.plan_day
    monkeypatch.setattr(loop, "plan_day", lambda *given: seen.append(given) or plan_day(*given))
    load_kw = np.array([LOAD_KW] * 14)
    load_kw[10:, 18] += 500, 0, 500, 500
    forecast = {} if margin_kw else {"load_forecast_kw": hourly([LOAD_KW] * 14)}
    result = solved(load_kw=hourly(load_kw), peak_margin_kw=margin_kw, heat_pumps=[0], **forecast)
    change_kw = np.subtract(result["power"]["after_kw"], result["power"]["before_kw"])
    peaks_kw = (load_kw[10:].repeat(4) + change_kw).reshape(4, 96).max(axis=1)
    expected_kw = [0, peaks_kw[0] - (margin_kw or 500), 0, peaks_kw[2] - (margin_kw or 500)]
    assert [tariff.month_peak_kw for _, _, tariff, _ in seen] == pytest.approx(expected_kw)
    assert seen[0][1].max() == 3000


def test_a_cell_is_the_same_alone_and_in_the_matrix():
    result, context, events = matrix_job()
    assert result["status"] == "ok"
    assert result["cells"][-1] == usual()["cells"][0]
    matrix = ValueMatrix.model_validate(json.loads(context.artifacts["matrix.json"]))
    assert matrix.model_dump() == result["matrix"]
    (none, boilers), (pumps, both) = matrix.avoided_cost_eur
    assert 0 == none < min(boilers, pumps) <= max(boilers, pumps) < both
    progress = [event.progress for event in events if event.message.startswith("Cell")]
    assert len(set(progress)) == 3


def test_the_tables_hold_every_cell():
    result, context, _ = matrix_job()
    power, signals = (
        pd.read_parquet(io.BytesIO(context.artifacts[f"{name}.parquet"])) for name in ("power", "signals")
    )
    saved_eur = (power.before_kw - power.after_kw) * power.price_eur_per_kwh / 4
    by_cell = saved_eur.groupby([power.heat_pumps, power.boilers]).sum()
    assert by_cell.tolist() == pytest.approx([cell["avoided"]["energy_cost_eur"] for cell in result["cells"]])
    assert power.time.iloc[0] == pd.Timestamp("2026-01-29T23:00Z")
    boilers = power[power.heat_pumps == 0].set_index("time").after_kw
    blocks = signals[signals.heat_pumps == 0]
    assert len(blocks) == result["cells"][0]["signals_sent"] > 0
    for block in blocks.itertuples():
        assert boilers[block.time : block.time + pd.Timedelta(minutes=block.minutes - 15)].max() == 0


def test_a_scaled_fleet_on_a_scaled_load_saves_so_many_times_as_much():
    result = solved(scale=10, heat_pumps=[320], boilers=[320], load_kw=hourly([10 * LOAD_KW] * 14))
    assert result["groups"] == usual()["groups"]
    assert result["matrix"]["avoided_cost_eur"][0][0] == pytest.approx(10 * usual()["matrix"]["avoided_cost_eur"][0][0])


def test_without_a_signal_nothing_is_avoided():
    result = solved(rules={"max_switches": 0}, co2_kg_per_kwh=None, load_kw=hourly([LOAD_KW / 100] * 14))
    avoided = result["cells"][0]["avoided"]
    assert avoided == {"energy_cost_eur": 0, "peak_cost_eur": 0, "cost_eur": 0, "energy_kwh": 0, "co2_kg": None}
    assert result["matrix"]["avoided_co2_kg"] is None
    assert "more than the whole load" in warned(result, "load_kw")


@pytest.mark.parametrize(("day", "steps"), [("2026-03-29", 188), ("2026-10-25", 196)])
def test_the_clock_may_change_and_a_table_may_name_groups(day, steps):
    rows = [{"id": f"b{n}", "device": "boiler", "occupants": 4, "group": "west" if n % 2 else None} for n in range(16)]
    changes = {"first_day": day, "days": 2, "weather": {"generated": True}, "load_kw": 900, "load_forecast_kw": 900}
    changes |= {"energy_price_eur_per_kwh": hourly([PRICES] * 4, f"{day}T00:00"), "co2_kg_per_kwh": 0.1}
    changes |= {"fleet": {"buildings": rows}, "heat_pumps": None, "boilers": [16], "oracle": None}
    changes |= {"peak_price_eur_per_kw": 0, "boiler_rules": {"max_switches": 2, "max_off_steps": 12}}
    result = solved(**changes)
    assert (result["status"], len(result["power"]["after_kw"]), result["rough_oracle"]) == ("ok", steps, True)
    assert [(group["id"], len(group["devices"])) for group in result["groups"]] == [("boilers", 8), ("west", 8)]
    assert result["cells"][0]["signals_sent"] > 0


def ending_at(words):
    def listen(event):
        if event.message.startswith(words):
            context.deadline = 0

    context = Context(listener=listen)
    return context


def test_at_the_time_limit_the_days_that_remain_run_free():
    result = solved(ending_at("Controlling February"))
    assert (result["status"], result["matrix"]["avoided_cost_eur"]) == ("degraded", [[None]])
    assert [each["day"] for each in result["cells"][0]["unplanned_days"]] == ["2026-02-01", "2026-02-02"]
    assert result["cells"][0]["months"][0] == usual()["cells"][0]["months"][0]
    assert "Raise the limit" in warned(result, "time_limit_seconds")
    assert "not valued" in render(OPERATION, request(), result)


@pytest.mark.parametrize(("words", "boilers"), [("Simulating", [32]), ("Building", [0, 32])])
def test_a_limit_that_leaves_no_day_is_named(words, boilers):
    result = solved(ending_at(words), boilers=boilers)
    assert (result["status"], result["errors"][0]["path"]) == ("rejected", "time_limit_seconds")


def test_a_cell_far_outside_the_training_is_left_out_by_name():
    result = solved(fleet={"heat_pumps": 32, "boilers": 70}, heat_pumps=[0], boilers=[32, 70], days=1)
    assert result["status"] == "degraded"
    assert [amount is None for amount in result["matrix"]["avoided_cost_eur"][0]] == [False, True]
    assert "too far outside" in result["failed_cells"][0]["reason"]
    assert "70 boilers" in warned(result, "oracle")


def test_a_day_far_outside_the_training_gets_no_signal():
    temperature_c = np.full((22, 24), 2.0)
    temperature_c[16] = -25
    weather = {"temperature_c": hourly(temperature_c, "2026-01-15T00:00"), "irradiance_w_per_m2": 50}
    result = solved(weather=weather, heat_pumps=[0])
    assert result["status"] == "degraded"
    assert "1 day ran without a signal. The last is 2026-01-31" in warned(result, "weather")
    assert result["power"]["oracle_kw"][96:192] == [None] * 96


GAPPY = hourly([2.0] * 400 + [None] + [2.0] * 127, "2026-01-15T00:00") | {"allow_gaps": True}


@pytest.mark.parametrize(
    ("changes", "path", "words"),
    [
        ({"heat_pumps": [33]}, "heat_pumps[0]", "up to 32"),
        ({"scale": 5}, "heat_pumps[0]", "multiple of 5"),
        ({"boilers": [8, 8]}, "boilers", "does not rise"),
        ({"heat_pumps": [0], "boilers": [0]}, "heat_pumps", "No cell has a device"),
        ({"timezone": "Pacific/Apia", "first_day": "2011-12-29"}, "timezone", "23 to 25 hours"),
        ({"days": 367}, "days", "366"),
        ({"days": 5, "co2_kg_per_kwh": None}, "load_kw", "Extend the series"),
        ({"first_day": "2026-01-25"}, "load_kw", "at least 8 days"),
        ({"co2_kg_per_kwh": 120}, "co2_kg_per_kwh", "not grams"),
        ({"comfort": {}, "check_in_simulator": False}, "comfort", "Turn that on"),
        ({"rules": {"min_block_steps": 2}}, "rules", "the limit is"),
        ({"weather": {"generated": True, "start": "2026-01-28T00:00", "days": 9}}, "weather", "7 days before"),
        ({"weather": {"temperature_c": GAPPY, "irradiance_w_per_m2": 0}}, "weather.temperature_c", "2026-01-31T15:00"),
    ],
)
def test_a_fault_is_named(changes, path, words):
    result = solved(**changes)
    assert (result["status"], result["errors"][0]["path"]) == ("rejected", path)
    assert words in result["errors"][0]["message"]


@pytest.mark.parametrize("change", [{"boiler_kw": [0]}, {"avoided_cost_eur": [[0, 1]]}, {"format_version": 2}])
def test_a_later_request_gets_only_a_whole_matrix(change):
    with pytest.raises(ValueError, match=r"Give|should be 1"):
        ValueMatrix.model_validate(matrix_job()[0]["matrix"] | change)


def test_the_report_shows_the_matrix_and_a_day():
    page = render(OPERATION, request(heat_pumps=[0, 32], boilers=[0, 32]), result := matrix_job()[0])
    assert f"{result['cells'][-1]['avoided']['cost_eur']:,.0f} EUR" in page
    for words in ("The fleet is generated.", "Avoided CO₂, kg", "Forced off", "Rebound", "Without signals"):
        assert words in page
