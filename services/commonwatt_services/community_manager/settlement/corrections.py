"""Issued months, worked out again where the folder now says otherwise."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from commonwatt.errors import shown
from commonwatt_services.community_manager.settlement.basis import (
    PRICES_AND_ALLOCATION,
    READINGS,
    Basis,
    aligned,
    basis_of,
    completed_from,
    terms_within,
)
from commonwatt_services.community_manager.settlement.gaps import Fill, filled
from commonwatt_services.community_manager.settlement.ledger import Ledger
from commonwatt_services.community_manager.settlement.meters import SAME_KWH
from commonwatt_services.community_manager.settlement.months import Calendar
from commonwatt_services.community_manager.settlement.statements import Account, Correction
from commonwatt_services.community_manager.settlement.terms import Community, Terms, Unsettled
from commonwatt_services.community_manager.settlement.tracks import days_of, step_at
from commonwatt_services.community_manager.settlement.worked import work_out


@dataclass(frozen=True)
class Revision:
    basis: Basis
    accounts: list[Account]
    corrections: list[Correction]


def revisions(
    calendar: Calendar, ledger: Ledger, rebilled: Sequence[str], fill: Fill | None, notes: list[str]
) -> Iterator[Revision]:
    """Unless it is rebilled, a month keeps its terms, so that next month's price does not reach back."""
    folder, other_terms = calendar.folder, []
    for month in sorted(ledger.issued):
        *earlier, entry = ledger.words_on(month)
        before, todays = entry.billed(month), terms_within(folder.terms, month)
        if not _on_the_same_steps(month, before.terms.community, todays.community, notes):
            continue
        billed = entry.basis(month)
        fresh = _fresh(calendar, todays if month in rebilled else billed.terms, billed, notes)
        if month not in rebilled:
            other_terms += [month] * (_in_effect(todays, month) != _in_effect(billed.terms, month))
            for superseded in earlier:
                fresh = _without_superseded(fresh, superseded.basis(month), billed, notes)
        basis = completed_from(fresh, billed)
        if basis.differs_from(billed):
            basis = filled(basis, folder, fill) if fill else basis
            try:
                accounts = work_out(basis).accounts
            except Unsettled as error:
                raise Unsettled(f"The issued month {month} cannot be corrected. {error}") from None
            yield Revision(basis, accounts, _differences(month, before.accounts, accounts))
    if gone := sorted(ledger.members - set(folder.terms.members)):
        notes.append(
            f"{', '.join(map(shown, gone[:10]))} had statements and no longer a row, so their readings are not "
            "corrected. Keep the row of a member who leaves or is renamed, and give it a `last_day`."
        )
    elif other_terms:
        notes.append(
            f"The tables give other terms for {', '.join(other_terms)} than were billed, and the billed ones stand. "
            f"If they were wrong, add `--rebill {other_terms[-1]}`."
        )


def _on_the_same_steps(month: str, then: Community, now: Community, notes: list[str]) -> bool:
    first_day = days_of(month)[0]
    if step_at(first_day, then) * then.step_minutes != step_at(first_day, now) * now.step_minutes:
        raise Unsettled(f"The time zone is {now.timezone}, and {month} was issued in {then.timezone}. Set it back.")
    if then.step_minutes != now.step_minutes:
        notes.append(f"{month} was issued on steps of {then.step_minutes} minutes, so it is not corrected.")
    return then.step_minutes == now.step_minutes


def _fresh(calendar: Calendar, terms: Terms, billed: Basis, notes: list[str]) -> Basis:
    """A month that was billed in part grows once every member has the readings for it."""
    todays = calendar.steps(billed.month, to_its_end=True)
    wider = range(min(billed.steps.start, todays.start), todays.stop)
    if wider != billed.steps:
        fresh = basis_of(calendar.folder, terms, billed.month, wider)
        added = ~np.isin(wider, billed.steps)
        if not fresh.missing[:, added].any():
            return fresh
        if (fresh.offtake_kwh[:, added] + fresh.injection_kwh[:, added] > 0).any():
            notes.append(f"{billed.month} was issued in part. The rest is billed once every member has its readings.")
    return basis_of(calendar.folder, terms, billed.month, billed.steps)


def _without_superseded(fresh: Basis, superseded: Basis, billed: Basis, notes: list[str]) -> Basis:
    """An outdated file that is left alone in the folder must not undo its correction."""
    old, current, changes = aligned(superseded, fresh), aligned(billed, fresh), {}
    for name in (*READINGS[:2], *PRICES_AND_ALLOCATION):
        now, then = getattr(fresh, name), getattr(old, name)
        outdated = (np.abs(now - then) <= SAME_KWH) & (np.abs(now - getattr(current, name)) > SAME_KWH)
        if outdated.any():
            changes[name] = np.where(outdated, np.nan, now)
    if changes:
        notes.append(
            f"The folder holds figures of {fresh.month} as they were before a correction, and the correction stands. "
            f"To go back to them, add `--rebill {fresh.month}`."
        )
    return replace(fresh, **changes)  # type: ignore[arg-type]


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
