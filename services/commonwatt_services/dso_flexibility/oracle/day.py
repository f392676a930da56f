"""The oracle's predictions for one pool and one day.

    day = day_of(oracle, pool, weekday, temperature_c, irradiance_w_per_m2, past_power_kw, past_signal)
    day.baseline_kw                   # without a signal
    day.predict(signals)              # whole signals

A search can go step by step instead, and branch where signals part:

    beginnings = Beginnings.at_midnight()
    power_kw, beginnings = day.advance(beginnings.take(parents), is_off)

After the last step, `beginnings.owed_kwh` is the energy that the day has not paid back. It is not saved: a search
must give it a price. Ask `coverage.check_coverage` first whether the oracle knows such a pool, weather and signal.
"""

from dataclasses import dataclass, field

import numpy as np

from commonwatt_services.dso_flexibility.oracle.features import (
    ESTIMATE_COLUMN,
    HISTORY_STEPS,
    SHARED_COLUMNS,
    STEP_HOURS,
    STEPS,
    Days,
    baseline_rows,
    rebound_rows,
)
from commonwatt_services.dso_flexibility.oracle.forest import Forest
from commonwatt_services.dso_flexibility.oracle.model import Oracle, predicted
from commonwatt_services.dso_flexibility.oracle.pools import Pool
from commonwatt_services.dso_flexibility.oracle.signal_state import KEYS, Beginnings, keys_of

#: More go step by step, where those with the same key share a row.
FEW_SIGNALS = 100


def baseline_of(forests: list[Forest], rows: np.ndarray, most_power: float) -> np.ndarray:
    """By day and step, as a part of the nominal power."""
    steps = np.tile(np.arange(STEPS), len(rows))
    correction = predicted(forests, rows.reshape(len(steps), rows.shape[2]), steps).reshape(-1, STEPS)
    return np.clip(rows[:, :, ESTIMATE_COLUMN] + correction, 0, most_power)


def _power_kw(
    oracle: Oracle, pool: Pool, baseline_kw: np.ndarray, rebound: np.ndarray, block_owed_kwh: np.ndarray
) -> np.ndarray:
    scale_kw = np.maximum(block_owed_kwh, 0) / STEP_HOURS if oracle.energy_debt else pool.nominal_kw
    return np.minimum(np.maximum(baseline_kw + rebound * scale_kw, 0), oracle.most_power * pool.nominal_kw)


def _whole_days_kw(
    oracle: Oracle, pool: Pool, baseline_kw: np.ndarray, rebound: np.ndarray, is_off: np.ndarray
) -> np.ndarray:
    """The arrays are by step and signal. The steps between two at which some signal is off are done at once."""
    power_kw, first = np.zeros(is_off.shape), 0
    owed_kwh = block_owed_kwh = np.zeros(is_off.shape[1])
    for end in (*(np.flatnonzero(is_off[:-1].any(axis=1)) + 1), STEPS):
        span, first = slice(first, end), end
        power_kw[span] = _power_kw(oracle, pool, baseline_kw[span], rebound[span], block_owed_kwh) * ~is_off[span]
        owed_kwh = owed_kwh + (baseline_kw[span] - power_kw[span]).sum(axis=0) * STEP_HOURS
        block_owed_kwh = np.where(is_off[end - 1], owed_kwh, block_owed_kwh)
    return power_kw


