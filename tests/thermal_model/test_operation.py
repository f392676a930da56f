"""Learning a building: what is recovered, what is rejected, and what the audit catches."""

import json

import numpy as np
import pytest

import commonwatt
from commonwatt.audit import Auditor
from commonwatt.cli.running import read_named_files
from commonwatt.context import Context
from commonwatt.reports.page import render
from commonwatt_services.household_operation.thermal.operation import OPERATION
from commonwatt_services.household_operation.thermal.solve import _verdict
from tests.thermal_model.houses import TRUE, house, simulated


def solve(request):
    return commonwatt.solve("thermal-model", request)


@pytest.fixture(scope="module")
def example():
    document, context = OPERATION.example() | {"instance_id": "example"}, Context()
    request = OPERATION.read_request(document, [])
    return document, request, OPERATION.solve(request, context), context


def test_the_parameters_of_a_simulated_house_are_recovered():
    result = solve(house(42) | {"step_minutes": 15})
    assert (result["status"], result["warnings"]) == ("ok", [])
    found = result["model"]["circuit"]
    assert found["loss_kw_per_k"] == pytest.approx(TRUE["loss_kw_per_k"], rel=0.02)
    assert {name: found[name] for name in TRUE} == pytest.approx(TRUE, rel=0.05)
    assert [score["hours_ahead"] for score in result["scores"]] == list(range(1, 25))


def test_the_test_days_do_not_reach_the_fit_and_a_network_with_nothing_to_learn_is_left_out():
    indoor = simulated()[0].copy()
    indoor[-3 * 96 :] += 2
    plain, changed = (solve(house(**logs) | {"try_network": not logs}) for logs in ({}, {"indoor_c": indoor}))
    assert plain["model"] == changed["model"]
    assert changed["overall"]["rc_k"] > 5 * plain["overall"]["rc_k"]
    assert (plain["network"]["kept"], plain["model"]["network"]) == (False, None)
    assert "left out" in plain["network"]["reason"]


def test_the_network_learns_the_evenings_and_is_stored(example):
    document, _, result, context = example
    assert result.network.kept
    assert result.overall.model_k < 0.7 * result.overall.rc_k < 0.2 * result.overall.persistence_k
    assert json.loads(context.artifacts["thermal.model.json"]) == result.model.model_dump()
    assert "so it is kept" in render(OPERATION, document, result.model_dump() | {"instance_id": "example"})


@pytest.mark.parametrize(("trial", "test", "kept"), [(0.02, 0.01, True), (0.019, 0.5, False), (0.5, -0.01, False)])
def test_the_network_must_help_twice(trial, test, kept):
    assert _verdict(trial, test).kept is kept


def test_without_time_for_the_network_the_rc_model_is_returned():
    result = solve(house(10) | {"try_network": True, "time_limit_seconds": 0.001})
    assert (result["status"], result["model"]["network"]) == ("degraded", None)


def test_the_measured_house_is_forecast_better_than_by_persistence(shared):
    file, rooms = "quebec_test_house_2019.csv", [f"T0{room}" for room in range(1, 10)]
    columns = {
        "indoor_c": [f"{room}_TEMP" for room in rooms],
        "heating_kw": [f"{room}_Wh" for room in rooms],
        "outdoor_c": "Text",
        "irradiance_w_per_m2": "GHI",
    }
    request = {"logs": {name: {"file": file, "column": column} for name, column in columns.items()}}
    read_named_files(request, shared / "data/buildings")
    result = solve(request)
    assert all(score["model_k"] < 0.6 * score["persistence_k"] for score in result["scores"])


INDOOR, OUTDOOR, POWER, _ = simulated()
GAPPY = np.where(np.arange(len(POWER)) % 96 < 10, np.nan, POWER)


@pytest.mark.parametrize(
    ("logs", "path", "words"),
    [
        ({"indoor_c": INDOOR[:600]}, "logs", "7 are needed"),
        ({"indoor_c": INDOOR[:20]}, "logs", "less than a day"),
        ({"heating_kw": GAPPY}, "logs", "27 hours in a row"),
        ({"heating_kw": 0 * POWER}, "logs.heating_kw", "never on"),
        ({"heating_kw": 0 * POWER + 2}, "logs.heating_kw", "stays near 2 kW"),
        ({"heating_kw": 4 - OUTDOOR / 5}, "logs.heating_kw", "only follows the weather"),
        ({"heating_kw": np.random.default_rng(1).permutation(POWER)}, "logs.heating_kw", "does not clearly warm"),
        ({"heating_kw": 6 - POWER}, "logs.heating_kw", "does not clearly warm"),
        ({"heating_kw": None}, "logs.heating_kw", "Give one of"),
        ({"heating_kw": None, "heating_meter_kwh": POWER}, "logs.heating_meter_kwh", "no running total"),
        ({"heating_kw": POWER.cumsum() / 4}, "logs.heating_kw", "running total"),
        ({"indoor_c": 0 * INDOOR + 21}, "logs.indoor_c", "no set point"),
        ({"indoor_c": INDOOR * 1.8 + 32}, "logs.indoor_c", "check the unit"),
        ({"outdoor_c": 0 * OUTDOOR}, "logs.outdoor_c", "Check the sensor"),
        ({"outdoor_c": OUTDOOR + 20}, "logs.outdoor_c", "heating season"),
    ],
)
def test_logs_that_cannot_identify_a_model_are_rejected_with_the_reason(logs, path, words):
    result = solve(house(**logs))
    assert result["status"] == "rejected"
    assert (result["errors"][0]["path"], words in result["errors"][0]["message"]) == (path, True), result["errors"]


@pytest.mark.parametrize(
    ("check", "corrupt"),
    [
        (None, lambda result: None),
        ("days", lambda result: setattr(result, "test_start", result.test_start - 3600)),
        ("heat_response", lambda result: setattr(result.model.circuit, "emitter_hours", 2.0)),
        ("more_heat_is_warmer", lambda result: result.building.rise_k_per_kw.reverse()),
        ("scores", lambda result: setattr(result.scores[23], "rc_k", 0.01)),
        ("scores", lambda result: setattr(result.model.network, "scale_kw", 0.0)),
        ("network", lambda result: setattr(result.network, "kept", False)),
    ],
)
def test_the_audit_catches_a_corrupted_result(example, check, corrupt):
    result, auditor = example[2].model_copy(deep=True), Auditor()
    corrupt(result)
    OPERATION.audit(example[1], result, auditor)
    assert check in auditor.failures if check else not auditor.failures


def test_a_log_in_watts_is_named():
    in_kw, in_w = (solve(house(heating_kw=simulated()[2] * factor)) for factor in (1, 1000))
    assert [note["path"] for note in in_w["warnings"] if note not in in_kw["warnings"]] == ["logs.heating_kw"]
