"""The operation: its split, its variants, its limits and its audit."""

import io
import json
from dataclasses import replace
from itertools import count

import numpy as np
import pandas as pd
import pytest

from commonwatt.audit import Auditor
from commonwatt.context import Context
from commonwatt.errors import Rejected
from commonwatt.job import run_job
from commonwatt.reports.content import Remarks
from commonwatt_services.dso_flexibility.oracle.model import ARTIFACT, Oracle
from commonwatt_services.dso_flexibility.oracle.operation import OPERATION
from commonwatt_services.dso_flexibility.oracle.pacing import Pace
from commonwatt_services.dso_flexibility.oracle.pools import grid_pools, random_pools
from commonwatt_services.dso_flexibility.oracle.result import TABLE
from commonwatt_services.dso_flexibility.oracle.runs import training_signals
from commonwatt_services.dso_flexibility.oracle.scoring import Trial, score_of
from commonwatt_services.dso_flexibility.oracle.settings import TrainingSettings
from commonwatt_services.dso_flexibility.oracle.training import train_oracle
from commonwatt_services.dso_flexibility.ripple.signals import blocks_of
from commonwatt_services.dso_flexibility.simulation.weather import Weather

TINY = {"grid_levels": 2, "controlled_runs": 1, "baseline_models": 1, "baseline_trees": 3, "rebound_trees": 3}


def job(context=None, *, fleet=None, start="2025-01-01T00:00:00+01:00", days=12, **training):
    weather = {"generated": True, "start": start, "days": days}
    document = OPERATION.example() | {"fleet": fleet or {"boilers": 20}, "weather": weather}
    return run_job(OPERATION, document | {"training": TINY | training}, context)


def test_the_oracle_beats_yesterday_for_every_pool_and_shows_its_progress(trained):
    result, progress = trained.result, [event.progress for event in trained.events]
    sizes = [(pool.heat_pumps, pool.boilers) for pool in result.pools]
    assert sizes == [(0, 30), (0, 120), (30, 0), (120, 0), (30, 30), (120, 120)]
    assert all(pool.normalised_error < 0.8 * pool.yesterday_error for pool in result.pools)
    assert result.uncontrolled.normalised_error < result.uncontrolled.yesterday_error
    assert result.pools[-1].normalised_error < 0.28
    assert (result.status, result.training.days, result.test.days) == ("ok", 32, 8)
    assert len(set(progress)) > 20
    assert max(np.diff(progress)) < 0.2


def test_the_report_says_what_is_generated(trained):
    remarks = OPERATION.report(trained.request, trained.result)[0].blocks[0]
    assert isinstance(remarks, Remarks)
    assert "fleet is generated" in remarks.lines[0]
    assert (
        OPERATION.headline(trained.result.model_dump())[0].value == f"{trained.result.pools[-1].normalised_error:.3f}"
    )


def test_the_error_by_hand():
    def trial(simulated, predicted):
        simulated_kw, predicted_kw = np.array([[[simulated]], [[predicted]]], dtype=float)
        return Trial(None, None, simulated_kw, 2 * simulated_kw, None, None, predicted_kw, None)

    small, large = trial([0, 4], [1, 2]), trial([100, 300], [110, 290])
    assert small.by_step(small.predicted_kw).tolist() == [0.5, 1]
    assert score_of([small, large]).model_dump() == {"normalised_error": (0.75 + 0.05) / 2, "yesterday_error": 1}


def test_nothing_of_the_test_days_reaches_the_oracle(trained):
    def trained_with_frost_from(step):
        weather, frost_k = trained.weather, 15 * (np.arange(15 * 96) >= step)
        series = weather.temperature_c[: 15 * 96] - frost_k, weather.irradiance_w_per_m2[: 15 * 96]
        weather = Weather(replace(weather.horizon, steps=15 * 96), *series)
        return train_oracle(trained.fleet.take(np.arange(110, 130)), weather, TrainingSettings(**TINY), Context())

    never, in_test, in_training = map(trained_with_frost_from, (15 * 96, 12 * 96, 12 * 96 - 4))
    assert never.test_midnights[0] == 12 * 96
    assert not np.array_equal(never.test_runs[0].power_kw, in_test.test_runs[0].power_kw)
    assert never.oracle.checksum == in_test.oracle.checksum != in_training.oracle.checksum


def test_the_grid_varies_the_devices_apart_and_random_sampling_does_not(trained):
    def pairs(sample):
        masks, pump = sample(trained.fleet, 3, np.random.default_rng(0)), trained.fleet.is_heat_pump
        return {(mask[pump].sum(), mask[~pump].sum()) for mask in masks}

    assert pairs(grid_pools) == {(pumps, boilers) for pumps in (0, 30, 120) for boilers in (0, 30, 120)} - {(0, 0)}
    assert all(0.25 < pumps / (pumps + boilers) < 0.75 for pumps, boilers in pairs(random_pools))


@pytest.mark.parametrize("most", [8, 24, 72])
def test_training_signals_keep_the_rules(most):
    signals = training_signals(np.random.default_rng(0), 200, most)
    assert signals.sum(axis=1).max() == most
    assert not signals[:, :10].any()
    assert not signals[:, -10:].any()
    assert all(len(blocks) <= 3 and (np.diff(np.ravel(blocks)) >= 8).all() for blocks in map(blocks_of, signals))


