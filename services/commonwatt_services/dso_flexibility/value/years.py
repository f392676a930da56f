"""Series of different years on one calendar."""

from datetime import UTC, date, datetime

import numpy as np

from commonwatt.contracts.horizon import Horizon
from commonwatt.contracts.local_time import DAY_SECONDS
from commonwatt.contracts.series import Series
from commonwatt.errors import Note, Rejected

#: Whole weeks, so that going round keeps the weekday.
ROUND_DAYS = 364
_LONGEST_DAYS = 3660


def aligned(series: Series, horizon: Horizon, warnings: list[Note], optional_steps: int = 0) -> Series:
    """The series on the horizon, by the day of the year. One that covers the horizon stays as it is.

    What then falls before its start or after its end is taken from 52 weeks later or earlier. A series that is too
    short for that may lack the horizon's first `optional_steps`.
    """
    if series.start is None or series.end is None or (series.start <= horizon.start and horizon.end <= series.end):
        return series
    step = horizon.step_seconds
    start, round_steps = -(-series.start // step) * step, ROUND_DAYS * DAY_SECONDS // step
    steps = (series.end - start) // step
    if steps < round_steps and start <= horizon.start + optional_steps * step and horizon.end <= series.end:
        return series
    if not ROUND_DAYS <= steps * step / DAY_SECONDS <= _LONGEST_DAYS:
        raise Rejected(
            series.path,
            f"The series misses some of the days that are needed, and its {steps * step / DAY_SECONDS:g} days cannot "
            f"stand for another year. Give {ROUND_DAYS} to {_LONGEST_DAYS:,} days, or a series that covers the period.",
        )
    wanted = _year_of((horizon.start + horizon.end) // 2)
    year = min(max(wanted, _year_of(start + 182 * DAY_SECONDS)), _year_of(series.end - 182 * DAY_SECONDS))
    shift_seconds = (date(year, 1, 1) - date(wanted, 1, 1)).days * DAY_SECONDS
    places = (horizon.step_starts + shift_seconds - start) // step
    is_outside = (places < 0) | (places >= steps)
    places = np.where(places < 0, places % round_steps, places)
    places = np.where(places >= steps, steps - round_steps + (places - steps) % round_steps, places)
    message = f"Its values of {year} stand for {wanted}, by the day of the year." if year != wanted else ""
    if is_outside.any():
        message += f" Steps past its ends, which are taken from 52 weeks away: {is_outside.sum():,}."
    warnings.append(Note(series.path, message.strip()))
    return Series(Horizon(start, step, steps).mean(series)[places], horizon.start, step, series.path)


def _year_of(seconds: int) -> int:
    return datetime.fromtimestamp(seconds, UTC).year
