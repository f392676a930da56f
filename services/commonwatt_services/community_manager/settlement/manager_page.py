"""The manager's statement of a month: whom to collect from, whom to pay, and that the two balance."""

from commonwatt.reports.content import Block, Figure, Page, Remarks, Section, Table, Text
from commonwatt.reports.words import counted, number, percent
from commonwatt_services.community_manager.settlement.member_page import badge_of, correction_row, period_of
from commonwatt_services.community_manager.settlement.statements import MonthStatements
from commonwatt_services.community_manager.settlement.terms import AT_FIXED_PRICE
from commonwatt_services.community_manager.settlement.wording import METHOD_RULES, METHOD_TITLES, formula, money
from commonwatt_services.community_manager.settlement.worked import Worked


def manager_page(worked: Worked, month: MonthStatements) -> Page:
    basis, statements = worked.basis, month.statements
    totals = [each.total_cents for each in statements]
    collected, paid = [cents for cents in totals if cents > 0], [-cents for cents in totals if cents < 0]
    shared_kwh, injected_kwh = (
        sum(getattr(a, name) for a in worked.accounts) for name in ("given_kwh", "injection_kwh")
    )
    figures = [
        Figure("To collect", f"{money(sum(collected))} EUR", f"from {counted(len(collected), 'member')}"),
        Figure("To pay out", f"{money(sum(paid))} EUR", f"to {counted(len(paid), 'member')}"),
        Figure(
            "Shared",
            f"{number(shared_kwh)} kWh",
            f"{percent(shared_kwh / injected_kwh)} of what was fed in" if injected_kwh else "nothing was fed in",
        ),
    ]
    vat_cents = sum(each.vat_cents for each in statements)
    balance = [
        ("Collected from members", money(sum(collected))),
        ("Paid to members", money(-sum(paid))),
        ("VAT to hand over", money(-vat_cents)),
    ]
    sections = [
        Section("Members", [_members(month), Remarks(month.notes, "caution")]),
        Section(
            "The books", [Table(("Item", "EUR"), balance, ("Left", money(sum(totals) - vat_cents))), *_terms(worked)]
        ),
    ]
    if corrections := [(each.member, *correction_row(each)) for one in statements for each in one.corrections]:
        table = Table(("Member", "Item", "Working", "EUR"), corrections, text_columns=3, scrolls=False)
        sections.append(Section("Corrections", [table]))
    subtitle = f"{basis.community.name}, {period_of(basis)}"
    return Page("The manager's statement", sections, figures, [subtitle], *badge_of(month, None))


def _members(month: MonthStatements) -> Table:
    energies_kwh = [(each.account.received_kwh, each.account.given_kwh) for each in month.statements]
    cents = [
        (each.account.due_cents, each.correction_cents, each.total_cents, each.account.saving_cents)
        for each in month.statements
    ]
    names = [f"{each.number}. " * bool(each.number) + each.account.member for each in month.statements]
    rows = [
        (name, *(number(kwh, 3) for kwh in own_kwh), *map(money, own_cents))
        for name, own_kwh, own_cents in zip(names, energies_kwh, cents, strict=True)
    ]
    total = (
        "All",
        *(number(sum(column), 3) for column in zip(*energies_kwh, strict=True)),
        *(money(sum(column)) for column in zip(*cents, strict=True)),
    )
    headings = (
        "Received, kWh",
        "Given, kWh",
        "This month, EUR",
        "Corrections, EUR",
        "Due, EUR",
        "Estimated saving, EUR",
    )
    return Table(("Member", *headings), rows, total, scrolls=False)


def _terms(worked: Worked) -> list[Block]:
    community, method, allocated = worked.basis.community, worked.sharing.method, worked.sharing.allocated
    said = [f"{METHOD_TITLES[method]}: in every {community.step_minutes} minutes, {METHOD_RULES[method]}."]
    if method in AT_FIXED_PRICE and community.internal_price:
        said.append(f"The internal price is {formula(community.internal_price)}.")
    if allocated.any():
        said.append(f"The grid operator's allocation is used in {allocated.sum():,} of {len(allocated):,} steps.")
    return [Text(" ".join(said))]
