"""The time grid of a job: how it is chosen, and how series are put on it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo
from functools import cached_property
from typing import Literal

import numpy as np

from commonwatt.contracts.extension import extended
from commonwatt.contracts.series import Series
from commonwatt.contracts.stamps import stamp_text
from commonwatt.errors import Note, Rejected

#: A leap year of quarter-hours, and a few days more.
MAX_STEPS = 36_000

SeriesUnit = Literal["kW", "kWh"]


@dataclass(frozen=True)
class Horizon:
    #: Seconds since 1970, in UTC.
    start: int
    step_seconds: int
    steps: int
    #: The unit of profiles and schedules outside. Inside they are always kW.
    series_unit: SeriesUnit = "kW"
    #: Whose days and months count, for an operation that has a use for them.
    zone: tzinfo = UTC

    @property
    def end(self) -> int:
        return self.start + self.steps * self.step_seconds

    @property
    def step_hours(self) -> float:
        return self.step_seconds / 3600

    @property
    def step_starts(self) -> np.ndarray:
        return self.start + self.step_seconds * np.arange(self.steps)

    def clock_at(self, step: int) -> datetime:
        return datetime.fromtimestamp(self.start + step * self.step_seconds, self.zone)

    @cached_property
    def calendar_days(self) -> np.ndarray:
        """The day on which each step starts, counted from the first."""
        days = np.array([self.clock_at(step).toordinal() for step in range(self.steps)])
        return days - days[0]

    def mean(self, series: Series) -> np.ndarray:
        """The series' mean over each step: a coarser series holds and a finer one is averaged."""
        if not len(series):
            raise Rejected(series.path, "The series is empty. Give a value for every step, or one number for all.")
        if series.repeats_daily:
            series = extended(series, self.end, self.zone)
        if series.start is None or series.step_seconds is None or series.end is None:
            return np.full(self.steps, series.values[0])
        if series.start > self.start or series.end < self.end:
            raise Rejected(
                series.path,
                f"The series runs from {stamp_text(series.start)} to {stamp_text(series.end)}, but the horizon from "
                f"{stamp_text(self.start)} to {stamp_text(self.end)}. Extend the series, or shorten the horizon.",
            )
        offset, step = self.start - series.start, series.step_seconds
        if series.gaps is not None:
            within = offset // step + np.flatnonzero(series.gaps[offset // step : -((series.start - self.end) // step)])
            if len(within):
                raise Rejected(
                    series.path,
                    f"The series has no value for {len(within):,} of its steps within the horizon, the first at "
                    f"{stamp_text(series.start + int(within[0]) * step)}. Fill them in, or choose a horizon without "
                    "them: a missing value is never taken as zero.",
                )
        if step == self.step_seconds and offset % step == 0:
            return series.values[offset // step : offset // step + self.steps]
        edges = offset + self.step_seconds * np.arange(self.steps + 1)
        first, last = edges[:-1] // step, (edges[1:] - 1) // step
        integral = np.concatenate([[0.0], np.cumsum(series.values)])
        averaged = np.diff(np.interp(edges / step, np.arange(len(integral)), integral)) * (step / self.step_seconds)
        # Rounded, so that steps with the same values stay equal: they may form a tariff block.
        return np.where(first == last, series.values[first], averaged.round(10))

    def mean_or_nan(self, series: Series) -> np.ndarray:
        """Like `mean`, with NaN for each step that the series does not cover whole, or in which it has a gap."""
        if series.start is None or series.end is None:
            return self.mean(series)
        first = max(-((self.start - series.start) // self.step_seconds), 0)
        end = min((series.end - self.start) // self.step_seconds, self.steps)
        values = np.full(self.steps, np.nan)
        if first < end:
            covered = replace(self, start=self.start + first * self.step_seconds, steps=end - first)
            values[first:end] = covered.mean(replace(series, gaps=None))
            if series.gaps is not None:
                values[first:end][covered.mean(replace(series, values=series.gaps * 1.0, gaps=None)) > 0] = np.nan
        return values

    def power_kw(self, series: Series) -> np.ndarray:
        """A profile or a schedule as mean kW. Energies are split or summed."""
        if self.series_unit == "kW":
            return self.mean(series)
        return self.mean(series) * (3600 / (series.step_seconds or self.step_seconds))

    def series(self, values: np.ndarray, digits: int = 9) -> Series:
        return Series(values.round(digits) + 0.0, self.start, self.step_seconds)  # adding 0 turns -0 into 0

    def schedule(self, power_kw: np.ndarray) -> Series:
        """Power in the request's `series_unit`."""
        return self.series(power_kw * self.step_hours if self.series_unit == "kWh" else power_kw)


@dataclass(frozen=True)
class Timing:
    """What a request says about its horizon. The rest follows from its series."""

    path: str
    step_seconds: int | None = None
    #: The horizon starts at the first stamp from here on.
    scheduling_time: int | None = None
    #: The horizon starts here, or at a stamp less than a step later.
    start: int | None = None
    length_seconds: int | None = None
    end: int | None = None


def choose_horizon(
    timing: Timing,
    profiles: Sequence[Series],
    prices: Sequence[Series],
    others: Sequence[Series],
    unit: SeriesUnit,
    warnings: list[Note],
) -> Horizon:
    """The start and the span that `timing` leaves open come from the profiles, else the prices, else the others."""
    every = (*profiles, *prices, *others)
    stepped = [series.step_seconds for series in every if series.step_seconds]
    step = timing.step_seconds or min(stepped, default=3600)
    profile_spans = _spans(profiles)
    spans = profile_spans or _spans(prices) or _spans(others)
    if not spans:  # only single values: one step from the earliest
        stamps = [series.start for series in every if series.start is not None]
        spans = {(min(stamps), min(stamps) + step, step)} if stamps else set()
    if not stepped and timing.step_seconds is None:
        warnings.append(Note(timing.path, "No series has a step, so steps last 60 minutes. Give a series with one."))

    wanted = timing.start if timing.start is not None else timing.scheduling_time
    if wanted is not None and not stepped:
        start = wanted
    elif wanted is not None:
        start = _start_from(wanted, timing, spans if profile_spans else {(a, b, step) for a, b, _ in spans}, warnings)
        if timing.start is not None and not 0 <= start - wanted < step:
            start = wanted
    elif spans:
        start = min(first for first, _, _ in spans)
    else:
        raise Rejected(timing.path, "Nothing says when the horizon starts. Give its start, or a series with stamps.")

    if timing.length_seconds is not None:
        steps, rest = divmod(timing.length_seconds, step)
        if rest:
            raise Rejected(
                timing.path,
                f"{timing.length_seconds / 3600:g} hours are not a whole number of steps of {step / 60:g} minutes. "
                "Change one of the two.",
            )
    elif timing.end is not None:
        steps = -((start - timing.end) // step)
    elif spans:
        steps = (max(last for _, last, _ in spans) - start) // step
    else:
        raise Rejected(timing.path, "Nothing says how long the horizon is. Give its end, or a series with stamps.")
    if not 1 <= steps <= MAX_STEPS:
        raise Rejected(
            timing.path,
            f"The horizon from {stamp_text(start)} has {max(steps, 0):,} steps of {step / 60:g} minutes. "
            f"Choose its start, end and step so that it has 1 to {MAX_STEPS:,}.",
        )
    warnings += [
        Note(series.path, "This profile's one stamped value holds for the whole horizon. Check that it should.")
        for series in profiles
        if series.start is not None and series.step_seconds is None
    ]
    return Horizon(start, step, steps, unit)


def _spans(all_series: Sequence[Series]) -> set[tuple[int, int, int]]:
    return {
        (series.start, series.end, series.step_seconds)
        for series in all_series
        if series.start is not None and series.end is not None and series.step_seconds
    }


def _start_from(wanted: int, timing: Timing, spans: set[tuple[int, int, int]], warnings: list[Note]) -> int:
    stamps = [(first + max(0, -((first - wanted) // step)) * step, last) for first, last, step in spans]
    late_enough = [stamp for stamp, last in stamps if stamp < last]
    if late_enough:
        return min(late_enough)
    earliest = min(first for first, _, _ in spans)
    if timing.start is None:
        warnings.append(
            Note(
                f"{timing.path}.scheduling_time",
                f"No profile has a stamp at or after {stamp_text(wanted)}, so the horizon starts at the first stamp, "
                f"{stamp_text(earliest)}. Send newer profiles to plan ahead.",
            )
        )
    return earliest
