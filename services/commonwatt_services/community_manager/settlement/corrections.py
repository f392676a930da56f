"""Issued months, worked out again where the folder now says otherwise."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from commonwatt_services.community_manager.settlement.basis import Basis, basis_of, completed_from, terms_within
from commonwatt_services.community_manager.settlement.gaps import Fill, filled
from commonwatt_services.community_manager.settlement.ledger import Ledger
from commonwatt_services.community_manager.settlement.months import Calendar
from commonwatt_services.community_manager.settlement.statements import Account, Correction
from commonwatt_services.community_manager.settlement.terms import Terms, Unsettled
from commonwatt_services.community_manager.settlement.tracks import days_of, step_at
from commonwatt_services.community_manager.settlement.worked import work_out


@dataclass(frozen=True)
class Revision:
    basis: Basis
    accounts: list[Account]
    corrections: list[Correction]


def revisions(
    calendar: Calendar, ledger: Ledger, with_new_terms: Sequence[str], fill: Fill | None, notes: list[str]
) -> Iterator[Revision]:
    """A month keeps the terms that it was billed on, so that next month's price does not reach back."""
    folder, other_terms = calendar.folder, []
    for month in sorted(ledger.issued):
        entry = ledger.last_word_on(month)
        before, todays = entry.billed(month), terms_within(folder.terms, month)
        then, now = before.terms.community, todays.community
        if step_at(days_of(month)[0], then) * then.step_minutes != step_at(days_of(month)[0], now) * now.step_minutes:
            raise Unsettled(f"The time zone is {now.timezone}, and {month} was issued in {then.timezone}. Set it back.")
        if then.step_minutes != now.step_minutes:
            notes.append(f"{month} was issued on steps of {then.step_minutes} minutes, so it is not corrected.")
            continue
        billed = entry.basis(month)
        if month in with_new_terms:
            fresh = basis_of(folder, todays, month, _widened(billed, calendar))
        else:
            fresh = basis_of(folder, billed.terms, month, billed.steps)
            other_terms += [month] * (_in_effect(todays, month) != _in_effect(billed.terms, month))
        basis = completed_from(fresh, billed)
        if basis.differs_from(billed):
            basis = filled(basis, folder, fill) if fill else basis
            try:
                accounts = work_out(basis).accounts
            except Unsettled as error:
                raise Unsettled(f"The issued month {month} cannot be corrected. {error}") from None
            yield Revision(basis, accounts, _differences(month, before.accounts, accounts))
    if other_terms:
        notes.append(
            f"The tables give other terms for {', '.join(other_terms)} than were billed, and the billed ones stand. "
            f"If they were wrong, add `--correct-terms {other_terms[-1]}`."
        )


def _widened(billed: Basis, calendar: Calendar) -> range:
    todays = calendar.steps(billed.month, to_its_end=True)
    return range(min(billed.steps.start, todays.start), todays.stop)


def _in_effect(terms: Terms, month: str) -> object:
    """Without what changes no amount of this month."""
    rows = [
        (row.days_within(*days_of(month)), row.model_dump(exclude={"first_day", "last_day"}))
        for row in terms.memberships
    ]
    return terms.community.model_dump(exclude={"name", "payment_note"}), rows


def _differences(month: str, before: Sequence[Account], after: Sequence[Account]) -> list[Correction]:
    old, new = ({account.member: account for account in accounts} for accounts in (before, after))
    every = (
        Correction(month=month, member=name, before=old.get(name, nothing), after=new.get(name, nothing))
        for name in sorted(old.keys() | new.keys())
        for nothing in (Account(member=name),)
    )
    return [each for each in every if each.cents or each.vat_cents]
