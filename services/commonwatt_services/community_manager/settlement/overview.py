"""A run on one page: the months, the missing readings, and what was assumed of each file."""

from commonwatt.reports.content import Page, Remarks, Section, Table, Text
from commonwatt.reports.words import number
from commonwatt_services.community_manager.settlement.member_page import correction_row
from commonwatt_services.community_manager.settlement.outcome import MonthOutcome, Outcome
from commonwatt_services.community_manager.settlement.wording import money, month_name

MONTH_HEADINGS = ("Month", "State", "Statements", "Shared, kWh", "To collect, EUR", "Estimated saving, EUR")


def overview_page(outcome: Outcome) -> Page:
    remarks = [f"{month_name(each.month)}: {each.remark}" for each in outcome.months if each.remark]
    months = Table(MONTH_HEADINGS, [month_row(each) for each in outcome.months], text_columns=2)
    sections = [Section("Months", [months, Remarks([*remarks, *outcome.notes], "caution")])]
    if outcome.gaps:
        gaps = Table(("Member", "Readings", "When"), outcome.gaps_by_member(), text_columns=3)
        sections.append(Section("Missing readings", [gaps, Text("missing.csv lists every gap.")]))
    if outcome.waiting:
        rows = [(each.member, *correction_row(each)) for each in outcome.waiting]
        table = Table(("Member", "Item", "Working", "EUR"), rows, text_columns=3)
        sections.append(Section("Corrections that wait for the next statement", [table]))
    alike: dict[str, list[str]] = {}
    for file, notes in outcome.assumed.items():
        alike.setdefault(" ".join(notes), []).append(file)
    files = [(", ".join(names), assumed) for assumed, names in alike.items() if assumed]
    sections.append(Section("How the files were read", [Table((), files, text_columns=2)]))
    return Page("Settlement", sections, subtitles=[outcome.community.name])


def month_row(outcome: MonthOutcome) -> tuple[str, ...]:
    if outcome.statements is None:
        return month_name(outcome.month), outcome.state, "0", "", "", ""
    statements = outcome.statements.statements
    return (
        month_name(outcome.month),
        outcome.state,
        f"{len(statements):,}",
        number(sum(each.account.received_kwh for each in statements)),
        money(sum(max(each.total_cents, 0) for each in statements)),
        money(sum(each.account.saving_cents for each in statements)),
    )
