"""What happens at the same hours of the clock on some days of each week."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

import numpy as np

from commonwatt.files.records import Record
from commonwatt.files.units import words
from commonwatt_services.community_manager.study_folder.span import DAY, Span

EVERY_DAY = frozenset(range(7))
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SETS = {"daily": "mon-sun", "every day": "mon-sun", "weekdays": "mon-fri", "weekends": "sat-sun", "weekend": "sat-sun"}
_CLOCK = re.compile(r"(\d\d?)(?:[:hu](\d\d)?(?::00)?)? ?([ap]m)?")


@dataclass(frozen=True)
class Routine:
    #: By the clock, from the midnight that begins its day. An end may lie in the next day.
    start: timedelta
    end: timedelta
    weekdays: frozenset[int] = EVERY_DAY

    @property
    def hours(self) -> float:
        return (self.end - self.start) / timedelta(hours=1)

    def windows(self, span: Span, days_before: int = 0) -> Iterator[tuple[date, int, int]]:
        """Each day with its start and end in seconds since 1970, up to the day after the span."""
        for count in range(-days_before, len(span.days) + 1):
            day = span.days.first + count * DAY
            midnight = datetime.combine(day, time(), span.community.zone)
            start, end = (int((midnight + each).timestamp()) for each in (self.start, self.end))
            if day.weekday() in self.weekdays:
                # The hour that the clocks skip may swallow a short window.
                yield day, start, end if end > start else start + round(3600 * self.hours)

    def spread_kw(self, kwh_per_day: float, span: Span) -> np.ndarray:
        """The energy, evenly over each window."""
        steps, step_seconds = span.steps, span.community.step_seconds
        edges = np.arange(steps.start, steps.stop + 1) * step_seconds
        taken_kwh = np.zeros(len(edges))
        for _, start, end in self.windows(span, days_before=1):
            taken_kwh += kwh_per_day * np.clip((edges - start) / (end - start), 0, 1)
        return np.maximum(np.diff(taken_kwh), 0) * 3600 / step_seconds


def routine_in(record: Record, start_column: str, end_column: str, usual_hours: tuple[int, int]) -> Routine:
    start, end = _clock(record, start_column), _clock(record, end_column)
    if start is None and end is None:
        return Routine(timedelta(hours=usual_hours[0]), timedelta(hours=usual_hours[1]), weekdays_in(record))
    if start is None or end is None:
        empty, given = (start_column, end_column) if start is None else (end_column, start_column)
        raise record.fault(empty, f"is empty, and `{given}` is not. Give both times, or neither.")
    if start == end:
        raise record.fault(end_column, f"is the same as `{start_column}`. For a whole day, write 00:00 and 24:00.")
    start %= DAY
    return Routine(start, end if end > start else end + DAY, weekdays_in(record))


def weekdays_in(record: Record) -> frozenset[int]:
    if (cell := record.text("days")) is None:
        return EVERY_DAY
    text = re.sub(r" ?(-|\u2013|\bto\b) ?", "-", _SETS.get(words(cell), cell.lower()))
    weekdays: set[int] = set()
    for part in re.split(r"[ ,;+/&]+", text.strip(" ,;")):
        ends = [[at for at, day in enumerate(_WEEKDAYS) if name and day.startswith(name)] for name in part.split("-")]
        if len(ends) > 2 or any(len(each) != 1 for each in ends):
            raise record.fault("days", "names no days. Write daily, weekdays, weekends, mon-thu, or mon wed sat.")
        first, last = ends[0][0], ends[-1][0]
        weekdays |= {(first + count) % 7 for count in range((last - first) % 7 + 1)}
    return frozenset(weekdays)


def _clock(record: Record, column: str) -> timedelta | None:
    if (cell := record.text(column)) is None:
        return None
    if match := _CLOCK.fullmatch(cell.lower()):
        hour, minute = int(match[1]), int(match[2] or 0)
        if minute < 60 and (1 <= hour <= 12 if match[3] else 60 * hour + minute <= 24 * 60):
            return timedelta(hours=hour % 12 + 12 * (match[3] == "pm") if match[3] else hour, minutes=minute)
    raise record.fault(column, "is not a time of day. Write it like 07:30, from 00:00 to 24:00.")
