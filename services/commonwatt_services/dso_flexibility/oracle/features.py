"""The columns that the models read. Their names and order are part of the stored format."""

from dataclasses import dataclass

import numpy as np

from commonwatt_services.dso_flexibility.oracle.pools import POOL_FEATURES, Pool
from commonwatt_services.dso_flexibility.oracle.signal_state import summaries_of

STEPS = 96
STEP_HOURS = 0.25
HISTORY_DAYS = 7
HISTORY_STEPS = HISTORY_DAYS * STEPS
#: Stands for power that was not measured. Measured power is never negative.
UNKNOWN = -1.0
#: Where the straight-line estimate of the heat demand bends.
BENDS_C = (18.0, 12.0, 4.0)
LINEAR_TERMS = 11 + 3 * len(BENDS_C)

_LAGS = (
    *(f"step_-{lag}" for lag in (1, 2, 3, 4)),
    *("hour_-1", "hour_yesterday", "hour_last_week", "mean_yesterday", "mean_last_week"),
)
_WEATHER = (*_LAGS, "hour", "hour_before", "mean_6_hours", "mean_24_hours", "mean_today")
BASELINE_FEATURES = (
    *POOL_FEATURES,
    *("minute_of_day", "hour", "weekday"),
    *(f"temperature_{name}" for name in _WEATHER),
    *(f"irradiance_{name}" for name in _WEATHER),
    *(f"power_{name}" for name in _LAGS),
    *("off_step_-1", "off_step_-2", "off_hour_yesterday", "off_3_hours_yesterday"),
    *("off_recent_3_hours", "off_recent_12_hours", "off_recent_48_hours", "off_mean_yesterday"),
    *("week_over_heating_limit", "week_over_heating_limit_yesterday"),
    *("estimate", "estimate_today", "power_over_estimate_yesterday"),
)
_SHARED = (
    *("heat_pump_share", "nominal_kw", "loss_kw_per_k_mean", "capacity_kwh_per_k_mean", "minute_of_day"),
    *("temperature_hour", "temperature_mean_24_hours", "irradiance_mean_6_hours", "estimate_today"),
    "off_recent_12_hours",
)
REBOUND_FEATURES = (
    *_SHARED,
    *("steps_since_block", "block_steps", "had_earlier_block", "block_end", "baseline"),
    *("baseline_in_block", "baseline_since_block"),
)
SHARED_COLUMNS = [BASELINE_FEATURES.index(name) for name in _SHARED]
ESTIMATE_COLUMN = BASELINE_FEATURES.index("estimate")


@dataclass(frozen=True)
class Days:
    """Each array has a row for each day. The past is the seven days before its midnight."""

    #: 0 is Monday.
    weekday: np.ndarray
    #: The past, and then the day.
    temperature_c: np.ndarray
    irradiance_w_per_m2: np.ndarray
    #: The past alone. NaN where it was not measured.
    past_power_kw: np.ndarray
    past_signal: np.ndarray


def _trailing(values: np.ndarray, steps: int, day: int = HISTORY_DAYS) -> np.ndarray:
    """For each step of one of the days, the mean of the `steps` that end with it."""
    sums = np.cumsum(values[:, day * STEPS - steps : (day + 1) * STEPS], axis=1, dtype=float)
    return (sums[:, steps:] - sums[:, :-steps]) / steps


def _hourly(day: np.ndarray) -> np.ndarray:
    return np.repeat(day.reshape(len(day), -1, 4).mean(axis=2), 4, axis=1)


def _mean(values: np.ndarray) -> np.ndarray:
    return values.mean(axis=1, keepdims=True)


def _lags(values: np.ndarray) -> list[np.ndarray]:
    yesterday, last_week = values[:, HISTORY_STEPS - STEPS : HISTORY_STEPS], values[:, :STEPS]
    latest = [yesterday[:, [-lag]] for lag in (1, 2, 3, 4)]
    return [
        *latest,
        _mean(yesterday[:, -4:]),
        _hourly(yesterday),
        _hourly(last_week),
        *map(_mean, (yesterday, last_week)),
    ]


def _weather(values: np.ndarray) -> list[np.ndarray]:
    today = values[:, HISTORY_STEPS:]
    before = _hourly(values[:, HISTORY_STEPS - 4 : -4])
    return [*_lags(values), _hourly(today), before, _trailing(values, 24), _trailing(values, STEPS), _mean(today)]


