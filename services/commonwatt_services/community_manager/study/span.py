"""The days of a study on one time grid, and every series on that grid with its gaps."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from commonwatt.contracts.fields import Model
from commonwatt.contracts.horizon import Horizon
from commonwatt.contracts.local_time import day_at, day_start
from commonwatt.contracts.series import Series
from commonwatt.contracts.stamps import stamp_text
from commonwatt.errors import Note, Rejected
from commonwatt_services.community_manager.study.request import MAX_DAYS, StudyRequest


@dataclass(frozen=True)
class Window:
    """One day and the steps that its plans look ahead, as places on the grid."""

    number: int
    day: date
    applied: slice
    planned: slice
    #: Of the day alone.
    horizon: Horizon

    @property
    def looks_ahead(self) -> bool:
        return self.planned.stop > self.applied.stop

    @property
    def planned_end(self) -> int:
        return self.horizon.start + (self.planned.stop - self.planned.start) * self.horizon.step_seconds

    def series(self, values: np.ndarray) -> dict[str, Any]:
        """As a request has it, from the day's start."""
        step_minutes = self.horizon.step_seconds // 60
        return {"start": stamp_text(self.horizon.start), "step_minutes": step_minutes, "values": values.tolist()}

    def time_units(self, *, whole: bool) -> dict[str, Any]:
        seconds = (self.planned_end if whole else self.horizon.end) - self.horizon.start
        units = {"scheduling_time": stamp_text(self.horizon.start), "horizon_hours": seconds / 3600}
        return units | {"timestep_minutes": self.horizon.step_seconds // 60}


class Span:
    def __init__(self, request: StudyRequest) -> None:
        self.request = request
        premises = [*request.members, request.collective]
        measured = [each for part in premises for each in (part.load, part.pv) if each is not None]
        stepped = [each for each in measured if each.step_seconds]
        finest_minutes = min(((each.step_seconds or 0) / 60 for each in stepped), default=60)
        self.step_minutes = request.step_minutes or (60 if finest_minutes >= 60 else 30 if finest_minutes >= 30 else 15)
        self.days = self._days(stepped)
        #: Days before the first, from which it may be forecast.
        history = request.forecast_days if request.forecast == "previous_days" else 0
        first, step_seconds = self.days[0] - timedelta(history), 60 * self.step_minutes
        dates = (first + timedelta(day) for day in range(history + len(self.days) + 1))
        midnights = np.array([day_start(day, request.zone) for day in dates])
        edges, rests = np.divmod(midnights - midnights[0], step_seconds)
        if rests.any():
            raise Rejected(
                "step_minutes",
                f"The days in {request.zone} are not whole steps of {self.step_minutes} minutes. Give 15.",
            )
        self.grid = Horizon(int(midnights[0]), step_seconds, int(edges[-1]), zone=request.zone)
        #: The first step of each day, and the step after the last.
        self.edges: list[int] = edges[history:].tolist()
        self._values: dict[int, np.ndarray] = {}
        unused = {id(each) for part in premises for each in (part.load_forecast, part.pv_forecast)}
        self._needed = [each for each in _series_in(request) if request.forecast == "given" or id(each) not in unused]
        self._is_known = np.ones(self.grid.steps + 1, dtype=bool)
        for series in self._needed:
            self._is_known[:-1] &= ~np.isnan(self.values(series))
        self._is_known[-1] = False

    def values(self, series: Series | None) -> np.ndarray:
        """NaN where it has none."""
        if series is None:
            return np.zeros(self.grid.steps)
        if id(series) not in self._values:
            self._values[id(series)] = self.grid.mean_or_nan(series)
        return self._values[id(series)]

    def gaps_of(self, number: int) -> list[Note]:
        steps, day = slice(self.edges[number], self.edges[number + 1]), self.days[number]
        if self._is_known[steps].all():
            return []
        counts = ((series, np.isnan(self.values(series)[steps]).sum()) for series in self._needed)
        return [
            Note(
                series.path, f"It has no value for {count} of the steps of {day}. Fill them in, or leave that day out."
            )
            for series, count in counts
            if count
        ][:10]

    def window(self, number: int) -> Window:
        """It looks ahead as far as everything is known, and not past the last day."""
        first, after = self.edges[number], self.edges[number + 1]
        ahead = self._is_known[after : after + self.request.look_ahead_hours * 60 // self.step_minutes]
        horizon = replace(self.grid, start=self.grid.start + first * self.grid.step_seconds, steps=after - first)
        known = len(ahead) if ahead.all() else int(ahead.argmin())
        return Window(number, self.days[number], slice(first, after), slice(first, after + known), horizon)

    def _days(self, stepped: list[Series]) -> list[date]:
        first, last, zone = self.request.first_day, self.request.last_day, self.request.zone
        if not stepped and (first is None or last is None):
            raise Rejected("first_day", "No `load` or `pv` has stamps. Give them, or `first_day` and `last_day`.")
        if first is None:
            first = day_at(max(each.start or 0 for each in stepped) - 1, zone) + timedelta(1)
        if last is None:
            last = day_at(min(each.end or 0 for each in stepped), zone) - timedelta(1)
        if not 1 <= (count := (last - first).days + 1) <= MAX_DAYS:
            raise Rejected(
                "last_day",
                f"From {first} to {last} are {max(count, 0):,} whole days in {zone}. Give `first_day` and `last_day`, "
                f"or series, that span 1 to {MAX_DAYS}.",
            )
        return [first + timedelta(day) for day in range(count)]


def _series_in(value: object) -> Iterator[Series]:
    if isinstance(value, Series):
        yield from [value] if len(value) else ()
    elif isinstance(value, Model | list):
        for inner in value if isinstance(value, list) else value.__dict__.values():
            yield from _series_in(inner)
