"""Trains an oracle, tests it on the last days, and stores both."""

from dataclasses import fields

import numpy as np

from commonwatt.context import Context
from commonwatt.contracts.documents import encode
from commonwatt.contracts.envelope import Stats
from commonwatt.contracts.fields import rounded
from commonwatt.errors import Rejected
from commonwatt_services.dso_flexibility.oracle.coverage import outside_training
from commonwatt_services.dso_flexibility.oracle.features import STEPS
from commonwatt_services.dso_flexibility.oracle.model import ARTIFACT
from commonwatt_services.dso_flexibility.oracle.request import TrainingRequest
from commonwatt_services.dso_flexibility.oracle.result import TABLE, ExampleDay, Period, TrainingResult
from commonwatt_services.dso_flexibility.oracle.runs import of_days
from commonwatt_services.dso_flexibility.oracle.scoring import Trial, errors_by_step, pool_score, score_of, trial_of
from commonwatt_services.dso_flexibility.oracle.settings import TrainingSettings
from commonwatt_services.dso_flexibility.oracle.training import Training, train_oracle
from commonwatt_services.dso_flexibility.parquet import parquet_bytes
from commonwatt_services.dso_flexibility.simulation.fleet import build_fleet
from commonwatt_services.dso_flexibility.simulation.weather import Weather, read_weather, warn_of_utc

TRAINED_PROGRESS, TESTED_PROGRESS = 0.75, 0.9
#: With this share of the test's time left, only the whole fleet is still tested.
LAST_SHARE = 0.3
MAX_TEST_ROWS = 2_000_000


def solve(request: TrainingRequest, context: Context) -> TrainingResult:
    with context.stage("fleet", 0.03, "Building the fleet"):
        weather = read_weather(request.weather, request.zone)
        warn_of_utc(request.timezone, "the days", context.warnings)
        _check_size(request.training, weather)
        fleet = build_fleet(request.fleet, weather, context.warnings)
    training = train_oracle(fleet, weather, request.training, context, TRAINED_PROGRESS)
    oracle, trials = training.oracle, _trials(training, weather, context)
    score, (own, yesterday) = score_of(trials), errors_by_step(trials)
    step_starts = weather.horizon.step_starts
    test_starts = of_days(step_starts, training.test_midnights)
    result = TrainingResult(
        status="degraded" if training.stopped_early or len(trials) < len(training.test_pools) else "ok",
        objective_values=score.model_dump(),
        stats=Stats(solver="lightgbm"),
        **score.model_dump(),
        heat_pumps=trials[-1].pool.heat_pumps,
        boilers=trials[-1].pool.boilers,
        generated_fleet=fleet.generated,
        generated_weather=weather.generated,
        training=_period(step_starts[training.training_midnights]),
        test=_period(step_starts[training.test_midnights]),
        training_pools=training.training_pools,
        sampled_days=training.sampled_days,
        trees=sum(len(forest.roots) for forest in (*oracle.baseline, *oracle.rebound)),
        oracle_checksum=oracle.checksum,
        ranges={name: (rounded(low), rounded(high)) for name, (low, high) in oracle.ranges.items()},
        error_by_step=[rounded(error) for error in own],
        yesterday_error_by_step=[rounded(error) for error in yesterday],
        controlled=score_of(trials, slice(1, None)),
        uncontrolled=score_of(trials, slice(1)),
        pools=[pool_score(trial) for trial in trials],
        example_day=_example_day(trials[-1], test_starts),
    )
    _warn(result, training, weather, context)
    with context.stage("store", TESTED_PROGRESS, "Writing the oracle and the test's days"):
        result._files = {ARTIFACT: encode(oracle.model_dump()), TABLE: _table(trials, test_starts)}
    context.artifacts |= result._files
    return result


def _check_size(settings: TrainingSettings, weather: Weather) -> None:
    pools, runs = 3 * (settings.grid_levels - 1), 1 + settings.controlled_runs
    if (rows := round(pools * runs * weather.horizon.steps * settings.test_share)) > MAX_TEST_ROWS:
        raise Rejected(
            "training",
            f"The test would have up to {rows:,} rows, and the limit is {MAX_TEST_ROWS:,}. Take fewer days, or lower "
            "`test_share`, `grid_levels` or `controlled_runs`.",
        )


def _trials(training: Training, weather: Weather, context: Context) -> list[Trial]:
    pools, trials, last_seconds = training.test_pools, [], LAST_SHARE * min(max(context.seconds_left(), 0), 100)
    for row, pool in enumerate(pools):
        if row == len(pools) - 1 or context.seconds_left() > last_seconds:
            progress = TRAINED_PROGRESS + (TESTED_PROGRESS - TRAINED_PROGRESS) * row / len(pools)
            with context.stage("test", progress, f"Testing pool {row + 1} of {len(pools)}"):
                trials.append(
                    trial_of(training.oracle, weather, pool, row, training.test_runs, training.test_midnights)
                )
    if len(trials) < len(pools):
        message = f"The time ran out, so only {len(trials)} of {len(pools)} pools were tested. Raise the limit."
        context.warn("time_limit_seconds", message)
    return trials


def _warn(result: TrainingResult, training: Training, weather: Weather, context: Context) -> None:
    days_c, sun = (
        of_days(each, training.test_midnights) for each in (weather.temperature_c, weather.irradiance_w_per_m2)
    )
    for outside in outside_training(training.oracle, training.test_pools[-1], days_c, irradiance_w_per_m2=sun):
        message = f"The test {outside.message}. Give a period whose earlier days hold such weather too."
        context.warn("weather", message)
    if (whole := result.pools[-1]).normalised_error >= whole.yesterday_error:
        context.warn(
            "training",
            f"For the whole fleet the oracle's error of {whole.normalised_error:.3f} is no lower than the "
            f"{whole.yesterday_error:.3f} of repeating yesterday. Train on more days or buildings before you use it.",
        )


def _period(day_starts: np.ndarray) -> Period:
    return Period.model_construct(start=int(day_starts[0]), end=int(day_starts[-1]) + 86_400, days=len(day_starts))


def _example_day(trial: Trial, step_starts: np.ndarray) -> ExampleDay:
    off_steps = trial.force_off.sum(axis=2)
    run, day = np.unravel_index(off_steps.argmax(), off_steps.shape)
    return ExampleDay.model_construct(
        start=int(step_starts[day, 0]),
        force_off=trial.force_off[run, day].tolist(),
        simulated_kw=[rounded(kw) for kw in trial.simulated_kw[run, day]],
        predicted_kw=[rounded(kw) for kw in trial.predicted_kw[run, day]],
        baseline_kw=[rounded(kw) for kw in trial.baseline_kw[run, day]],
    )


def _table(trials: list[Trial], step_starts: np.ndarray) -> bytes:
    pool, run, day, step = np.indices((len(trials), len(trials[0].force_off), len(step_starts), STEPS), np.int16)
    columns = {"pool": pool.ravel(), "run": run.ravel(), "step": step.ravel()}
    columns["time"] = step_starts[day, step].ravel()
    for field in fields(Trial)[1:]:
        columns[field.name] = np.ravel([getattr(trial, field.name) for trial in trials])
    return parquet_bytes(columns)
