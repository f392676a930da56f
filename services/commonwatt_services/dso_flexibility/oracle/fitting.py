"""Fits the oracle: a linear estimate, LightGBM's baseline on top of it, and then LightGBM's rebound."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from commonwatt_services.dso_flexibility.oracle.coverage import POOL_RANGES, measures_of, signal_measures
from commonwatt_services.dso_flexibility.oracle.day import baseline_of
from commonwatt_services.dso_flexibility.oracle.features import (
    ESTIMATE_COLUMN,
    HISTORY_STEPS,
    LINEAR_TERMS,
    SHARED_COLUMNS,
    STEP_HOURS,
    STEPS,
    Days,
    baseline_rows,
    linear_terms,
    rebound_rows,
)
from commonwatt_services.dso_flexibility.oracle.forest import Forest
from commonwatt_services.dso_flexibility.oracle.model import Oracle, forest_of
from commonwatt_services.dso_flexibility.oracle.pools import Pool
from commonwatt_services.dso_flexibility.oracle.settings import TrainingSettings
from commonwatt_services.dso_flexibility.oracle.signal_state import Beginnings

#: Debts below this part of an hour at nominal power are noise, and say nothing of the rebound's shape.
LEAST_DEBT_HOURS = 2e-3
RIDGE = 1e-4


@dataclass(frozen=True)
class Sample:
    """Some days of one pool. The arrays are by day and step."""

    pool: Pool
    days: Days
    signals: np.ndarray
    power_kw: np.ndarray
    #: The same day from the same state, without its signal.
    baseline_kw: np.ndarray


@dataclass
class _Learner:
    settings: TrainingSettings
    #: Told how much of the fitting is done. Returns whether there is time for more.
    goes_on: Callable[[float], bool]

    def forests(
        self, stage: int, rows: np.ndarray, steps: np.ndarray, target: np.ndarray, weight: np.ndarray
    ) -> list[Forest]:
        import lightgbm

        settings = self.settings
        count, trees = (
            (settings.baseline_models, settings.baseline_trees),
            (settings.rebound_models, settings.rebound_trees),
        )[stage]
        parameters = {
            "objective": "l2",
            "learning_rate": settings.learning_rate,
            "num_leaves": settings.leaves,
            "min_data_in_leaf": 40,
            "feature_fraction": (0.5, 0.8)[stage],
            "max_bin": 127,
            "bin_construct_sample_cnt": 30_000,
            "use_missing": False,
            "feature_pre_filter": False,
            "deterministic": True,
            "force_col_wise": True,
            "num_threads": settings.threads,
            "seed": settings.seed % 2**31,
            "verbosity": -1,
        }
        forests, owners = [], forest_of(steps, count)
        for index in range(count):
            own = owners == index
            if not own.any():  # no block ends this early
                forests.append(Forest(roots=[], feature=[], value=[], child=[]))
                continue
            data = lightgbm.Dataset(rows[own], target[own], weight=weight[own] / weight[own].mean(), params=parameters)
            booster = lightgbm.Booster(parameters, data)
            for tree in range(trees):
                if booster.update() or not self.goes_on((stage + (index + tree / trees) / count) / 2):
                    break
            forests.append(Forest.of_lightgbm(booster.dump_model()))
        return forests


def fit_oracle(samples: list[Sample], settings: TrainingSettings, goes_on: Callable[[float], bool]) -> Oracle:
    learner = _Learner(settings, goes_on)
    # A small pool's power is mostly chance, so it counts for less.
    weights = [np.sqrt(sample.pool.devices) for sample in samples]
    coefficients = _linear_fit(samples, weights)
    rows = np.concatenate([baseline_rows(sample.pool, sample.days, coefficients) for sample in samples])
    baseline = np.concatenate([sample.baseline_kw / sample.pool.nominal_kw for sample in samples])
    power = np.concatenate([sample.power_kw / sample.pool.nominal_kw for sample in samples])
    signals = np.concatenate([sample.signals for sample in samples])
    weight = np.repeat(weights, [len(sample.signals) for sample in samples])
    most_power = float(max(power.max(), baseline.max(), 1e-3))

    steps, target = np.tile(np.arange(STEPS), len(rows)), (baseline - rows[:, :, ESTIMATE_COLUMN]).ravel()
    baseline_forests = learner.forests(0, rows.reshape(len(steps), -1), steps, target, np.repeat(weight, STEPS))

    controlled = signals.any(axis=1)
    rows, extra, weight = rows[controlled], (power - baseline)[controlled], weight[controlled]
    keys, debt_hours = _states(signals[controlled], extra)
    # Weighting each part of the debt by that debt makes the energy paid back right in sum.
    scale = debt_hours / STEP_HOURS if settings.energy_debt else np.ones(keys.shape)
    day, step = np.nonzero((keys > 0) & (scale > LEAST_DEBT_HOURS / STEP_HOURS))
    predicted = baseline_of(baseline_forests, rows, most_power)
    after_block = rebound_rows(rows[:, :, SHARED_COLUMNS], predicted, day, step, keys[day, step])
    return Oracle.sealed(
        energy_debt=settings.energy_debt,
        ranges=_ranges(samples, signals),
        most_power=most_power,
        coefficients=coefficients.tolist(),
        baseline=baseline_forests,
        rebound=learner.forests(
            1, after_block, step, extra[day, step] / scale[day, step], weight[day] * scale[day, step]
        ),
    )


def _linear_fit(samples: list[Sample], weights: list[float]) -> np.ndarray:
    gram, moment = np.zeros((STEPS, LINEAR_TERMS, LINEAR_TERMS)), np.zeros((STEPS, LINEAR_TERMS, 1))
    for sample, weight in zip(samples, weights, strict=True):
        terms = linear_terms(sample.pool, sample.days).transpose(1, 2, 0)
        gram += weight * terms @ terms.transpose(0, 2, 1)
        moment += weight * terms @ (sample.baseline_kw.T / sample.pool.nominal_kw)[:, :, None]
    gram += np.eye(LINEAR_TERMS) * (RIDGE * gram + 1e-9)
    return np.linalg.solve(gram, moment)[:, :, 0].round(8)


def _states(signals: np.ndarray, extra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By day and step: the key, which is 0 while off, and the latest block's debt in hours at nominal power."""
    beginnings = Beginnings.at_midnight(len(signals))
    keys, debt_hours = np.zeros(signals.shape, dtype=int), np.zeros(signals.shape)
    for step, is_off in enumerate(signals.T):
        keys[:, step], debt_hours[:, step] = beginnings.keys * ~is_off, beginnings.block_owed_kwh
        beginnings = beginnings.after(is_off, -extra[:, step] * STEP_HOURS)
    return keys, debt_hours


def _ranges(samples: list[Sample], signals: np.ndarray) -> dict[str, tuple[float, float]]:
    measures = [measures_of(sample.pool) for sample in samples]
    values = {name: [each[name] for each in measures if name in each] or [0.0] for name in POOL_RANGES}
    for name in ("temperature_c", "irradiance_w_per_m2"):
        series = (getattr(sample.days, name)[:, HISTORY_STEPS:] for sample in samples)
        values[f"day_{name}"] = [mean for days in series for mean in days.mean(axis=1)]
    values |= {name: [0.0, most] for name, most in signal_measures(signals).items()}
    return {name: (float(min(each)), float(max(each))) for name, each in values.items()}
