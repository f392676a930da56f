"""What a price format's reader returns, and how rows that repeat or differ in length come onto even steps."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from commonwatt.files.options import Unreadable
from commonwatt.files.stamps import Stamps
from commonwatt.files.steps import Steps, both_readings, instants_of, span, step_of
from commonwatt.files.units import Unit

HOUR_SECONDS = 3600
#: Fewer rows on the hour, before the finer ones, are taken for finer rows with gaps between them.
_LEAST_HOURLY_ROWS = 4


@dataclass
class Run:
    """Prices on even steps, with NaN where one is missing."""

    #: In seconds since 1970 in UTC.
    start: int
    step_seconds: int
    values: np.ndarray


@dataclass
class Found:
    run: Run
    unit: Unit
    #: The zone or the column.
    name: str
    #: Of the file's own clock. None if it shows none.
    timezone: str | None


def run_of(
    stamps: Stamps, values: np.ndarray, timezone: str, *, at_end: bool = False, lengths: np.ndarray | None = None
) -> Run:
    """`lengths` are each row's seconds, where the file states them. A longer row's price holds over the finer steps."""
    rows = _rows_that_count(stamps, values, timezone)
    if not rows.any():
        raise Unreadable("It has no prices. Export the period again.")
    stamps, values = stamps.where(rows), values[rows]
    instants = instants_of(stamps, timezone, at_end=at_end)
    lengths = _lengths(stamps, instants, at_end=at_end) if lengths is None else lengths[rows]
    starts, step_seconds = instants - lengths * at_end, int(np.gcd.reduce(lengths))
    order = starts.argsort()
    gaps = np.diff(starts[order]) - lengths[order][:-1]
    if (uneven := (gaps < 0) | (gaps % step_seconds != 0)).any():
        before, row = order[uneven.argmax() :][:2]
        complaint = f"does not follow on the {lengths[before] / 60:g} minutes of line {stamps.table.lines[before]}."
        raise stamps.table.fault(row, stamps.column, f"{complaint} Correct it, or keep one of the rows.")
    start, count = span([Steps(np.concatenate([starts, starts + lengths - step_seconds]), step_seconds)])
    parts = lengths // step_seconds
    if longer := np.count_nonzero(parts > 1):
        stamps.table.notes.append(
            f"Rows longer than {step_seconds / 60:g} minutes, whose price holds for each of their steps: {longer:,}."
        )
    within = np.arange(parts.sum()) - np.repeat(parts.cumsum() - parts, parts)
    steps = Steps(np.repeat(starts, parts) + within * step_seconds, step_seconds)
    return Run(start, step_seconds, steps.spread(np.repeat(values, parts), start, count, np.nan))


def _rows_that_count(stamps: Stamps, values: np.ndarray, timezone: str) -> np.ndarray:
    """Not those that repeat an earlier row's time and price, nor empty ones for the hour that clocks skip."""
    if stamps.offset_seconds is None:
        instants, later = both_readings(stamps.wall_seconds, timezone)
        times = stamps.wall_seconds
    else:
        times = instants = later = stamps.wall_seconds - stamps.offset_seconds
    rows = pd.DataFrame({"time": times, "price": values})
    repeats = rows.duplicated().to_numpy().copy()
    for time in np.unique(times[repeats & (instants < later)]):  # the autumn's two hours may well have one price
        if (~repeats[twins := np.flatnonzero(times == time)]).sum() == 1:
            repeats[twins[len(twins) // 2]] = False
    if repeats.any():
        stamps.table.notes.append(
            f"Rows merged because they repeat a time with the same price: {repeats.sum():,}. The first is line "
            f"{stamps.table.lines[repeats.argmax()]}."
        )
    is_skipped = (instants > later) & np.isnan(values)
    if is_skipped.any():
        line = stamps.table.lines[is_skipped.argmax()]
        stamps.table.notes.append(f"Empty rows for the hour that clocks skip are left out, from line {line}.")
    return ~repeats & ~is_skipped


def _lengths(stamps: Stamps, instants: np.ndarray, *, at_end: bool) -> np.ndarray:
    """All alike, or hours and then something finer, as when the market moved to quarter-hours."""
    is_hourly = np.zeros(len(instants), dtype=bool)
    if len(off_the_hour := instants[instants % HOUR_SECONDS != 0]) > 1:
        before = instants - at_end < off_the_hour.min() // HOUR_SECONDS * HOUR_SECONDS
        if before.sum() >= _LEAST_HOURLY_ROWS and np.median(np.diff(np.sort(instants[before]))) == HOUR_SECONDS:
            is_hourly = before
    step_seconds = step_of(stamps.where(~is_hourly), instants[~is_hourly], None)
    if (is_hourly.any() and HOUR_SECONDS % step_seconds) or step_seconds == HOUR_SECONDS:
        return np.full(len(instants), step_of(stamps, instants, None))
    return np.where(is_hourly, HOUR_SECONDS, step_seconds)


def on_one_grid(runs: list[Run]) -> list[Run]:
    """Each on the finest step, and from the earliest start to the latest end."""
    step_seconds = int(np.gcd.reduce([each for run in runs for each in (run.step_seconds, run.start - runs[0].start)]))
    ends = [run.start + len(run.values) * run.step_seconds - step_seconds for run in runs]
    start, count = span([Steps(np.array([*(run.start for run in runs), *ends]), step_seconds)])
    placed = []
    for run in runs:
        values, own = np.full(count, np.nan), run.values.repeat(run.step_seconds // step_seconds)
        values[(run.start - start) // step_seconds :][: len(own)] = own
        placed.append(replace(run, start=start, step_seconds=step_seconds, values=values))
    return placed
