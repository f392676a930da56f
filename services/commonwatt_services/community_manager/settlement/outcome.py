"""What a run found, for the terminal, the overview and the workbook."""

from dataclasses import dataclass, field
from typing import Literal

from commonwatt.reports.words import counted, moment
from commonwatt_services.community_manager.settlement.gaps import Gap
from commonwatt_services.community_manager.settlement.statements import Correction, MonthStatements
from commonwatt_services.community_manager.settlement.terms import Community
from commonwatt_services.community_manager.settlement.wording import in_reading_order

#: A running month has readings for only a part of it. A held one lacks something, and has no statements.
State = Literal["issued", "draft", "running", "held"]


@dataclass(frozen=True)
class MonthOutcome:
    month: str
    state: State
    statements: MonthStatements | None = None
    remark: str = ""


@dataclass
class Outcome:
    community: Community
    notes: list[str]
    assumed: dict[str, list[str]]
    months: list[MonthOutcome] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)
    #: Those that no statement of this run could take.
    waiting: list[Correction] = field(default_factory=list)

    @property
    def is_complete(self) -> bool:
        return any(each.statements for each in self.months) and all(each.state != "held" for each in self.months)

    def gaps_by_member(self) -> list[tuple[str, str, str]]:
        """The member, how much is missing or filled, and from when."""
        grouped: dict[tuple[str, bool], list[Gap]] = {}
        for gap in sorted(self.gaps, key=lambda gap: (gap.is_filled, in_reading_order(gap.member), gap.start)):
            grouped.setdefault((gap.member, gap.is_filled), []).append(gap)
        return [
            (
                member,
                f"{counted(sum(gap.readings for gap in gaps), 'reading')} {'filled' if is_filled else 'missing'}",
                f"between {self.time_text(gaps[0].start)} and {self.time_text(gaps[-1].end)}",
            )
            for (member, is_filled), gaps in grouped.items()
        ]

    def time_text(self, seconds: int) -> str:
        return moment(seconds, self.community.zone, with_year=True)
