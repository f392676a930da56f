"""Recomputes the scores from the stored table, and checks that table, the split and the stored oracle."""

import io
import json
from typing import TYPE_CHECKING

import numpy as np

from commonwatt.audit import Auditor
from commonwatt_services.dso_flexibility.oracle.request import TrainingRequest
from commonwatt_services.dso_flexibility.oracle.result import Score, TrainingResult

if TYPE_CHECKING:
    import pandas as pd


def audit(request: TrainingRequest, result: TrainingResult, auditor: Auditor) -> None:
    import pandas as pd

    table = pd.read_parquet(io.BytesIO(result._files["test_days.parquet"]))
    table = table.astype({name: float for name in table if name.endswith("_kw")})
    table["seconds"] = table["time"].dt.as_unit("s").astype("int64")
    _split(request, result, table, auditor)
    _stored_oracle(request, result, auditor)
    rows = len(result.pools) * (request.training.controlled_runs + 1) * result.test.days * 96
    is_whole = len(table) == rows and not table.duplicated(["pool", "run", "seconds"]).any()
    if auditor.holds("complete_table", "The number of distinct rows", is_whole):
        _predictions(request, result, table, auditor)
        _scores(result, table, auditor)
        _example_day(result, table, auditor)


def _split(request: TrainingRequest, result: TrainingResult, table: "pd.DataFrame", auditor: Auditor) -> None:
    training, test, check = result.training, result.test, "split_by_time"
    auditor.at_most(check, "The training's end", training.end, test.start)
    ends = table["seconds"].min(), table["seconds"].max() + 900
    auditor.equal(check, "The tested period", (test.start, test.end), ends)
    asked_days = request.training.test_share * (training.days + test.days)
    auditor.at_most(check, "The test's number of days", abs(test.days - asked_days), 0.5)
    clock = table["time"].dt.tz_convert(request.zone).dt
    minutes = (clock.hour * 60 + clock.minute).to_numpy()
    auditor.equal("steps_from_midnight", "A row's step", table["step"].to_numpy(), minutes / 15)


def _stored_oracle(request: TrainingRequest, result: TrainingResult, auditor: Auditor) -> None:
    stored, check = json.loads(result._files["oracle.model.json"]), "stored_oracle"
    auditor.holds(check, "The checksum", stored["checksum"] == result.oracle_checksum)
    auditor.holds(check, "The variant", stored["energy_debt"] == request.training.energy_debt)
    trees = sum(len(forest["roots"]) for forest in stored["baseline"] + stored["rebound"])
    auditor.equal(check, "The number of trees", result.trees, trees)
    for name, ends in stored["ranges"].items():
        auditor.equal(check, f"The range of {name}", result.ranges[name], ends)
    devices = [row.device for row in request.fleet.buildings]
    asked = request.fleet.heat_pumps + devices.count("heat_pump"), request.fleet.boilers + devices.count("boiler")
    for whole in (result, result.pools[-1]):
        auditor.equal("whole_fleet", "The number of devices", (whole.heat_pumps, whole.boilers), asked)


def _predictions(request: TrainingRequest, result: TrainingResult, table: "pd.DataFrame", auditor: Auditor) -> None:
    nominal_kw = np.array([pool.nominal_kw for pool in result.pools])[table["pool"]]
    for name in ("simulated_kw", "predicted_kw", "without_past_power_kw"):
        power_kw = table[name].to_numpy()
        auditor.at_most("power_limits", f"{name} over the nominal power", abs(power_kw / nominal_kw - 0.5), 0.5)
        auditor.equal("off_when_forced", name, power_kw[table["force_off"]], 0)
    days = table.groupby(["pool", "run", table["seconds"] - table["step"].astype("int64") * 900])["force_off"]
    auditor.at_most("signal_limits", "A day's steps off", days.sum().to_numpy(), request.training.max_off_steps)
    auditor.equal("signal_limits", "The run without control", table["force_off"][table["run"] == 0].sum(), 0)
    early = table.loc[days.cumsum() == 0, ["predicted_kw", "baseline_kw"]].to_numpy()
    auditor.equal("no_look_ahead", "The power before the first block", *early.T)
    before = table[["pool", "run", "simulated_kw"]].assign(seconds=table["seconds"] + 86_400)
    pairs = table[["pool", "run", "seconds", "yesterday_kw"]].merge(before)[["yesterday_kw", "simulated_kw"]].to_numpy()
    auditor.equal("yesterday", "The power of 24 hours before", *pairs.T)


def _scores(result: TrainingResult, table: "pd.DataFrame", auditor: Auditor) -> None:
    def shares(rows: "pd.DataFrame") -> "pd.DataFrame":
        mean_kw = rows.groupby("pool")["simulated_kw"].transform("mean").clip(lower=1e-3)
        misses = rows[["predicted_kw", "yesterday_kw", "without_past_power_kw"]].sub(rows["simulated_kw"], axis=0)
        return misses.abs().div(mean_kw, axis=0).assign(bias=misses["predicted_kw"] / mean_kw)

    def compare(check: str, subject: str, score: Score, means: "pd.Series") -> None:
        recomputed = means["predicted_kw"], means["yesterday_kw"]
        auditor.equal(check, subject, (score.normalised_error, score.yesterday_error), recomputed)

    errors = shares(table)
    compare("errors", "The error of all pools", result, errors.mean())
    compare("errors", "The objective", Score(**result.objective_values), errors.mean())
    compare("errors", "The error under control", result.controlled, shares(table[table["run"] > 0]).mean())
    compare("errors", "The error without control", result.uncontrolled, shares(table[table["run"] == 0]).mean())
    by_step = errors.groupby(table["step"]).mean()
    auditor.equal("errors_by_step", "The oracle's", result.error_by_step, by_step["predicted_kw"].to_numpy())
    auditor.equal("errors_by_step", "Yesterday's", result.yesterday_error_by_step, by_step["yesterday_kw"].to_numpy())
    for pool, (index, own) in zip(result.pools, errors.groupby(table["pool"]), strict=True):
        check, subject, means, rows = "errors_by_pool", f"Pool {index}", own.mean(), table.loc[own.index]
        compare(check, subject, pool, means)
        auditor.equal(check, subject, pool.error_by_step, own["predicted_kw"].groupby(rows["step"]).mean().to_numpy())
        recomputed = rows["simulated_kw"].mean(), means["bias"], means["without_past_power_kw"]
        auditor.equal(check, subject, (pool.mean_kw, pool.energy_error, pool.error_without_past_power), recomputed)


def _example_day(result: TrainingResult, table: "pd.DataFrame", auditor: Auditor) -> None:
    day, names = result.example_day, ["force_off", "simulated_kw", "predicted_kw", "baseline_kw"]
    rows = table[(table["pool"] == len(result.pools) - 1) & table["seconds"].between(day.start, day.start + 86_399)]
    shown = np.array([getattr(day, name) for name in names], dtype=float).T
    runs = [run[names].to_numpy(dtype=float) for _, run in rows.groupby("run") if len(run) == len(shown)]
    auditor.equal("example_day", "The day that is shown", min((abs(run - shown).max() for run in runs), default=1), 0)
