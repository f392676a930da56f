"""Between seconds since 1970 in UTC, and the days and the clock of a zone."""

from datetime import date, datetime, time, timedelta, tzinfo

import numpy as np

DAY_SECONDS = 86_400


def day_start(day: date, zone: tzinfo, start_hour: int = 0) -> int:
    """When a day begins. If the clock skips that hour, it is the moment of the change."""
    return int(datetime.combine(day, time(start_hour), zone).timestamp())


def day_at(seconds: float, zone: tzinfo, start_hour: int = 0) -> date:
    """The day that a moment belongs to, where days begin at `start_hour`."""
    return (datetime.fromtimestamp(seconds, zone) - timedelta(hours=start_hour)).date()


def clock_seconds(seconds: np.ndarray, zone: tzinfo) -> np.ndarray:
    """What the zone's clock shows at each moment, as seconds since it showed 1970."""
    if not len(seconds):
        return seconds.copy()

    def offsets_at(moments: np.ndarray) -> np.ndarray:
        offsets = (datetime.fromtimestamp(at, zone).utcoffset() or timedelta() for at in moments.tolist())
        return np.array([offset.total_seconds() for offset in offsets], dtype=np.int64)

    # The zone is asked once a day, and for each moment only on a day in which the clock changes.
    first = seconds.min()
    day = (seconds - first) // DAY_SECONDS
    daily = offsets_at(first + DAY_SECONDS * np.arange(day.max() + 2))
    offsets = daily[day]
    for changing in np.flatnonzero(np.diff(daily)):
        offsets[day == changing] = offsets_at(seconds[day == changing])
    return np.asarray(seconds + offsets)
