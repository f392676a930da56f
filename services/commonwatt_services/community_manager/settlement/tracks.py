"""Series on the community's steps, which are counted from 1970 in UTC, and the months that they are cut into."""

import math
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Literal

import numpy as np

from commonwatt.contracts.local_time import day_start
from commonwatt.files.options import Unreadable
from commonwatt_services.community_manager.settlement.terms import Community

#: How a step's reading came about.
MEASURED, ESTIMATED, FILLED = 0, 1, 2


@dataclass(frozen=True)
class Track:
    first_step: int
    #: NaN where there is none.
    values: np.ndarray

    @property
    def end_step(self) -> int:
        return self.first_step + len(self.values)

    def over(self, steps: range) -> np.ndarray:
        values = np.full(len(steps), np.nan)
        first, end = max(steps.start, self.first_step), min(steps.stop, self.end_step)
        if first < end:
            values[first - steps.start : end - steps.start] = self.values[first - self.first_step :][: end - first]
        return values


def on_steps(
    values: np.ndarray, start: int, own_seconds: int, step_seconds: int, kind: Literal["amount", "level"]
) -> Track:
    """An amount is summed or split evenly, and a level is averaged or held. A step that lacks a part is NaN."""
    fine_seconds = math.gcd(own_seconds, step_seconds, start)
    if own_seconds > 3600 and kind == "amount":
        raise Unreadable(f"Its steps last {own_seconds / 3600:g} hours. Export quarter-hours, or at most hours.")
    if fine_seconds < min(own_seconds, 60) or len(values) * own_seconds // fine_seconds > 20_000_000:
        raise Unreadable(f"Its steps do not line up with steps of {step_seconds // 60} minutes. Export quarter-hours.")
    if own_seconds == step_seconds == fine_seconds:
        return Track(start // step_seconds, values)
    parts, per_step = own_seconds // fine_seconds, step_seconds // fine_seconds
    fine = np.repeat(values / (parts if kind == "amount" else per_step), parts)
    before = start % step_seconds // fine_seconds
    fine = np.pad(fine, (before, -(before + len(fine)) % per_step), constant_values=np.nan)
    return Track(start // step_seconds, fine.reshape(-1, per_step).sum(axis=1))


def step_at(day: date, community: Community) -> int:
    """The first step of a day."""
    return day_start(day, community.zone) // community.step_seconds


def steps_of(first_day: date, last_day: date, community: Community) -> range:
    return range(step_at(first_day, community), step_at(last_day + timedelta(days=1), community))


def time_of(step: int, community: Community) -> datetime:
    return datetime.fromtimestamp(step * community.step_seconds, community.zone)


def days_of(month: str) -> tuple[date, date]:
    """The first and the last day of a month, which is named like 2026-05."""
    first = date.fromisoformat(f"{month}-01")
    return first, (first + timedelta(days=31)).replace(day=1) - timedelta(days=1)


def months_between(first_day: date, last_day: date) -> list[str]:
    first, last = (12 * day.year + day.month - 1 for day in (first_day, last_day))
    return [f"{index // 12:04}-{index % 12 + 1:02}" for index in range(first, last + 1)]
