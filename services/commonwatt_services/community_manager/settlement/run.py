"""One run of `commonwatt settle`: month after month, so that only one is in memory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from commonwatt.reports.markup import joined, to_html
from commonwatt.reports.spreadsheets import to_csv, to_workbook
from commonwatt.reports.words import counted
from commonwatt_services.community_manager.settlement.basis import basis_of, terms_within
from commonwatt_services.community_manager.settlement.comparison import Comparison
from commonwatt_services.community_manager.settlement.corrections import Revision, revisions
from commonwatt_services.community_manager.settlement.folder import Progress, read_folder
from commonwatt_services.community_manager.settlement.gaps import Fill, filled, gaps_in
from commonwatt_services.community_manager.settlement.ledger import Entry, Ledger
from commonwatt_services.community_manager.settlement.listing import LEDGER
from commonwatt_services.community_manager.settlement.manager_page import manager_page
from commonwatt_services.community_manager.settlement.member_page import MemberPages, period_of
from commonwatt_services.community_manager.settlement.months import Calendar
from commonwatt_services.community_manager.settlement.outcome import MonthOutcome, Outcome, State
from commonwatt_services.community_manager.settlement.output import Output, file_stems
from commonwatt_services.community_manager.settlement.overview import overview_page
from commonwatt_services.community_manager.settlement.sheets import (
    amounts_sheet,
    lines_sheet,
    missing_sheet,
    step_sheets,
)
from commonwatt_services.community_manager.settlement.statements import Account, Correction, MonthStatements, Statement
from commonwatt_services.community_manager.settlement.terms import Unsettled
from commonwatt_services.community_manager.settlement.wording import in_reading_order
from commonwatt_services.community_manager.settlement.worked import Worked, work_out

_READING_PART = 0.5


@dataclass(frozen=True)
class Choices:
    #: Flags that take the place of the community's settings.
    settings: Mapping[str, str] = field(default_factory=dict)
    #: All of them if empty.
    months: Sequence[str] = ()
    fill: Fill | None = None
    issue: bool = False
    rebill: Sequence[str] = ()
    compare: bool = False
    details: bool = False


def settle_folder(path: Path, out: Path, choices: Choices, progress: Progress = lambda *_: None) -> Outcome:
    """Raises `Unsettled`. A month that lacks something is held, and the others go on."""
    output, ledger = Output(out, path), Ledger(path / LEDGER)
    folder = read_folder(
        path, choices.settings, ledger.members, lambda done, words: progress(_READING_PART * done, words)
    )
    calendar = Calendar.of(folder, list(ledger.issued))
    months = _months(calendar, choices)
    outcome = Outcome(folder.terms.community, list(folder.notes), folder.assumed)
    progress(_READING_PART, "Looking for corrections")
    revised = list(revisions(calendar, ledger, choices.rebill, choices.fill, outcome.notes))
    if any(each.corrections for each in revised) and not choices.months:
        months += calendar.month_after_the_end()
    run = _Run(choices, calendar, ledger, output, outcome, revised)
    for done, month in enumerate(months):

        def within(part: float, words: str, done: int = done) -> None:
            progress(_READING_PART + (1 - _READING_PART) * (done + part) / (len(months) + 1), words)

        within(0, f"Settling {month}")
        entry = ledger.issued.get(month)
        outcome.months.append(run.copy(entry, within) if entry else run.settle(month, within))
    progress(1, "Writing the workbook")
    run.finish()
    return outcome


def _months(calendar: Calendar, choices: Choices) -> list[str]:
    months = sorted({*calendar.months(), *calendar.issued})
    if not months:
        lacking = calendar.folder.lacking_exports[:1]
        raise Unsettled(
            " ".join(["No member has a reading on any of its days, so there is nothing to settle.", *lacking])
        )
    for flag, named, known in (
        ("month", choices.months, months),
        ("rebill", choices.rebill, calendar.issued),
    ):
        for month in set(named) - set(known):
            raise Unsettled(f"`--{flag}` is {month[:20]!r}. It can be: {', '.join(known) or 'an issued month'}.")
    return sorted({*choices.months, *calendar.issued}) if choices.months else months


@dataclass
class _Run:
    choices: Choices
    calendar: Calendar
    ledger: Ledger
    output: Output
    outcome: Outcome
    #: Until a statement takes them.
    revised: list[Revision]
    comparison: Comparison = field(default_factory=Comparison)
    #: The months whose corrections this run has issued.
    stored: list[str] = field(default_factory=list)

    def copy(self, entry: Entry, progress: Progress) -> MonthOutcome:
        """An issued month's pages come from the ledger, byte for byte."""
        statements = entry.issue.statements
        self._write_pages(statements.month, entry.pages())
        month, choices = statements.month, self.choices
        latest = self.ledger.words_on(month)[-1]
        accounts, is_chosen = list(latest.billed(month).accounts), not choices.months or month in choices.months
        if choices.details and is_chosen:
            self._write_details(work_out(latest.basis(month)))
        if choices.compare and is_chosen:
            self.comparison.add(latest.basis(month), accounts, progress)
        if any(account.filled_readings for account in accounts):
            self.outcome.gaps += gaps_in(latest.basis(month))
        return MonthOutcome(month, "issued", statements)

    def settle(self, month: str, progress: Progress) -> MonthOutcome:
        folder, choices = self.calendar.folder, self.choices
        steps = self.calendar.steps(month, to_its_end=bool(choices.fill and choices.months))
        basis = basis_of(folder, terms_within(folder.terms, month), month, steps)
        basis = filled(basis, folder, choices.fill) if choices.fill else basis
        self.outcome.gaps += gaps_in(basis)
        try:
            worked = work_out(basis)
        except Unsettled as error:
            return MonthOutcome(month, "held" if basis.is_finished else "running", remark=str(error))
        state: State = "running" if not basis.is_finished else "issued" if choices.issue else "draft"
        taken = [each for each in self.revised if each.basis.month < month]
        self.revised = [each for each in self.revised if each.basis.month > month]
        statements = self._statements(worked, [each for one in taken for each in one.corrections], state)
        pages = _pages(worked, statements)
        if state == "issued":
            billed = [(basis, worked.accounts), *((each.basis, each.accounts) for each in taken)]
            self.ledger.add(statements, billed, pages)
            self.stored += [each.basis.month for each in taken]
        self._write_pages(month, pages)
        if choices.details:
            self._write_details(worked)
        if choices.compare:
            self.comparison.add(basis, worked.accounts, progress)
        remarks = list(worked.sharing.notes)
        if state == "running":
            remarks.insert(0, f"The readings cover only {period_of(basis)}, so it cannot be issued yet.")
        elif not basis.stints:
            remarks.insert(0, "All members have left, so it holds only corrections.")
        elif not basis.is_whole:
            remarks.insert(0, f"No readings are earlier, so it covers {period_of(basis)}.")
        return MonthOutcome(month, state, statements, " ".join(remarks))

    def finish(self) -> None:
        outcome, compared = self.outcome, bool(self.comparison.months)
        outcome.waiting = [each for one in self.revised for each in one.corrections]
        if outcome.waiting:
            outcome.notes.append(f"Waiting for the next statement: {counted(len(outcome.waiting), 'correction')}.")
        if unstored := sorted(set(self.choices.rebill) - set(self.stored)):
            outcome.notes.append(
                f"Nothing of `--rebill {unstored[0]}` is stored. Give it again when you issue a later month."
            )
        outcome.notes[:] = dict.fromkeys(outcome.notes)
        amounts, missing = amounts_sheet(outcome), missing_sheet(outcome)
        files = {
            "overview.html": to_html(overview_page(outcome)).encode(),
            "amounts.csv": to_csv(amounts),
            "settlement.xlsx": to_workbook(
                [amounts, lines_sheet(outcome), missing, *(self.comparison.sheets() if compared else ())]
            ),
        }
        if outcome.gaps:
            files["missing.csv"] = to_csv(missing)
        if compared:
            files["comparison.html"] = to_html(self.comparison.page(outcome.community)).encode()
        self.output.write(files)
        named = self.choices.months
        self.output.remove_outdated(lambda name: not named or "/" not in name or name.partition("/")[0] in named)

    def _statements(self, worked: Worked, corrections: list[Correction], state: State) -> MonthStatements:
        """Who has left still gets one for a correction."""
        accounts = {each.member: Account(member=each.member) for each in corrections}
        accounts |= {account.member: account for account in worked.accounts}
        corrected: dict[str, list[Correction]] = {}
        for each in corrections:
            corrected.setdefault(each.member, []).append(each)
        statements = tuple(
            Statement(
                account=accounts[member],
                corrections=tuple(corrected.get(member, ())),
                number=number if state == "issued" else None,
            )
            for number, member in enumerate(sorted(accounts, key=in_reading_order), self.ledger.next_number)
        )
        notes = [
            f"{account.member}: {counted(account.filled_readings, 'missing reading')} filled."
            for account in worked.accounts
            if account.filled_readings
        ]
        return MonthStatements(
            month=worked.basis.month,
            statements=statements,
            notes=(*worked.sharing.notes, *notes),
            issued_on=datetime.now(worked.basis.community.zone).date() if state == "issued" else None,
        )

    def _write_pages(self, month: str, pages: Mapping[str, bytes]) -> None:
        members = [page for name, page in pages.items() if name.startswith("members/")]
        files = {**pages, "all-members.html": joined(members, f"Statements of {month}")}
        self.output.write({f"{month}/{name}": page for name, page in files.items()})

    def _write_details(self, worked: Worked) -> None:
        stems = file_stems(worked.basis.members)
        for member, sheet in step_sheets(worked):
            self.output.write({f"{worked.basis.month}/steps/{stems[member]}.csv": to_csv(sheet)})


def _pages(worked: Worked, month: MonthStatements) -> dict[str, bytes]:
    maker, stems = MemberPages(worked, month), file_stems(each.account.member for each in month.statements)
    pages = {f"members/{stems[each.account.member]}.html": maker.page(each) for each in month.statements}
    return {
        name: to_html(page).encode() for name, page in (pages | {"manager.html": manager_page(worked, month)}).items()
    }
