"""The tables of the workbook and of the CSV files."""

from collections.abc import Iterator
from datetime import datetime

from commonwatt.reports.spreadsheets import Column, Sheet
from commonwatt_services.community_manager.settlement.member_page import correction_row
from commonwatt_services.community_manager.settlement.outcome import MonthOutcome, Outcome
from commonwatt_services.community_manager.settlement.statements import Statement
from commonwatt_services.community_manager.settlement.tracks import time_of
from commonwatt_services.community_manager.settlement.worked import Worked

_ENERGIES = ("offtake_kwh", "received_kwh", "injection_kwh", "given_kwh")
_READINGS = ("measured", "estimated", "filled")


def amounts_sheet(outcome: Outcome) -> Sheet:
    amounts = ("month_eur", "corrections_eur", "due_eur", "vat_eur", "estimated_saving_eur")
    columns = [Column("month"), Column("state"), Column("number", 0), Column("member")]
    columns += [*(Column(name, 3) for name in _ENERGIES), *(Column(name, 2) for name in amounts)]
    columns += [Column("estimated_readings", 0), Column("filled_readings", 0)]
    rows = []
    for month, statement in _statements(outcome):
        account = statement.account
        cents = (account.due_cents, statement.correction_cents, statement.total_cents, statement.vat_cents)
        rows.append(
            [
                *(month.month, month.state, statement.number, account.member),
                *(getattr(account, name) for name in _ENERGIES),
                *(each / 100 for each in (*cents, account.saving_cents)),
                *(account.estimated_readings, account.filled_readings),
            ]
        )
    return Sheet("Amounts", columns, rows)


def lines_sheet(outcome: Outcome) -> Sheet:
    columns = [*map(Column, ("month", "member", "item", "working")), Column("due_eur", 2), Column("avoided_eur", 2)]
    rows: list[tuple[str | float | None, ...]] = []
    for month, statement in _statements(outcome):
        head = month.month, statement.account.member
        rows += [(*head, line.text, line.working, line.cents / 100, None) for line in statement.account.due]
        rows += [(*head, *correction_row(each)[:2], each.cents / 100, None) for each in statement.corrections]
        rows += [(*head, line.text, line.working, None, line.cents / 100) for line in statement.account.avoided]
    return Sheet("Lines", columns, rows)


def missing_sheet(outcome: Outcome) -> Sheet:
    def stamp(seconds: int) -> str:
        return datetime.fromtimestamp(seconds, outcome.community.zone).isoformat(timespec="minutes")

    columns = [*map(Column, ("member", "from", "until")), Column("readings", 0), Column("state")]
    rows = [
        (gap.member, stamp(gap.start), stamp(gap.end), gap.readings, "filled" if gap.is_filled else "missing")
        for gap in sorted(outcome.gaps, key=lambda gap: (gap.member, gap.start))
    ]
    return Sheet("Missing readings", columns, rows)


def step_sheets(worked: Worked) -> Iterator[tuple[str, Sheet]]:
    """For each member with a meter, all that it takes to redo its sharing step by step."""
    basis, sharing = worked.basis, worked.sharing
    stamps = [time_of(step, basis.community).isoformat(timespec="minutes") for step in basis.steps]
    prices = [None] * len(stamps) if sharing.price_eur_per_kwh is None else sharing.price_eur_per_kwh.tolist()
    flows_kwh = (basis.offtake_kwh, sharing.energy.received_kwh, basis.injection_kwh, sharing.energy.given_kwh)
    columns = [Column("time"), *(Column(name, 6) for name in (*_ENERGIES, "others_injection_kwh", "key"))]
    columns += [Column("price_eur_per_kwh", 6), Column("reading")]
    injected_kwh = basis.injection_kwh.sum(axis=0)
    for member, row in {stint.terms.member: stint.row for stint in basis.stints if stint.terms.has_meter}.items():
        numbers = (*(each[row] for each in flows_kwh), injected_kwh - basis.injection_kwh[row], sharing.rates.keys[row])
        readings = [_READINGS[quality] for quality in basis.quality[row]]
        rows = list(zip(stamps, *(each.tolist() for each in numbers), prices, readings, strict=True))
        yield member, Sheet("Steps", columns, rows)


def _statements(outcome: Outcome) -> Iterator[tuple[MonthOutcome, Statement]]:
    return ((month, each) for month in outcome.months if month.statements for each in month.statements.statements)
