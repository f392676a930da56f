"""The days that are studied, and the members who are there on all of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from commonwatt.errors import shown
from commonwatt_services.community_manager.settlement.terms import Community, Unsettled
from commonwatt_services.community_manager.settlement.tracks import Track, step_at, steps_of, time_of
from commonwatt_services.community_manager.study.request import MAX_DAYS, MAX_MEMBERS

DAY = timedelta(days=1)


@dataclass(frozen=True)
class Days:
    """Both included."""

    first: date
    last: date

    def __len__(self) -> int:
        return max((self.last - self.first).days + 1, 0)

    def __str__(self) -> str:
        return f"{self.first} to {self.last}"

    def holds(self, other: "Days") -> bool:
        return self.first <= other.first and other.last <= self.last

    def within(self, other: "Days") -> "Days":
        return Days(max(self.first, other.first), min(self.last, other.last))


@dataclass(frozen=True)
class Span:
    days: Days
    community: Community

    @property
    def steps(self) -> range:
        """With the day after the last, into which the last plan looks."""
        return steps_of(self.days.first, self.days.last + DAY, self.community)

    def series(self, values: np.ndarray, first_step: int | None = None) -> dict[str, object]:
        """As a request has it, with nulls for gaps. Outside of `days`, it reaches only as far as it has values."""
        first_step = self.steps.start if first_step is None else first_step
        own = steps_of(self.days.first, self.days.last, self.community)
        (known,) = np.nonzero(~np.isnan(values))
        first = int(known.min(initial=own.start - first_step))
        end = int(known.max(initial=own.stop - first_step - 1)) + 1
        start = time_of(first_step + first, self.community)
        cells = [None if value != value else value for value in values[first:end].round(6).tolist()]
        series = {"start": start.isoformat(), "step_minutes": self.community.step_minutes, "values": cells}
        return series | ({"allow_gaps": True} if len(known) < len(cells) else {})


def whole_days(track: Track, community: Community) -> Days:
    """Those between its first value and its last. There may be none."""
    (known,) = np.nonzero(~np.isnan(track.values))
    if not len(known):
        return Days(date.max, date.min)
    first_step, end_step = track.first_step + int(known[0]), track.first_step + int(known[-1]) + 1
    first = time_of(first_step, community).date()
    return Days(first + DAY * (step_at(first, community) < first_step), time_of(end_step, community).date() - DAY)


def choose_days(
    members: Mapping[str, Days], tables: Mapping[str, Days], first: date | None, last: date | None, notes: list[str]
) -> tuple[Days, list[str]]:
    """An end that is not given is chosen for the most members times days. Each of `tables` must cover them all."""
    if first and last and not 0 < len(Days(first, last)) <= MAX_DAYS:
        raise Unsettled(f"`--from` is {first} and `--to` is {last}. Give 1 to {MAX_DAYS} days, the earlier first.")
    covered = Days(date.min, date.max)
    for name, own in tables.items():
        covered = covered.within(own)
        for flag, day in (("from", first), ("to", last)):
            if day and not own.holds(Days(day, day)):
                raise Unsettled(f"`--{flag}` is {day}, and {name} has {_described(own)}. Add to it, or move the day.")
    days = _fullest([each.within(covered) for each in members.values()], first, last)
    if days is None:
        asked = f"{f' from {first}' if first else ''}{f' to {last}' if last else ''}"
        listed = [*tables.items(), *((shown(name), own) for name, own in members.items())][:10]
        raise Unsettled(
            f"A study needs two members with readings on the same whole days{asked}. "
            f"{''.join(f'{name} has {_described(own)}. ' for name, own in listed)}"
            "Add the missing data, or choose other days with `--from` and `--to`."
        )
    present = [name for name, own in members.items() if own.holds(days)]
    if len(present) > MAX_MEMBERS:
        raise Unsettled(f"{len(present):,} members have readings, and a study takes {MAX_MEMBERS}. List fewer.")
    for name, own in members.items():
        if name not in present:
            both = own.within(days)
            remedy = f" `--from {both.first} --to {both.last}` takes it in." if both else ""
            notes.append(f"{shown(name)} is left out: as a member with readings it has {_described(own)}.{remedy}")
    limits = {shown(name): members[name] for name in present} | dict(tables)
    read = Days(first or min(members[name].first for name in present), last or max(members[n].last for n in present))
    if read != days:
        ends = [
            name
            for name, own in limits.items()
            if read.first < own.first == days.first or days.last == own.last < read.last
        ]
        why = f"{ends[0]} has {limits[ends[0]]}" if ends else f"a study takes {MAX_DAYS} days at most"
        notes.append(f"Some readings run from {read}. Only {days} is studied, since {why}.")
    return days, present


def _fullest(members: Sequence[Days], first: date | None, last: date | None) -> Days | None:
    """Of equals, the one with more members, and then the latest."""
    best, found = (0, 0, date.min), None
    for start in [first] if first else sorted({each.first for each in members if each}):
        ends = sorted((min(each.last, last or date.max) for each in members if each.first <= start), reverse=True)
        for count, end in enumerate(ends, 1):
            if count < 2 or end < start or (last and end < last):
                continue
            longest = DAY * (MAX_DAYS - 1)
            days = Days(start, min(end, start + longest)) if first else Days(max(start, end - longest), end)
            if (score := (count * len(days), count, days.last)) > best:
                best, found = score, days
    return found


def _described(days: Days) -> str:
    return str(days) if days else "no whole day"
