"""The civil days for which every series is complete, on one grid of steps."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo
from functools import cached_property
from itertools import groupby

import numpy as np

from commonwatt.contracts.horizon import Horizon
from commonwatt.contracts.local_time import day_at, day_start
from commonwatt.contracts.series import Series
from commonwatt.errors import Note, Rejected
from commonwatt.reports.words import counted

MAX_DAYS = 11 * 366
STEP_MINUTES = (5, 10, 15, 20, 30, 60)
_MOST_NAMED_SPANS = 20


@dataclass(frozen=True)
class Day:
    #: On which it starts.
    date: date
    #: Its steps on the grid: 92 or 100 quarter-hours when the clock changes.
    steps: slice


class Days:
    """The first series with stamps sets the span, and the finest one the step. Raises `Rejected`."""

    def __init__(self, every: Sequence[Series], zone: tzinfo, warnings: list[Note], start_hour: int = 0) -> None:
        self.zone, self._start = zone, time(start_hour)
        stepped = [series for series in every if series.step_seconds]
        for series in every:
            if not len(series):
                raise Rejected(series.path, "The series is empty. Give a value for every step, or one number for all.")
        if not stepped or (start := stepped[0].start) is None or (end := stepped[0].end) is None:
            raise Rejected(
                every[0].path, "Nothing says which days to value. Give prices for a day or more, with times."
            )
        finest = min(stepped, key=lambda series: series.step_seconds or 0)
        step_seconds = min(finest.step_seconds or 0, 3600)
        if step_seconds / 60 not in STEP_MINUTES:
            allowed = ", ".join(map(str, STEP_MINUTES))
            raise Rejected(finest.path, f"Its steps last {step_seconds / 60:g} minutes. Use one of: {allowed}.")
        if end - start > MAX_DAYS * 86_400 or not 0 < start < 7e9:
            raise Rejected(
                stepped[0].path,
                f"It spans {(end - start) // 86_400:,} days. Give {MAX_DAYS:,} at most, between 1970 and 2190.",
            )
        first, last = (day_at(at, zone, start_hour) for at in (start, end - 1))
        dates = [first + timedelta(days=day) for day in range((last - first).days + 2)]
        edges = np.array([day_start(day, zone, start_hour) for day in dates], dtype=np.int64)
        step_seconds = int(np.gcd.reduce([step_seconds, *np.diff(edges)]))  # a clock may change by half an hour
        places = ((edges - edges[0]) // step_seconds).tolist()
        self.grid = Horizon(int(edges[0]), step_seconds, places[-1])
        lacking = {series.path: np.add.reduceat(np.isnan(self.values(series)), places[:-1]) > 0 for series in stepped}
        is_left_out = np.any(list(lacking.values()), axis=0)
        #: Those that are complete, and the others.
        self.kept = [Day(dates[at], slice(places[at], places[at + 1])) for at in np.flatnonzero(~is_left_out).tolist()]
        self.left_out = [dates[at] for at in np.flatnonzero(is_left_out).tolist()]
        covered = np.zeros(len(is_left_out), dtype=bool)
        for path, lacks in lacking.items():
            own, covered = [dates[at] for at in np.flatnonzero(lacks & ~covered).tolist()], covered | lacks
            days = f"{counted(len(own), 'day')} from {start_hour:02}:00 to {start_hour:02}:00 in {zone}: {named(own)}"
            if covered.all():
                raise Rejected(
                    path, f"No whole day is left, as it covers only a part of {days}. Check it and `timezone`."
                )
            if own:
                warnings.append(Note(path, f"It has a gap in, or covers only a part of, {days}. They are left out."))

    def values(self, series: Series) -> np.ndarray:
        """Its mean over each step of the grid, and NaN where it has none."""
        return self.grid.mean_or_nan(series)

    def horizon_of(self, day: Day) -> Horizon:
        start = self.grid.start + day.steps.start * self.grid.step_seconds
        return Horizon(start, self.grid.step_seconds, day.steps.stop - day.steps.start)

    @cached_property
    def clock_steps(self) -> np.ndarray:
        """For each step of a kept day, its place in a day without a clock change. 0 for the others."""
        places, seconds = np.zeros(self.grid.steps, dtype=int), self.grid.step_seconds
        for day in self.kept:
            own = self.horizon_of(day)
            places[day.steps] = np.arange(own.steps)
            if own.steps * seconds != 86_400:
                offsets = [
                    datetime.fromtimestamp(at, self.zone).utcoffset() or timedelta() for at in own.step_starts.tolist()
                ]
                # Where the clock skips the day's first hour, the offset of before still counts.
                first = datetime.combine(day.date, self._start, self.zone).utcoffset() or timedelta()
                places[day.steps] += [(offset - first) // timedelta(seconds=seconds) for offset in offsets]
        return places % (86_400 // seconds)

    @cached_property
    def day_before(self) -> np.ndarray:
        """For each step, that of the same time on the clock a day earlier. -1 where that day is not kept."""
        earlier = np.full(self.grid.steps, -1)
        for before, day in zip(self.kept, self.kept[1:], strict=False):
            if before.steps.stop == day.steps.start:
                clock = np.maximum.accumulate(self.clock_steps[before.steps])
                nearest = np.searchsorted(clock, self.clock_steps[day.steps])
                earlier[day.steps] = before.steps.start + np.minimum(nearest, len(clock) - 1)
        return earlier

    def mean_day(self, values: np.ndarray) -> np.ndarray:
        """Of values on the grid, over the kept days and by the clock."""
        steps = np.concatenate([np.arange(day.steps.start, day.steps.stop) for day in self.kept])
        count = 86_400 // self.grid.step_seconds
        places = self.clock_steps[steps]
        return np.bincount(places, values[steps], count) / np.maximum(np.bincount(places, minlength=count), 1)


def named(dates: Sequence[date]) -> str:
    """Like `2026-03-01, 2026-05-04 to 2026-05-09`."""
    runs = [[day for _, day in run] for _, run in groupby(enumerate(dates), lambda each: each[1].toordinal() - each[0])]
    spans = [f"{run[0]} to {run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs]
    return ", ".join(spans[:_MOST_NAMED_SPANS]) + (" and more" if len(spans) > _MOST_NAMED_SPANS else "")
