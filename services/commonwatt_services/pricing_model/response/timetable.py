"""Which period, price level and clock hour each moment belongs to."""

import hashlib
import math
from dataclasses import dataclass
from datetime import datetime, tzinfo
from functools import cached_property

import numpy as np

from commonwatt.contracts.stamps import stamp_text
from commonwatt.errors import Note, Rejected
from commonwatt_services.pricing_model.response.request import Design

#: Sums are kept by period (on the tariff, earlier), level (low, high) and clock hour. A cell is a flat index into this.
SHAPE = (2, 2, 24)
CELLS = math.prod(SHAPE)
MAX_STEPS = 200_000
DAY_SECONDS, WEEK_SECONDS = 86_400, 604_800


@dataclass(frozen=True)
class Timetable:
    start: int
    step_seconds: int
    #: Per step. -1 where it is in neither period, or the tariff has no value.
    cells: np.ndarray
    #: Per step, the day on the local clock.
    days: np.ndarray
    has_earlier: bool

    @cached_property
    def hours(self) -> np.ndarray:
        """The time in each cell."""
        return np.bincount(self.cells[self.cells >= 0], minlength=CELLS).reshape(SHAPE) * (self.step_seconds / 3600)

    @property
    def fingerprint(self) -> str:
        content = np.concatenate([[self.start, self.step_seconds], self.cells]).astype("<i8")
        return hashlib.sha256(content.tobytes()).hexdigest()[:16]

    def place(self, start: int, step_seconds: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The cell and the day of each reading. One that spans two levels or periods has the cell -1."""
        starts = start - self.start + step_seconds * np.arange(count)
        first, last = starts // self.step_seconds, (starts + step_seconds - 1) // self.step_seconds
        within = (first >= 0) & (last < len(self.cells))
        first, last = first.clip(0, len(self.cells) - 1), last.clip(0, len(self.cells) - 1)
        return np.where(within & (self._runs[first] == self._runs[last]), self.cells[first], -1), self.days[first]

    @cached_property
    def _runs(self) -> np.ndarray:
        return np.cumsum(np.diff(self.cells // 24, prepend=0) != 0)


def timetable_of(design: Design, warnings: list[Note]) -> Timetable:
    """Raises `Rejected`."""
    tariff = design.tariff
    if tariff.start is None or tariff.step_seconds is None or tariff.end is None:
        raise Rejected("tariff", "One value has no low and high hours. Give the price of each step.")
    earlier_start, earlier_end, start, end = _periods(design, tariff.start, tariff.end)
    step = math.gcd(900, tariff.step_seconds, *(at - tariff.start for at in (earlier_start, earlier_end, start, end)))
    if (count := (end - earlier_start) // step) > MAX_STEPS:
        raise Rejected(
            "tariff",
            f"The periods span {count:,} steps of {step / 60:g} minutes, and the limit is {MAX_STEPS:,}. Shorten "
            "them, and let them start and end on a quarter-hour.",
        )
    moments = earlier_start + step * np.arange(count)
    wall = moments + _offsets_seconds(moments, design.zone)
    on_tariff, earlier = moments >= start, moments < earlier_end

    rows = (moments - tariff.start) // tariff.step_seconds
    known = (rows >= 0) & (on_tariff | earlier)
    if tariff.gaps is not None:
        known &= ~tariff.gaps[rows.clip(0)]
    values = tariff.values[rows.clip(0)]
    levels = np.where(known, values > _threshold(design, values[known & on_tariff]), -1)
    if unknown := int((on_tariff & ~known).sum()):
        warnings.append(Note("tariff", f"It has no value for {unknown * step / 3600:g} hours, which are left out."))
    if (unpriced := earlier & (rows < 0)).any():
        levels[unpriced] = _repeated(levels[on_tariff], wall[on_tariff], wall[unpriced], step, warnings)

    cells = np.where(levels >= 0, 48 * earlier + 24 * levels + wall % DAY_SECONDS // 3600, -1)
    days = wall // DAY_SECONDS
    timetable = Timetable(earlier_start, step, cells, days - days.min(), bool(earlier.any()))
    if timetable.has_earlier and not timetable.hours[1].any(axis=1).all():
        raise Rejected(
            "earlier_start",
            "The earlier period lacks low or high hours. Lengthen it. Where `tariff` covers it, give the prices that "
            "the tariff would have had, or else let `tariff` begin at `tariff_start`.",
        )
    return timetable


def _periods(design: Design, first: int, last: int) -> tuple[int, int, int, int]:
    start = first if design.tariff_start is None else design.tariff_start
    end = last if design.tariff_end is None else design.tariff_end
    if not first <= start < end <= last:
        raise Rejected(
            "tariff_end" if first <= start < last else "tariff_start",
            f"The period from {stamp_text(start)} to {stamp_text(end)} is empty or not within `tariff`, which runs "
            f"from {stamp_text(first)} to {stamp_text(last)}. Choose one within it.",
        )
    if design.earlier_start is None:
        if design.earlier_end is not None:
            raise Rejected("earlier_start", "`earlier_end` is given without `earlier_start`. Add it.")
        return start, start, start, end
    earlier_end = start if design.earlier_end is None else design.earlier_end
    if not design.earlier_start < earlier_end <= start:
        raise Rejected(
            "earlier_start" if earlier_end <= start else "earlier_end",
            f"The earlier period from {stamp_text(design.earlier_start)} to {stamp_text(earlier_end)} is empty or "
            f"runs past the tariff's start, {stamp_text(start)}. Move it, or give a later `tariff_start`.",
        )
    return design.earlier_start, earlier_end, start, end


def _offsets_seconds(moments: np.ndarray, zone: tzinfo) -> np.ndarray:
    offsets = (datetime.fromtimestamp(moment, zone).utcoffset() for moment in moments.tolist())
    return np.array([round(offset.total_seconds()) if offset else 0 for offset in offsets])


def _threshold(design: Design, values: np.ndarray) -> float:
    distinct = np.unique(values)
    if len(distinct) < 2:
        raise Rejected("tariff", "It never changes within the period. Give one with both low and high hours.")
    span = f"from {distinct[0]:g} to {distinct[-1]:g}"
    if design.high_above is None:
        if len(distinct) > 2:
            raise Rejected(
                "high_above", f"The tariff has {len(distinct):,} values, {span}. Say above which one it is high."
            )
        return float(distinct.mean())
    if not distinct[0] <= design.high_above < distinct[-1]:
        raise Rejected("high_above", f"{design.high_above:g} does not part the values, {span}. Give one between.")
    return design.high_above


def _repeated(levels: np.ndarray, wall: np.ndarray, wanted: np.ndarray, step: int, warnings: list[Note]) -> np.ndarray:
    """The level at the same weekday and clock time on the tariff: 52 weeks on if it has that, else in turn."""
    by_clock = np.full((wall.max() - wall.min()) // step + 1, -1)
    by_clock[(wall - wall.min()) // step] = levels
    week = WEEK_SECONDS // step
    if not (weeks := (len(by_clock) + 3600 // step) // week):
        raise Rejected(
            "tariff", "It is under a week long, and so cannot be repeated over the earlier period. Extend it over that."
        )
    by_clock = np.pad(by_clock, (0, week), constant_values=-1)
    places = (wanted - wall.min()) // step
    in_season = places % (52 * week)
    this, following = by_clock[:-week], by_clock[week:]
    if ((this != following) & (this >= 0) & (following >= 0)).any():
        message = (
            "It changes from week to week and does not cover the earlier period, so its own weeks are repeated there. "
            "If its hours follow the weather, give the prices that it would have had: that removes more of the bias."
        )
        warnings.append(Note("tariff", message))
    return by_clock[np.where(in_season < weeks * week, in_season, places % (weeks * week))]
