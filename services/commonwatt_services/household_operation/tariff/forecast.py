"""The home's load ahead, from the same time of day on recent days of the same kind, and from the last hour."""

from dataclasses import dataclass

import numpy as np

from commonwatt_services.household_operation.tariff.calendar import STEPS_PER_DAY, Days

HISTORY_STEPS = 28 * STEPS_PER_DAY
#: With fewer days of a kind, working or not, all days count.
_ENOUGH_DAYS = 3
#: What the last hour took beyond its usual load is expected to go on, and to fade.
_LATEST_STEPS, _FADING_HOURS = 4, 4


@dataclass(frozen=True)
class Forecast:
    mean_kw: np.ndarray
    #: The load that peaks are planned for. It is never below the mean.
    high_kw: np.ndarray


def forecast_load(load_kw: np.ndarray, days: Days, now: int, steps: int, quantile: float) -> Forecast:
    """For `steps` steps from `now`. It reads only readings before `now`, of which NaN is a missing one."""
    past = np.arange(max(now - HISTORY_STEPS, 0), now)
    past = past[~np.isnan(load_kw[past])]
    latest = past[past >= now - _LATEST_STEPS]
    wanted = np.concatenate([latest, np.arange(now, now + steps)])
    mean_kw, high_kw = np.empty((2, len(wanted)))
    # Habits keep their hour but not their minute, so the four quarters of a clock hour are pooled.
    past_hour, hour, working = days.quarter[past] // 4, days.quarter[wanted] // 4, days.working[wanted]
    for clock_hour, is_working in set(zip(hour.tolist(), working.tolist(), strict=True)):
        any_day = past[past_hour == clock_hour]
        alike = any_day[days.working[any_day] == is_working]
        sample = np.sort(load_kw[alike if len(alike) >= 4 * _ENOUGH_DAYS else any_day if len(any_day) else past])
        here = (hour == clock_hour) & (working == is_working)
        mean_kw[here], high_kw[here] = sample.mean(), sample[round(quantile * (len(sample) - 1))]
    surprise_kw = (load_kw[latest] - mean_kw[: len(latest)]).sum() / _LATEST_STEPS
    clock_hours = np.cumsum(np.diff(hour[len(latest) :], prepend=hour[len(latest)]) != 0)
    shift_kw = surprise_kw * np.exp(-(clock_hours + 1) / _FADING_HOURS)
    mean_kw, high_kw = (
        np.clip(each[len(latest) :] + shift_kw, load_kw[past].min(), load_kw[past].max()).round(6)
        for each in (mean_kw, high_kw)
    )
    return Forecast(mean_kw, np.maximum(high_kw, mean_kw))