@dataclass
class Day:
    oracle: Oracle
    pool: Pool
    #: By step: the power if no signal is sent today.
    baseline_kw: np.ndarray
    _shared: np.ndarray = field(repr=False)

    def rebound_of(self, steps: np.ndarray, keys: np.ndarray) -> np.ndarray:
        """The forests' output for pairs of a step and a key above 0. It is fastest where neighbours are alike."""
        baseline = self.baseline_kw[None] / self.pool.nominal_kw
        rows = rebound_rows(self._shared, baseline, np.zeros_like(steps), steps, keys)
        return predicted(self.oracle.rebound, rows, steps)

    def advance(self, beginnings: Beginnings, is_off: np.ndarray) -> tuple[np.ndarray, Beginnings]:
        """Each beginning's power in the next step, in kW, and the beginnings with that step added."""
        step, is_off = beginnings.step, np.asarray(is_off, dtype=bool)
        keys = beginnings.keys * ~is_off
        is_needed, rebound = np.zeros(KEYS, dtype=bool), np.zeros(KEYS)
        is_needed[keys] = True
        if len(needed := np.flatnonzero(is_needed[1:]) + 1):
            rebound[needed] = self.rebound_of(np.full(len(needed), step), needed)
        power_kw = (
            _power_kw(self.oracle, self.pool, self.baseline_kw[step], rebound[keys], beginnings.block_owed_kwh)
            * ~is_off
        )
        return power_kw, beginnings.after(is_off, (self.baseline_kw[step] - power_kw) * STEP_HOURS)

    def predict(self, signals: np.ndarray) -> np.ndarray:
        """The power in kW for one signal of 96 steps, or by signal and step for many."""
        if np.shape(signals)[-1] != STEPS:
            raise ValueError(f"A signal has {STEPS} steps, not {np.shape(signals)[-1]}.")
        is_off = np.ascontiguousarray(np.atleast_2d(signals).T, dtype=bool)
        if is_off.shape[1] <= FEW_SIGNALS:
            keys, rebound = keys_of(is_off), np.zeros(is_off.shape)
            rebound[keys > 0] = self.rebound_of(np.nonzero(keys)[0], keys[keys > 0])
            power_kw = _whole_days_kw(self.oracle, self.pool, self.baseline_kw[:, None], rebound, is_off)
        else:
            beginnings, power_kw = Beginnings.at_midnight(is_off.shape[1]), np.empty(is_off.shape)
            for step in range(STEPS):
                power_kw[step], beginnings = self.advance(beginnings, is_off[step])
        return power_kw.T.reshape(np.shape(signals))

    def owed_kwh(self, power_kw: np.ndarray) -> np.ndarray:
        """What a predicted day, or each of many, leaves to be paid back after midnight."""
        return (self.baseline_kw - power_kw).sum(axis=-1) * STEP_HOURS


def day_of(
    oracle: Oracle,
    pool: Pool,
    weekday: int,
    temperature_c: np.ndarray,
    irradiance_w_per_m2: np.ndarray,
    past_power_kw: np.ndarray | None = None,
    past_signal: np.ndarray | None = None,
) -> Day:
    """The day's context. Every series is in steps of 15 minutes, and only its last week of past counts.

    The weather ends with the day's last step. Where its past is under a week, its earliest day is repeated. The past
    power and signal end at the midnight that starts the day, and may be short or left out: power is then unknown, and
    the pool was not controlled. `weekday` 0 is Monday.
    """
    weather = []
    for series in (temperature_c, irradiance_w_per_m2):
        if len(series) < STEPS or not np.isfinite(recent := series[-HISTORY_STEPS - STEPS :]).all():
            raise ValueError(f"The weather needs a number for each of the day's {STEPS} steps, and for its past.")
        earliest = recent[np.arange(len(recent) - HISTORY_STEPS - STEPS, 0) % STEPS]
        weather.append(np.concatenate([earliest, recent])[None])
    power_kw, signal = _past(past_power_kw, np.nan), _past(past_signal, 0)
    days = Days(np.array([weekday]), weather[0], weather[1], power_kw, signal)
    rows = baseline_rows(pool, days, np.array(oracle.coefficients))
    baseline = baseline_of(oracle.baseline, rows, oracle.most_power)[0]
    return Day(oracle, pool, baseline * pool.nominal_kw, rows[:, :, SHARED_COLUMNS])


def _past(series: np.ndarray | None, missing: float) -> np.ndarray:
    known = np.zeros(0) if series is None else series[-HISTORY_STEPS:]
    return np.concatenate([np.full(HISTORY_STEPS - len(known), missing), known])[None]


def predict_days(oracle: Oracle, pool: Pool, days: Days, signals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Many days at once, each under its own signal: the baseline and the power in kW, by day and step."""
    rows = baseline_rows(pool, days, np.array(oracle.coefficients))
    baseline, shared = baseline_of(oracle.baseline, rows, oracle.most_power), rows[:, :, SHARED_COLUMNS]
    baseline_kw, keys, rebound = baseline * pool.nominal_kw, keys_of(signals.T), np.zeros(signals.T.shape)
    step, day = np.nonzero(keys)
    rebound[step, day] = predicted(oracle.rebound, rebound_rows(shared, baseline, day, step, keys[step, day]), step)
    return baseline_kw, _whole_days_kw(oracle, pool, baseline_kw.T, rebound, signals.T).T
