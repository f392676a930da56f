"""What every method would have given each member, over the same months."""

from collections import Counter
from dataclasses import dataclass, field

from commonwatt.reports.content import Page, Remarks, Section, Table, Text
from commonwatt.reports.spreadsheets import Column, Sheet
from commonwatt_services.community_manager.settlement.basis import Basis
from commonwatt_services.community_manager.settlement.folder import Progress
from commonwatt_services.community_manager.settlement.statements import Account
from commonwatt_services.community_manager.settlement.terms import METHODS, Community, Method, Unsettled
from commonwatt_services.community_manager.settlement.wording import (
    METHOD_RULES,
    METHOD_TITLES,
    in_reading_order,
    money,
    month_name,
)
from commonwatt_services.community_manager.settlement.worked import work_out

_BILLED = "As billed"


@dataclass
class Comparison:
    months: list[str] = field(default_factory=list)
    #: By a method's title, and then by member.
    due_cents: dict[str, Counter[str]] = field(default_factory=dict)
    saving_cents: dict[str, Counter[str]] = field(default_factory=dict)
    #: A method that fails in one month is left out of all, with the reason.
    left_out: dict[Method, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def add(self, basis: Basis, billed: list[Account], progress: Progress) -> None:
        self.months.append(basis.month)
        self._count(_BILLED, billed)
        for done, method in enumerate(METHODS):
            progress(done / len(METHODS), f"Comparing {basis.month}: {METHOD_TITLES[method]}")
            if lacking := basis.terms.lacking_for(method):
                self.left_out.setdefault(method, lacking)
            if method in self.left_out:
                continue
            try:
                worked = work_out(basis, method)
            except Unsettled as error:
                self.left_out[method] = str(error)
            else:
                self._count(METHOD_TITLES[method], worked.accounts)
                self.notes += worked.sharing.notes

    def page(self, community: Community) -> Page:
        titles, members = self._titles, self._members
        losers = {title: sum(self.saving_cents[title][member] < 0 for member in members) for title in titles}
        worse_off = ", ".join(f"{count} under {title}" for title, count in losers.items() if count)

        def table(cents: dict[str, Counter[str]]) -> Table:
            rows = [[member, *(money(cents[title][member]) for title in titles)] for member in members]
            return Table(("Member", *titles), rows, ("All", *(money(cents[t].total()) for t in titles)))

        notes = [f"{METHOD_TITLES[method]} is left out. {reason}" for method, reason in self.left_out.items()]
        rules = [(METHOD_TITLES[name], f"{rule[0].upper()}{rule[1:]}.") for name, rule in METHOD_RULES.items()]
        first, last = month_name(self.months[0]), month_name(self.months[-1])
        return Page(
            "The methods side by side",
            [
                Section(
                    "Estimated saving, in EUR",
                    [
                        Text("Against having no community."),
                        table(self.saving_cents),
                        Text(f"Members who are worse off: {worse_off or 'none, under any method'}."),
                        Remarks([*notes, *dict.fromkeys(self.notes)], "caution"),
                    ],
                ),
                Section("Amount due to the community, in EUR", [table(self.due_cents)]),
                Section(
                    "The methods",
                    [
                        Text("Only the first column uses the grid operator's allocation, if there is one."),
                        Table((), rules, text_columns=2),
                    ],
                ),
            ],
            subtitles=(community.name, first if first == last else f"{len(self.months)} months, {first} to {last}"),
        )

    def sheets(self) -> list[Sheet]:
        titles = self._titles
        return [
            Sheet(
                name,
                [Column("member"), *(Column(f"{title}, EUR", 2) for title in titles)],
                [[member, *(cents[title][member] / 100 for title in titles)] for member in self._members],
            )
            for name, cents in (("Savings compared", self.saving_cents), ("Dues compared", self.due_cents))
        ]

    def _count(self, title: str, accounts: list[Account]) -> None:
        for account in accounts:
            self.due_cents.setdefault(title, Counter())[account.member] += account.due_cents
            self.saving_cents.setdefault(title, Counter())[account.member] += account.saving_cents

    @property
    def _titles(self) -> list[str]:
        return [_BILLED, *(METHOD_TITLES[method] for method in METHODS if method not in self.left_out)]

    @property
    def _members(self) -> list[str]:
        """An installation that passes all on to its owners has nothing to compare."""
        every = (*self.due_cents.values(), *self.saving_cents.values())
        return sorted((name for name in self.due_cents[_BILLED] if any(c[name] for c in every)), key=in_reading_order)
