"""A day's load forecast from the load before it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from commonwatt.contracts.horizon import Horizon
from commonwatt.contracts.local_time import DAY_SECONDS, clock_seconds
from commonwatt.contracts.series import Series
from commonwatt.contracts.stamps import stamp_text
from commonwatt.errors import Rejected

STEPS = 96
WEEKS = 4
#: How much of the latest day's departure from its own weekday is expected again.
PERSISTENCE = 0.6
MAX_AGE_DAYS = 2
MARGIN_DAYS, MARGIN_QUANTILE = 56, 0.95


def forecast_load_kw(history: Series, day: Horizon) -> np.ndarray:
    """The median at each clock time of the last four such weekdays, moved by the latest day's departure from its own.

    Nothing from the day's start on is read. The history may end up to two days before it.
    """
    if history.start is None or history.end is None:
        raise Rejected(history.path, "One value is no history. Give at least 8 days of load, or `load_forecast_kw`.")
    step = day.step_seconds
    end = day.start - max(0, -((history.end - day.start) // step)) * step
    steps = min((end - history.start) // step, (7 * WEEKS + 2) * STEPS)
    if day.start - end > MAX_AGE_DAYS * DAY_SECONDS or steps < 8 * STEPS:
        raise Rejected(
            history.path,
            f"The history runs from {stamp_text(history.start)} to {stamp_text(history.end)}. Give at least 8 days "
            f"that end at most {MAX_AGE_DAYS} days before {stamp_text(day.start)}, or give `load_forecast_kw`.",
        )
    past = Horizon(end - steps * step, step, steps, zone=day.zone)
    # By the local clock: people keep their habits by it when it changes.
    load_kw, clock = past.mean(history), clock_seconds(past.step_starts, day.zone)
    order = np.argsort(clock, kind="stable")

    def usual_kw(times: np.ndarray) -> np.ndarray:
        earlier = times - 7 * DAY_SECONDS * np.arange(1, WEEKS + 1)[:, None]
        weeks_kw = np.interp(earlier, clock[order], load_kw[order])
        weeks_kw[1:][earlier[1:] < clock[0]] = np.nan
        return np.nanmedian(weeks_kw, axis=0)

    times, latest = clock_seconds(day.step_starts, day.zone), clock[-STEPS:]
    departure_kw = np.interp(times, latest, load_kw[-STEPS:] - usual_kw(latest), period=DAY_SECONDS)
    return usual_kw(times) + PERSISTENCE * departure_kw


def peak_margin_kw(misses_kw: Sequence[float]) -> float:
    """From how far each recent day's peak was above its forecast.

    Without a margin, rebounds fill the load up to the month's peak, and each low forecast then sets a new one.
    """
    return max(float(np.quantile(list(misses_kw[-MARGIN_DAYS:]) or [0], MARGIN_QUANTILE)), 0.0)


def peak_misses_kw(history: Series, day: Horizon) -> list[float]:
    """For the recent days that can be forecast, each from a history as old as this day's."""
    assert history.start is not None
    assert history.end is not None
    age_seconds, misses_kw = max(day.start - history.end, 0), []
    for back in range(MARGIN_DAYS, 0, -1):
        earlier = replace(day, start=day.start - back * DAY_SECONDS, steps=STEPS)
        known = max(earlier.start - age_seconds - history.start, 0) // (history.step_seconds or 1)
        with suppress(Rejected):  # too early or too late for the history, or a gap in it
            forecast_kw = forecast_load_kw(replace(history, values=history.values[:known]), earlier)
            misses_kw.append(float(earlier.mean(history).max() - forecast_kw.max()))
    return misses_kw
