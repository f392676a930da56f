"""One run of the command: read the folder, solve a few scenarios at a time, and write their tables as they come."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from commonwatt import __version__
from commonwatt.batches.pool import usable_cores
from commonwatt.cli.arguments import UsageError
from commonwatt.cli.running import batch_context, exit_code
from commonwatt.cli.terminal import own_progress, print_list, tell
from commonwatt.context import Context
from commonwatt.contracts.documents import Document, encode
from commonwatt.contracts.envelope import SOLVED
from commonwatt.errors import Note, Rejected, shown
from commonwatt.files.options import Unreadable
from commonwatt.operation import load_operation
from commonwatt.reports.shortfalls import in_words
from commonwatt.reports.words import counted
from commonwatt_services.household_operation.year_tables.folder import Folder
from commonwatt_services.household_operation.year_tables.output import SUMMARY, Output, report_names
from commonwatt_services.household_operation.year_tables.scenario import Scenario
from commonwatt_services.household_operation.year_tables.summary import Outcome, print_outcomes, summary_csv, worded
from commonwatt_services.household_operation.year_tables.tables import tables_of

OPERATION = "household-year"
#: A request takes about 4 MB, so only so many are held at once.
BATCH_PER_PROCESS, BATCH_ON_BROKER = 8, 32


@dataclass(frozen=True)
class Choices:
    like_flex: bool = False
    #: All, if empty.
    scenario_ids: Sequence[int] = ()
    reports: bool = False
    on_broker: bool = False
    processes: int | None = None
    decimal: str | None = None


def run_folder(path: Path, out: Path, choices: Choices) -> int:
    """Returns the exit code."""
    try:
        folder = Folder(path, choices.decimal)
    except (Rejected, Unreadable) as error:
        raise UsageError(str(error)) from None
    if unknown := sorted(set(choices.scenario_ids) - set(folder.scenario_ids)):
        known = shown(", ".join(map(str, folder.scenario_ids)))
        raise UsageError(f"There is no scenario {unknown[0]} in {path}. Use one of {known}.")
    if not folder.scenario_ids:
        raise UsageError(worded(folder.nameless)[0])
    run = _Run(folder, Output(out), choices)
    try:
        with own_progress() as show:
            run.solve(show)
    finally:  # a run that is cut short leaves the tables of what it has solved
        run.finish()
    outcomes = {at: run.outcomes[at] for at in run.wanted}
    nameless = [] if choices.scenario_ids else folder.nameless
    print_outcomes(outcomes)
    print_list("Rows that name no scenario", "red", worded(nameless), "these again, once they are mended")
    print_list("Notes", "yellow", list(folder.notes), "these again, once they are mended")
    written = [f"{out / SUMMARY}: each scenario's status, costs and messages"]
    if solved := sum(bool(each.tables) for each in run.outcomes.values()):
        written.append(f"{out / 'OperationResult_*.csv'}: FLEX's tables, for {counted(solved, 'scenario')}")
        written += [f"{out / 'Report_S*.html'}: the reports"] if choices.reports else []
    print_list("Written", "green", written)
    return exit_code([*(each.status for each in outcomes.values()), *("rejected" for _ in nameless)])


class _Run:
    def __init__(self, folder: Folder, output: Output, choices: Choices) -> None:
        self.output, self._folder, self._choices = output, folder, choices
        self.wanted = sorted(set(choices.scenario_ids)) or folder.scenario_ids
        self.outcomes: dict[int, Outcome] = {}

    def finish(self) -> None:
        """Scenarios of an earlier run keep their rows in the tables for all, if their inputs are the same."""
        for scenario_id in set(self._folder.scenario_ids) - set(self.outcomes):
            with suppress(Rejected, TypeError):
                if earlier := self.output.earlier(scenario_id, lambda at: self._read(at).request):
                    self.outcomes[scenario_id] = Outcome(**earlier)
        self.output.merge([at for at, each in sorted(self.outcomes.items()) if each.tables])
        self.output.write(SUMMARY, [summary_csv(self.outcomes)])

    def solve(self, show: Callable[[float, str], None]) -> None:
        choices = self._choices
        size = BATCH_ON_BROKER if choices.on_broker else BATCH_PER_PROCESS * (choices.processes or usable_cores())

        def show_progress() -> None:
            done, count = len(self.outcomes), len(self.wanted)
            show(done / count, f"{done:,} of {counted(count, 'scenario')} done")

        def pass_on(line: Document) -> None:
            tell(line["message"], "yellow")

        with batch_context(
            OPERATION,
            f"{OPERATION}-{__version__}".replace("+", "."),  # the same in a rerun, which so collects jobs left running
            pass_on,
            resume_dir=self.output.resume_dir,
            on_broker=choices.on_broker,
            processes=1 if len(self.wanted) == 1 and choices.processes is None else choices.processes,
        ) as context:
            tell(f"Working out {counted(len(self.wanted), 'scenario')}.")
            for first in range(0, len(self.wanted), size):
                self._solve_batch(context, self.wanted[first : first + size], show_progress)

    def _read(self, scenario_id: int) -> Scenario:
        return Scenario(self._folder, scenario_id, like_flex=self._choices.like_flex)

    def _solve_batch(self, context: Context, ids: Sequence[int], show_progress: Callable[[], None]) -> None:
        batch: list[tuple[int, Scenario]] = []
        for scenario_id in ids:
            try:
                batch.append((scenario_id, self._read(scenario_id)))
            except Rejected as rejection:
                self.output.clear(scenario_id)
                self.outcomes[scenario_id] = Outcome("rejected", errors=worded(rejection.notes))
        show_progress()

        def take(index: int, result: Document) -> None:
            self._write(*batch[index], result)
            show_progress()

        context.run(OPERATION, [scenario.request for _, scenario in batch], on_result=take, keep_results=False)

    def _write(self, scenario_id: int, scenario: Scenario, result: Document) -> None:
        has_report = (self.output.path / report_names(scenario_id)[0]).exists()
        self.output.clear(scenario_id)
        errors, warnings = (
            worded([scenario.placed(Note(**note)) for note in result[kind]]) for kind in ("errors", "warnings")
        )
        outcome = Outcome(result["status"], errors=errors, warnings=warnings)
        if result["status"] in SOLVED:
            amounts = (result["reference"]["cost_eur"], (result["optimum"] or {}).get("cost_eur"), result["saving_eur"])
            outcome = Outcome(result["status"], amounts, errors, in_words(result), warnings)
            for name, content in tables_of(scenario_id, result):
                self.output.write(name, [content])
                outcome.tables.append(name)
            self.output.sign(scenario_id, scenario.request, asdict(outcome))
        self.outcomes[scenario_id] = outcome
        if self._choices.reports or has_report:
            from commonwatt.reports.page import render

            request = {"description": f"Scenario {scenario_id}"} | scenario.request
            page, request_file = report_names(scenario_id)
            self.output.write(request_file, [encode(request), b"\n"])
            self.output.write(page, [render(load_operation(OPERATION), request, result).encode(errors="replace")])
