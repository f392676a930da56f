"""The oracle's predictions of days that it has not seen, and their errors."""

from dataclasses import dataclass, replace

import numpy as np

from commonwatt.contracts.fields import rounded
from commonwatt_services.dso_flexibility.oracle.day import predict_days
from commonwatt_services.dso_flexibility.oracle.features import STEPS
from commonwatt_services.dso_flexibility.oracle.model import Oracle
from commonwatt_services.dso_flexibility.oracle.pools import Pool
from commonwatt_services.dso_flexibility.oracle.result import PoolScore, Score
from commonwatt_services.dso_flexibility.oracle.runs import Run, days_of, of_days
from commonwatt_services.dso_flexibility.simulation.weather import Weather

#: A pool that hardly ever runs is measured against this mean.
LEAST_MEAN_KW = 0.001


@dataclass(frozen=True)
class Trial:
    """One pool's test. The arrays are by run, day and step, and the first run is without control."""

    pool: Pool
    force_off: np.ndarray
    simulated_kw: np.ndarray
    yesterday_kw: np.ndarray
    #: Simulated from the same midnight without the day's signal.
    simulated_baseline_kw: np.ndarray
    #: Predicted without the day's signal.
    baseline_kw: np.ndarray
    predicted_kw: np.ndarray
    without_past_power_kw: np.ndarray

    def by_step(self, forecast_kw: np.ndarray, runs: slice = slice(None)) -> np.ndarray:
        """Each step's mean absolute error, over the mean power of all steps."""
        simulated_kw = self.simulated_kw[runs].astype(float)
        return np.abs(forecast_kw[runs] - simulated_kw).mean(axis=(0, 1)) / max(simulated_kw.mean(), LEAST_MEAN_KW)


def trial_of(oracle: Oracle, weather: Weather, pool: Pool, row: int, runs: list[Run], midnights: np.ndarray) -> Trial:
    """`row` is the pool's in the runs."""
    by_run = []
    for run in runs:
        days, signals = days_of(weather, run, row, midnights), of_days(run.signal, midnights)
        unmeasured = replace(days, past_power_kw=np.full_like(days.past_power_kw, np.nan))
        simulated = (of_days(run.power_kw[row], first) for first in (midnights, midnights - STEPS))
        predicted = *predict_days(oracle, pool, days, signals), predict_days(oracle, pool, unmeasured, signals)[1]
        by_run.append([*simulated, of_days(run.baseline_kw[row], midnights), *predicted])
    force_off = np.array([of_days(run.signal, midnights) for run in runs])
    return Trial(pool, force_off, *np.array(by_run, dtype=np.float32).swapaxes(0, 1))


def errors_by_step(trials: list[Trial], runs: slice = slice(None)) -> np.ndarray:
    """The oracle's, and same-as-yesterday's, as means over the pools."""
    pairs = [[each.by_step(kw, runs) for kw in (each.predicted_kw, each.yesterday_kw)] for each in trials]
    return np.mean(pairs, axis=0)


def score_of(trials: list[Trial], runs: slice = slice(None)) -> Score:
    own, yesterday = errors_by_step(trials, runs).mean(axis=1)
    return Score(normalised_error=rounded(own), yesterday_error=rounded(yesterday))


def pool_score(trial: Trial) -> PoolScore:
    mean_kw = float(trial.simulated_kw.mean(dtype=float))
    return PoolScore(
        **score_of([trial]).model_dump(),
        heat_pumps=trial.pool.heat_pumps,
        boilers=trial.pool.boilers,
        nominal_kw=rounded(trial.pool.nominal_kw),
        mean_kw=rounded(mean_kw),
        energy_error=rounded((trial.predicted_kw.mean(dtype=float) - mean_kw) / max(mean_kw, LEAST_MEAN_KW)),
        error_without_past_power=rounded(trial.by_step(trial.without_past_power_kw).mean()),
        error_by_step=[rounded(error) for error in trial.by_step(trial.predicted_kw)],
    )
