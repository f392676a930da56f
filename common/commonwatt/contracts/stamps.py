"""Time stamps: from text in any zone to seconds since 1970 in UTC, and back."""

from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from functools import lru_cache

import numpy as np

from commonwatt.errors import shown


@dataclass
class Clock:
    """The zone in which a request's stamps without an offset are read, and whether it had any."""

    zone: tzinfo = UTC
    saw_local_stamp: bool = False


class BadStamp(ValueError):
    def __init__(self, row: int, message: str) -> None:
        super().__init__(message)
        self.row = row


def read_stamps(stamps: tuple[object, ...], clock: Clock) -> np.ndarray:
    """Seconds since 1970 of each stamp. The array is shared: do not write to it."""
    try:
        seconds, local = _read_remembered(stamps, clock.zone) if len(stamps) <= 2000 else _read(stamps, clock.zone)
    except TypeError:  # a list or an object cannot be remembered, and is refused by its row
        seconds, local = _read(stamps, clock.zone)
    clock.saw_local_stamp |= local
    return seconds


def _read(stamps: tuple[object, ...], zone: tzinfo) -> tuple[np.ndarray, bool]:
    moments = [_moment(row, stamp) for row, stamp in enumerate(stamps)]
    seconds = np.empty(len(moments), dtype=np.int64)
    seen: set[datetime] = set()
    doubled_row = None
    for row, moment in enumerate(moments):
        if moment.tzinfo is not None:
            seconds[row] = round(moment.timestamp())
            continue
        first, second = (moment.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
        if first > second:
            raise BadStamp(row, f"{moment.isoformat()} does not exist in {zone}: clocks skip it. Check `timezone`.")
        if first < second:
            doubled_row = row
        seconds[row] = round(second if moment in seen else first)
        seen.add(moment)
    # Only the order of the rows can tell which of the autumn's two hours is meant.
    if doubled_row is not None and (len(stamps) == 1 or (np.diff(seconds) <= 0).any()):
        raise BadStamp(
            doubled_row,
            f"{moments[doubled_row].isoformat()} occurs twice in {zone}, as clocks go back. Add its UTC offset.",
        )
    return seconds, bool(seen)


# The series of one request mostly repeat the same stamps. Equal datetimes can differ in `fold`, so only text is kept.
_read_text = lru_cache(maxsize=64)(_read)


def _read_remembered(stamps: tuple[object, ...], zone: tzinfo) -> tuple[np.ndarray, bool]:
    return (_read_text if stamps and isinstance(stamps[0], str) else _read)(stamps, zone)


def _moment(row: int, stamp: object) -> datetime:
    try:
        moment = stamp if isinstance(stamp, datetime) else datetime.fromisoformat(stamp.strip().upper())  # type: ignore[attr-defined]
    except (AttributeError, TypeError, ValueError):
        raise BadStamp(row, f"{shown(stamp)} is not a time. Write it like 2026-06-01T14:00:00+02:00.") from None
    if not 1900 <= moment.year <= 9000:
        raise BadStamp(row, f"{shown(stamp)} lies outside the years 1900 to 9000. Check its year.")
    return moment


def stamp_text(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat()


@lru_cache(maxsize=8)
def stamp_texts(start: int, step_seconds: int, steps: int) -> tuple[str, ...]:
    return tuple(stamp_text(start + step * step_seconds) for step in range(steps))
