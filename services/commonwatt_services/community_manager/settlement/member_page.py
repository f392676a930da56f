"""A member's statement: one sheet with the arithmetic, and on its back the energy by day."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from commonwatt.reports.content import Block, Figure, Page, Remarks, Section, Table, Text, Tone
from commonwatt.reports.words import counted, day_in_full, number
from commonwatt_services.community_manager.settlement.basis import Basis, Stint
from commonwatt_services.community_manager.settlement.statements import Correction, Line, MonthStatements, Statement
from commonwatt_services.community_manager.settlement.terms import BY_KEYS
from commonwatt_services.community_manager.settlement.tracks import step_at, time_of
from commonwatt_services.community_manager.settlement.wording import (
    METHOD_RULES,
    METHOD_TITLES,
    days,
    energy,
    money,
    month_name,
    share_of,
)
from commonwatt_services.community_manager.settlement.worked import Worked

_FLOWS = ("Taken from the grid", "of which shared", "Fed into the grid", "of which shared")


@dataclass(frozen=True)
class _Days:
    labels: list[str]
    #: By member, day and flow.
    energy_kwh: np.ndarray


class MemberPages:
    def __init__(self, worked: Worked, month: MonthStatements) -> None:
        self._worked, self._month, self._days = worked, month, _by_day(worked)
        self._stints: dict[str, list[Stint]] = {}
        for stint in worked.basis.stints:
            if stint.terms.has_meter:
                self._stints.setdefault(stint.terms.member, []).append(stint)
        self._subtitle = f"{worked.basis.community.name}, {period_of(worked.basis)}"

    def page(self, statement: Statement) -> Page:
        account, total_cents = statement.account, statement.total_cents
        stints = self._stints.get(account.member, [])
        figures = [
            Figure(
                "Amount due" if total_cents >= 0 else "Amount you receive",
                f"{money(abs(total_cents))} EUR",
                "to the community" if total_cents >= 0 else "from the community",
            ),
            Figure("Estimated saving", f"{money(account.saving_cents)} EUR", "against no sharing. It is not billed"),
        ]
        sections = [self._due(statement), _saving(statement)]
        if stints:
            sections.append(self._energy(statement, stints))
        badge, tone = badge_of(self._month, statement.number)
        return Page(account.member, sections, figures, [self._subtitle], badge, tone)

    def _due(self, statement: Statement) -> Section:
        community = self._worked.basis.community
        rows = [*_rows(statement.account.due), *map(correction_row, statement.corrections)]
        total = "Amount due" if statement.total_cents >= 0 else "Amount you receive, shown as negative"
        blocks: list[Block] = [
            Table(("Item", "Working", "EUR"), rows, (total, "", money(statement.total_cents)), text_columns=2)
        ]
        said = [] if community.vat_on_shared_energy else ["No VAT is charged on shared energy."]
        if said := [*said, community.payment_note] if statement.total_cents > 0 else said:
            blocks.append(Text(" ".join(said)))
        if filled := statement.account.filled_readings:
            remark = f"Your export lacks {counted(filled, 'reading')}, and the manager filled that in."
            blocks.append(
                Remarks([f"{remark} Readings that come later are corrected on a later statement."], "caution")
            )
        return Section("What you settle with the community", blocks)

    def _energy(self, statement: Statement, stints: list[Stint]) -> Section:
        account, basis, sharing = statement.account, self._worked.basis, self._worked.sharing
        row, method = stints[0].row, sharing.method
        said = [
            f"{METHOD_TITLES[method]}: in every {basis.community.step_minutes} minutes, {METHOD_RULES[method]}.",
        ]
        if sharing.allocated.all():
            said = ["The shared kWh are those that the grid operator allocated."]
        elif sharing.allocated.any():
            said.append(
                f"In {sharing.allocated.sum():,} of these steps, the grid operator's allocation takes its place."
            )
        if method in BY_KEYS and not sharing.allocated.all():
            keys = np.concatenate([sharing.rates.keys[row, stint.steps] for stint in stints])
            least, most = share_of(keys.min()), share_of(keys.max())
            key = least if least == most else f"between {least} and {most}"
            agreed = all(share_of(stint.terms.key) in (least, most) for stint in stints) and len(stints) >= 1 + (
                least != most
            )
            said.append(f"Your key was {key}{'' if agreed else ', as the keys of those present are scaled to 100 %'}.")
        own_days = [(stint.first_day, stint.last_day) for stint in stints]
        if (own_days[0][0], own_days[-1][1]) != (basis.first_day, basis.last_day):
            said.append(f"You took part on {' and '.join(days(*each) for each in own_days)}.")
        if account.estimated_readings:
            said.append(f"The grid operator estimated {account.estimated_readings:,} of your readings.")
        labels, daily_kwh = self._days.labels, self._days.energy_kwh[row].tolist()
        rows = [
            (labels[day], *(f"{kwh:z,.3f}" for kwh in daily_kwh[day]))
            for first, last in own_days
            for day in range(first.day - basis.first_day.day, last.day - basis.first_day.day + 1)
        ]
        totals = (account.offtake_kwh, account.received_kwh, account.injection_kwh, account.given_kwh)
        table = Table(("Day", *_FLOWS), rows, ("All", *(number(kwh, 3) for kwh in totals)), scrolls=False)
        return Section("Your energy by day, in kWh", [Text(" ".join(said)), table], starts_sheet=True)


def period_of(basis: Basis) -> str:
    start, end = (time_of(step, basis.community) for step in (basis.steps.start, basis.steps.stop))
    clock = [f"{word} {time:%H:%M}" for word, time in (("from", start), ("until", end)) if time.hour or time.minute]
    return days(basis.first_day, basis.last_day) + (f" ({', '.join(clock)})" if clock else "")


def badge_of(month: MonthStatements, statement_number: int | None) -> tuple[str, Tone]:
    if month.issued_on is None:
        return "Draft: not issued", "caution"
    issued = day_in_full(month.issued_on)
    return f"Statement {statement_number}, issued {issued}" if statement_number else f"Issued {issued}", "note"


def correction_row(correction: Correction) -> tuple[str, str, str]:
    before, after = correction.before, correction.after
    lines = "".join(f"{line.text}: {line.working} = {money(line.cents)}. " for line in after.due)
    billed = [
        f"{energy(kwh)} {what}" for what, kwh in (("received", before.received_kwh), ("given", before.given_kwh)) if kwh
    ]
    basis = f" for {' and '.join(billed)}" if billed else ""
    working = f"{lines}That is {money(after.due_cents)} EUR, less the {money(before.due_cents)} EUR billed{basis}"
    return f"Correction of {month_name(correction.month)}", working, money(correction.cents)


def _saving(statement: Statement) -> Section:
    account = statement.account
    rows = [
        *_rows(account.avoided),
        ("This month's amount due", "From above, without corrections", money(-account.due_cents)),
    ]
    return Section(
        "What you save, by our estimate",
        [
            Text("This is not billed. It rests on the prices that we hold for you: your supplier's bill decides."),
            Table(
                ("Item", "Working", "EUR"), rows, ("Estimated saving", "", money(account.saving_cents)), text_columns=2
            ),
        ],
    )


def _rows(lines: Sequence[Line]) -> list[tuple[str, str, str]]:
    return [(line.text, line.working, money(line.cents)) for line in lines]


def _by_day(worked: Worked) -> _Days:
    basis, shared = worked.basis, worked.sharing.energy
    dates = [basis.first_day + timedelta(days=day) for day in range((basis.last_day - basis.first_day).days + 1)]
    starts = [max(step_at(day, basis.community) - basis.steps.start, 0) for day in dates]
    flows_kwh = (basis.offtake_kwh, shared.received_kwh, basis.injection_kwh, shared.given_kwh)
    daily_kwh = np.stack([np.add.reduceat(each, starts, axis=1) for each in flows_kwh], axis=-1)
    return _Days([f"{day:%a} {day.day} {day:%b}" for day in dates], daily_kwh)
