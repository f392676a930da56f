"""From a wall clock's stamps to even steps in UTC, through the clock changes."""

from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from commonwatt.files.options import Unreadable
from commonwatt.files.stamps import DAY_SECONDS, Stamps

MAX_STEPS = 1_000_000
#: So many equal gaps in a row are a coarser step, and not missing readings.
_COARSER_RUN = 4


@dataclass
class Steps:
    #: The start of each row's step, in seconds since 1970 in UTC.
    starts: np.ndarray
    step_seconds: int

    def spread(self, values: np.ndarray, start: int, count: int, fill: float) -> np.ndarray:
        spread = np.full(count, fill, dtype=values.dtype)
        spread[(self.starts - start) // self.step_seconds] = values
        return spread


def span(every: list[Steps]) -> tuple[int, int]:
    """The first step's start, and the number of steps up to the last."""
    starts, step_seconds = np.concatenate([steps.starts for steps in every]), every[0].step_seconds
    start = int(starts.min())
    if any(steps.step_seconds != step_seconds or (steps.starts[0] - start) % step_seconds for steps in every):
        raise Unreadable("Offtake and injection have different steps. Export them with the same.")
    count = (int(starts.max()) - start) // step_seconds + 1
    if count > MAX_STEPS:
        raise Unreadable(
            f"It spans {count:,} steps, from {time_text(start)} to {time_text(starts.max())}, and the limit is "
            f"{MAX_STEPS:,}. Check those dates, or export a shorter period."
        )
    return start, count


def time_text(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%d %H:%M UTC")


def place(stamps: Stamps, timezone: str, *, at_end: bool, step_seconds: int | None = None) -> Steps:
    """`step_seconds` is given where the file states it."""
    instants = instants_of(stamps, timezone, at_end=at_end)
    step_seconds = step_of(stamps, instants, step_seconds)
    return Steps(instants - step_seconds * at_end, step_seconds)


def instants_of(stamps: Stamps, timezone: str, *, at_end: bool) -> np.ndarray:
    """Each row's, in seconds since 1970 in UTC. No two are the same."""
    try:
        instants, notes = _instants(stamps, stamps.wall_seconds, timezone)
    except Unreadable as error:
        # Some files write a step's end by the clock that held at its start: 02:00 where the clock already says 03:00.
        if not at_end:
            raise
        try:
            instants, notes = _instants(stamps, stamps.wall_seconds - 1, timezone)
        except Unreadable:
            raise error from None
        instants = instants + 1
    stamps.table.notes.extend(notes)
    return instants


def _instants(stamps: Stamps, wall: np.ndarray, timezone: str) -> tuple[np.ndarray, list[str]]:
    notes: list[str] = []
    if stamps.offset_seconds is not None:
        instants = wall - stamps.offset_seconds
    else:
        instants, later = both_readings(wall, timezone)
        if (skipped := instants > later).any():
            complaint = f"does not exist in {timezone}: clocks skip it. Remove the row, or check `--timezone`."
            raise stamps.table.fault(skipped.argmax(), stamps.column, complaint)
        doubled, days = instants < later, wall // DAY_SECONDS
        for day in np.unique(days[doubled]):
            rows = _second_hour(stamps, wall, np.flatnonzero(days == day), doubled, notes)
            instants[rows] = later[rows]
    order = instants.argsort(kind="stable")
    if (repeated := np.diff(instants[order]) == 0).any():
        first, second = order[repeated.argmax() :][:2]
        raise stamps.table.fault(
            second,
            stamps.column,
            f"repeats the time of line {stamps.table.lines[first]}. Keep one of the rows or, if clocks went back "
            "then, name the zone, like `--timezone Europe/Brussels`.",
        )
    return instants, notes


def both_readings(wall: np.ndarray, timezone: str) -> tuple[np.ndarray, np.ndarray]:
    """Each stamp's instant by the clock before a change, and by the clock after it. Mostly they are the same."""
    days, codes = np.unique(wall // DAY_SECONDS, return_inverse=True)
    at_start, at_end = (
        np.array([_offset_seconds(timezone, day * DAY_SECONDS + seconds, fold) for day in days.tolist()])
        for seconds, fold in ((0, 0), (DAY_SECONDS - 1, 1))
    )
    before = wall - at_start[codes]
    after = before.copy()
    changing = np.flatnonzero((at_start != at_end)[codes])
    for fold, instants in enumerate((before, after)):
        instants[changing] = [moment - _offset_seconds(timezone, moment, fold) for moment in wall[changing].tolist()]
    return before, after


@lru_cache(maxsize=8192)
def _offset_seconds(timezone: str, wall: int, fold: int) -> int:
    return wall - round(datetime.fromtimestamp(wall, UTC).replace(tzinfo=ZoneInfo(timezone), fold=fold).timestamp())


def _second_hour(
    stamps: Stamps, wall: np.ndarray, day: np.ndarray, doubled: np.ndarray, notes: list[str]
) -> np.ndarray:
    """Those of an autumn day's rows that lie after the clocks went back. Only their order can tell."""
    certain = np.diff(wall[day[~doubled[day]]])
    trend = certain if len(certain) else np.sign(np.diff(wall))
    if trend.sum() < 0:
        day, certain = day[::-1], -certain
    rows = day[doubled[day]]
    if (certain < 0).any():
        complaint = "occurs twice as clocks go back, and the rows are not in order. Sort them, or add UTC offsets."
        raise stamps.table.fault(rows[0], stamps.column, complaint)
    moves = np.diff(wall[rows])
    if (moves < 0).sum() == 1 and not (moves == 0).any():
        return rows[(moves < 0).argmax() + 1 :]
    _, firsts, counts = np.unique(wall[rows], return_index=True, return_counts=True)
    if (counts == 1).all() and wall.min() == wall[rows[0]] and wall.max() > wall[rows[-1]]:
        return rows
    if (counts == 1).any() and wall.max() > wall[rows].max():
        line = stamps.table.lines[rows[firsts[counts == 1][0]]]
        notes.append(f"Line {line} is in the hour that occurs twice, but has no twin. It is taken for the first hour.")
    return np.delete(rows, firsts)


def step_of(stamps: Stamps, instants: np.ndarray, stated: int | None) -> int:
    order = instants.argsort(kind="stable")
    gaps = np.diff(instants[order])
    if not stated and not len(gaps):
        raise stamps.table.fault(0, stamps.column, "is the only row, so the step cannot be told. Give two at least.")
    lengths, counts = np.unique(gaps, return_counts=True)
    step = stated or int(lengths[counts.argmax()])
    uneven = gaps % step != 0
    if len(gaps) >= _COARSER_RUN:
        runs = np.lib.stride_tricks.sliding_window_view(gaps, _COARSER_RUN)
        starts = np.flatnonzero(gaps[: len(runs)] > step)
        uneven[starts] |= (runs[starts] == runs[starts, :1]).all(axis=1)
    if uneven.any():
        at = uneven.argmax()
        raise stamps.table.fault(
            order[at + 1],
            stamps.column,
            f"comes {gaps[at] / 60:g} minutes after line {stamps.table.lines[order[at]]}, in a file with steps of "
            f"{step / 60:g}. Correct it, or give each length of step a file of its own.",
        )
    return step
