"""Readings added up by period, price level and clock hour: all that the comparison needs of a meter."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from commonwatt.contracts.documents import Document
from commonwatt.contracts.stamps import stamp_text
from commonwatt_services.pricing_model.response.timetable import CELLS, SHAPE, Timetable

#: A day is dead if it has readings for so long, and they are all the same.
DEAD_DAY_HOURS = 12


class BadReadings(ValueError):
    """The message gives the value and the remedy."""


class Sums:
    """The first axis is the meter, and the second the period."""

    def __init__(self, timetable: Timetable, meters: int) -> None:
        self.energy_kwh, self.hours = np.zeros((2, meters, *SHAPE))
        self.dead_hours, self.peak_kw = np.zeros((2, meters, 2))
        #: Readings that lay before the timetable's start.
        self.unused_earlier_hours = 0.0
        self._timetable = timetable
        self._placed = lru_cache(maxsize=4)(lambda *grid: _Placed.on(timetable, *grid))

    def add(self, meter: int, start: int, step_seconds: int, power_kw: np.ndarray) -> None:
        """NaN is a gap. A meter's readings may come in several parts. Raises `BadReadings`."""
        if step_seconds > 3600:
            raise BadReadings(f"Steps of {step_seconds / 60:g} minutes are too long. Give readings of 60 or less.")
        if (negative := power_kw < 0).any():
            at = int(negative.argmax())
            raise BadReadings(
                f"The reading at {stamp_text(start + at * step_seconds)} is negative: {power_kw[at]:g} kW. Give the "
                "offtake alone, and no value where a reading is missing."
            )
        step_hours = step_seconds / 3600
        too_early = power_kw[: max((self._timetable.start - start) // step_seconds, 0)]
        self.unused_earlier_hours += np.count_nonzero(~np.isnan(too_early)) * step_hours
        placed = self._placed(start, step_seconds, len(power_kw))
        if not len(placed.rows):
            return
        power_kw = power_kw[placed.rows]
        is_read = ~np.isnan(power_kw)
        read_hours = np.add.reduceat(is_read, placed.day_starts, dtype=int) * step_hours
        highest_kw = np.fmax.reduceat(power_kw, placed.day_starts)
        is_dead = (highest_kw == np.fmin.reduceat(power_kw, placed.day_starts)) & (read_hours >= DEAD_DAY_HOURS)
        counted = is_read & ~np.repeat(is_dead, np.diff(placed.day_starts, append=len(power_kw)))
        cells, periods = placed.cells[counted], placed.cells[placed.day_starts] // 48
        self.energy_kwh[meter] += np.bincount(cells, power_kw[counted], CELLS).reshape(SHAPE) * step_hours
        self.hours[meter] += np.bincount(cells, minlength=CELLS).reshape(SHAPE) * step_hours
        self.dead_hours[meter] += np.bincount(periods, read_hours * is_dead, 2)
        np.fmax.at(self.peak_kw[meter], periods[~is_dead], highest_kw[~is_dead])

    def written(self, meter: int, period: int) -> Document:
        """As a request holds them."""
        return {
            "energy_kwh": self.energy_kwh[meter, period].ravel().round(6).tolist(),
            "hours": self.hours[meter, period].ravel().round(9).tolist(),
            "dead_hours": float(self.dead_hours[meter, period]),
            "peak_kw": round(float(self.peak_kw[meter, period]), 6),
        }


@dataclass(frozen=True)
class _Placed:
    """The readings of one time grid that count. Most meters share a grid."""

    rows: np.ndarray
    cells: np.ndarray
    #: Where, among those, a day or a period begins.
    day_starts: np.ndarray

    @classmethod
    def on(cls, timetable: Timetable, start: int, step_seconds: int, count: int) -> "_Placed":
        cells, days = timetable.place(start, step_seconds, count)
        rows = np.flatnonzero(cells >= 0)
        return cls(rows, cells[rows], np.flatnonzero(np.diff(2 * days[rows] + cells[rows] // 48, prepend=-1)))