def test_a_job_repeats_and_its_variants_meet_the_same_test():
    variants = {}, {}, {"sampling": "random", "energy_debt": False, "rebound_models": 96}, {"seed": 1}
    first, again, variant, reseeded = results = [job(**each) for each in variants]
    assert [result["status"] for result in results] == ["ok"] * 4
    assert first | {"stats": None} == again | {"stats": None}
    assert first["yesterday_error"] == variant["yesterday_error"] != reseeded["yesterday_error"]
    assert first["normalised_error"] != variant["normalised_error"]


@pytest.mark.parametrize("start", ["2025-03-17T00:00:00+01:00", "2025-10-12T13:15:00+02:00"])
def test_a_clock_change_in_the_test_is_left_out(start):
    result = job(start=start, days=17, test_share=0.4)
    assert (result["status"], result["training"]["days"] + result["test"]["days"]) in {("ok", 15), ("ok", 16)}


def test_a_fleet_that_never_runs_gets_an_answer_and_a_warning():
    idle = {"id": "idle", "device": "boiler", "occupants": 1, "hot_water_litres_per_day": 0, "tank_litres": 3e5}
    result = job(fleet={"buildings": [idle | {"nominal_kw": 3000}]}, days=10, test_share=0.05, sampled_days=100)
    assert (result["status"], result["generated_fleet"], result["yesterday_error"]) == ("ok", False, 0)
    assert any("no lower than" in note["message"] for note in result["warnings"])


def test_test_weather_outside_the_training_is_named():
    series = {"start": "2025-01-01T00:00:00+01:00", "step_minutes": 1440, "values": [8] * 10 + [-9] * 2}
    weather = {"temperature_c": series, "irradiance_w_per_m2": 0}
    result = run_job(OPERATION, OPERATION.example() | {"fleet": {"boilers": 9}, "weather": weather, "training": TINY})
    assert any("The test has -9 as its coldest day" in note["message"] for note in result["warnings"])


@pytest.mark.parametrize(
    ("changes", "path", "words"),
    [
        ({"days": 9}, "weather", "9 whole days"),
        ({"baseline_models": 96, "baseline_trees": 2000}, "training", "limit of 900,000 leaves"),
        ({"days": 1100, "grid_levels": 12, "test_share": 0.5}, "training", "3,484,800 rows"),
        ({"sampling": "latin"}, "training.sampling", "'grid' or 'random'"),
    ],
)
def test_a_bad_request_is_rejected(changes, path, words):
    (error,) = job(**changes)["errors"]
    assert (error["path"], words in error["message"]) == (path, True), error


@pytest.mark.parametrize(("stage", "status"), [("simulate", "rejected"), ("fit", "degraded"), ("test", "degraded")])
def test_the_time_runs_out(stage, status):
    def stop(event):
        if event.stage == stage:
            context.deadline = 0

    result = job(context := Context(listener=stop), grid_levels=4)
    assert result["status"] == status
    assert "time_limit_seconds" in [note["path"] for note in result["warnings"] + result["errors"]]
    if status == "degraded":
        assert Oracle.model_validate_json(context.artifacts[ARTIFACT]).checksum == result["oracle_checksum"]
        assert result["pools"][-1]["boilers"] == 20


def test_a_simulation_that_cannot_finish_is_refused_early():
    context, seconds = Context(), count(900, -10)
    context.seconds_left = lambda: next(seconds)
    pace = Pace(context, 1)
    pace.simulating(0.001)
    pace.simulating(0.02)
    with pytest.raises(Rejected, match="870 s left"):
        pace.simulating(0.0101)


def add(column, amount, where):
    def corrupt(result):
        table = pd.read_parquet(io.BytesIO(result._files[TABLE]))
        row = table.query(where).index[-1]
        table.loc[row, column] = table[column].dtype.type(table.loc[row, column] + amount)
        result._files[TABLE] = table.to_parquet()

    return corrupt


def other_oracle(result):
    result._files[ARTIFACT] = json.dumps(json.loads(result._files[ARTIFACT]) | {"checksum": "0"}).encode()


@pytest.mark.parametrize(
    ("check", "corrupt"),
    [
        (None, lambda result: None),
        ("split_by_time", lambda result: setattr(result.training, "end", result.test.start + 900)),
        ("steps_from_midnight", add("step", 1, "step == 3")),
        ("stored_oracle", other_oracle),
        ("whole_fleet", lambda result: setattr(result, "boilers", 7)),
        ("complete_table", lambda result: result.pools.pop(0)),
        ("power_limits", add("predicted_kw", 1e4, "step == 95")),
        ("off_when_forced", add("predicted_kw", 1, "force_off")),
        ("signal_limits", add("force_off", 1, "run == 0")),
        ("no_look_ahead", add("predicted_kw", 1, "step == 2")),
        ("yesterday", add("yesterday_kw", 1, "step == 2")),
        ("errors", lambda result: setattr(result.controlled, "normalised_error", 0.01)),
        ("errors_by_step", lambda result: result.error_by_step.reverse()),
        ("errors_by_pool", lambda result: setattr(result.pools[1], "energy_error", 0.5)),
        ("example_day", lambda result: result.example_day.predicted_kw.reverse()),
    ],
)
def test_the_audit_catches_a_corrupted_result(trained, check, corrupt):
    result, auditor = trained.result.model_copy(deep=True), Auditor()
    corrupt(result)
    OPERATION.audit(trained.request, result, auditor)
    assert check in auditor.failures if check else not auditor.failures


def test_a_missing_timezone_is_named():
    weather = {"generated": True, "start": "2026-01-01T00:00Z", "days": 10}
    result = run_job(OPERATION, {"instance_id": "utc", "fleet": {"boilers": 2}, "weather": weather, "training": TINY})
    assert any("clock of UTC" in note["message"] for note in result["warnings"] if note["path"] == "timezone")
