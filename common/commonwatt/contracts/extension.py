"""Prices that are not yet published: they go on as at the same clock time a day before."""

from dataclasses import replace
from datetime import datetime, timedelta, tzinfo
from functools import lru_cache

import numpy as np

from commonwatt.contracts.series import Series
from commonwatt.contracts.stamps import stamp_text
from commonwatt.errors import Rejected

MAX_ADDED_STEPS = 40_000


def extended(series: Series, end: int, zone: tzinfo) -> Series:
    """The series up to `end` at least."""
    if series.start is None or series.step_seconds is None or series.end is None or series.end >= end:
        return series
    added = -((series.end - end) // series.step_seconds)
    if added > MAX_ADDED_STEPS:
        raise Rejected(
            series.path,
            f"The prices end at {stamp_text(series.end)}, {added:,} steps before the horizon does, and at most "
            f"{MAX_ADDED_STEPS:,} are added. Send newer prices.",
        )
    sources = _sources(series.start, series.step_seconds, len(series), added, zone)
    if sources.min() < 0:
        raise Rejected(
            series.path,
            f"The prices run from {stamp_text(series.start)} to {stamp_text(series.end)}, so there is no whole day "
            "to extend them from. Give their last 24 hours, also where those are past.",
        )
    return replace(series, values=series.values[sources], gaps=None if series.gaps is None else series.gaps[sources])


@lru_cache(maxsize=16)
def _sources(start: int, step_seconds: int, known: int, added: int, zone: tzinfo) -> np.ndarray:
    """For each step, the known one whose value it takes, or a negative number if that lies before the first."""
    sources = list(range(known))
    for step in range(known, known + added):
        day_before = datetime.fromtimestamp(start + step * step_seconds, zone) - timedelta(days=1)
        source = (round(day_before.timestamp()) - start) // step_seconds
        sources.append(source if source < 0 else sources[source])
    return np.array(sources)