def _week_mean_c(days: Days, day: int) -> np.ndarray:
    """Over the seven days before each step. It decides whether the rooms are heated or cooled."""
    earlier = np.concatenate([days.temperature_c[:, : STEPS + 1], days.temperature_c], axis=1)
    return _trailing(earlier, HISTORY_STEPS, day + 1)


def linear_terms(pool: Pool, days: Days, day: int = HISTORY_DAYS) -> np.ndarray:
    """By day, step and term: what drives the pool's power, per nominal kW. Trees cannot multiply, or extrapolate."""
    loss_kw_per_k, week_c = pool.loss_kw_per_k_mean * pool.heat_pumps, _week_mean_c(days, day)
    hour_c, day_c = (_trailing(days.temperature_c, steps, day) for steps in (4, STEPS))
    quarter_c = _trailing(days.temperature_c, STEPS // 4, day)
    heats, ones = week_c < pool.heating_below_c, np.ones_like(week_c)
    cold = heats * np.clip((BENDS_C[0] - day_c) / 8, 0, 1)
    terms = [
        *(ones * pool.boiler_water_hl, ones * pool.heat_pump_water_hl, ones * pool.boilers, ones * pool.heat_pumps),
        pool.heat_pump_water_hl * hour_c,
        *(loss_kw_per_k * heats * np.maximum(bend - c, 0) for c in (hour_c, quarter_c, day_c) for bend in BENDS_C),
        *(pool.aperture_m2 * cold * _trailing(days.irradiance_w_per_m2, n, day) / 1000 for n in (16, 48, STEPS)),
        pool.gains_kw * cold,
        pool.capacity_kwh_per_k_mean * pool.heat_pumps * cold,
        loss_kw_per_k * (week_c > pool.cooling_above_c) * np.maximum(quarter_c - BENDS_C[0], 0),
    ]
    return np.stack(terms, axis=2) / pool.nominal_kw


def baseline_rows(pool: Pool, days: Days, coefficients: np.ndarray) -> np.ndarray:
    """By day, step and feature. Power is a part of the nominal power. The day's own signal is not among them."""
    today, yesterday = (
        np.maximum(np.einsum("dst,st->ds", linear_terms(pool, days, day), coefficients), 0)
        for day in (HISTORY_DAYS, HISTORY_DAYS - 1)
    )
    power, off = days.past_power_kw / pool.nominal_kw, days.past_signal.astype(float)
    steps, age_hours = np.arange(STEPS), np.arange(HISTORY_STEPS)[::-1] * STEP_HOURS
    columns = [
        *(getattr(pool, name) for name in POOL_FEATURES),
        *(steps * 15, steps // 4, days.weekday[:, None]),
        *_weather(days.temperature_c),
        *_weather(days.irradiance_w_per_m2),
        *_lags(power),
        *(off[:, [-1]], off[:, [-2]], _hourly(off[:, -STEPS:]), _trailing(off, 12, HISTORY_DAYS - 1)),
        *((off @ np.exp(-age_hours / hours))[:, None] for hours in (3, 12, 48)),
        _mean(off[:, -STEPS:]),
        *(_week_mean_c(days, day) - pool.heating_below_c for day in (HISTORY_DAYS, HISTORY_DAYS - 1)),
        *(today, _mean(today), _mean(power[:, -STEPS:]) / (_mean(yesterday) + 1e-3)),
    ]
    rows = np.empty((len(columns), *today.shape), dtype=np.float32)
    for index, column in enumerate(columns):
        rows[index] = np.where(np.isnan(column), UNKNOWN, column)
    return np.moveaxis(rows, 0, 2)


def rebound_rows(
    shared: np.ndarray, baseline: np.ndarray, day: np.ndarray, step: np.ndarray, keys: np.ndarray
) -> np.ndarray:
    """A row for each `day`, `step` and key. `shared` holds the `SHARED_COLUMNS` by day and step."""
    since, length, had_earlier = summaries_of(keys)
    end = step - since
    used = np.concatenate([np.zeros((len(baseline), 1)), np.cumsum(baseline, axis=1)], axis=1)
    in_block, since_block = used[day, end] - used[day, np.maximum(end - length, 0)], used[day, step] - used[day, end]
    own = np.column_stack([since, length, had_earlier, end, baseline[day, step], in_block, since_block])
    return np.concatenate([shared[day, step], own], axis=1, dtype=np.float32)
