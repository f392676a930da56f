"""Which months a folder has readings for, and how much of each."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

from commonwatt_services.community_manager.settlement.folder import Folder
from commonwatt_services.community_manager.settlement.terms import Membership, Unsettled
from commonwatt_services.community_manager.settlement.tracks import (
    days_of,
    months_between,
    step_at,
    steps_of,
    time_of,
)

MAX_MONTHS = 120
_ALWAYS = date(1970, 1, 2), date(2200, 1, 1)


@dataclass(frozen=True)
class Calendar:
    folder: Folder
    #: For each row of the members table that has any: its own steps, and those from its first reading to its last.
    covered: list[tuple[range, range]]
    issued: list[str]

    @classmethod
    def of(cls, folder: Folder, issued: list[str]) -> "Calendar":
        covered = []
        for row in folder.terms.memberships:
            if row.has_meter and (meter := folder.meters.get(row.member)):
                own = steps_of(row.first_day or _ALWAYS[0], row.last_day or _ALWAYS[1], folder.terms.community)
                read = meter.steps_read
                if both := range(max(own.start, read.start), min(own.stop, read.stop)):
                    covered.append((own, both))
        return cls(folder, covered, sorted(issued))

    def months(self) -> list[str]:
        """Those with members, from the first reading or the last issue to the last reading."""
        if not self.covered:
            return []
        first, last = (time_of(step, self.folder.terms.community).date() for step in (self._start, self._end - 1))
        if self.issued:
            first = min(first, days_of(self.issued[-1])[1] + timedelta(days=1))
        months = [month for month in months_between(first, last) if self.metered_in(month)]
        if len(months) > MAX_MONTHS:
            raise Unsettled(
                f"The readings run from {first} to {last}, which is over {MAX_MONTHS} months. Check the files' dates, "
                "or give the members a `first_day`."
            )
        return months

    def month_after_the_end(self) -> list[str]:
        """The one after the last issue, if every member has left by then."""
        first_day = days_of(self.issued[-1])[1] + timedelta(days=1)
        rows = self.folder.terms.memberships
        remaining = any(row.has_meter and row.days_within(first_day, date.max) for row in rows)
        return [] if remaining else months_between(first_day, first_day)

    def metered_in(self, month: str) -> list[Membership]:
        return [row for row in self.folder.terms.memberships if row.has_meter and row.days_within(*days_of(month))]

    def steps(self, month: str, *, to_its_end: bool) -> range:
        """Without a stated beginning it starts at the first reading. A running month ends where all have one."""
        community = self.folder.terms.community
        whole = steps_of(*days_of(month), community)
        start, stop = whole.start, whole.stop
        if self._start in whole and not (self.issued and self.issued[0] < month):
            stated = [step_at(row.first_day, community) for row in self.metered_in(month) if row.first_day]
            start = max(start, min([self._start, *stated]))
        if self._end in whole[1:] and not to_its_end:
            stop = min((read.stop for own, read in self.covered if start < read.stop < own.stop), default=stop)
        return range(start, stop)

    @cached_property
    def _start(self) -> int:
        return min((read.start for _, read in self.covered), default=0)

    @cached_property
    def _end(self) -> int:
        return max((read.stop for _, read in self.covered), default=0)
