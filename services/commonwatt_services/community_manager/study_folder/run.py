"""One run of the command: read the folder, solve, write the files and say what came of it."""

from pathlib import Path

from commonwatt.cli.running import RESUME_FOLDER, exit_code, run_batch_job
from commonwatt.cli.terminal import own_progress, print_list, print_summary, print_table, progress, tell
from commonwatt.contracts.documents import Document, encode
from commonwatt.contracts.envelope import SOLVED
from commonwatt.operation import load_operation
from commonwatt.reports.page import render
from commonwatt.reports.spreadsheets import to_csv
from commonwatt.reports.words import counted
from commonwatt_services.community_manager.settlement.output import Output
from commonwatt_services.community_manager.study_folder.folder import Choices, Study, read_study
from commonwatt_services.community_manager.study_folder.tables import (
    COMPARISON_HEADINGS,
    comparison_rows,
    failed_days,
    members_sheet,
)

OPERATION = "community-study"
_FILES = {
    "report.html": "the comparison, and a page for each member",
    "bills.csv": "each member's bill under each model",
    "notes.txt": "what is left out or approximated, and how each file was read",
    "result.json": "every figure",
    "request.json": f"to change and give to `commonwatt solve {OPERATION}`",
}


def study_folder(folder: Path, out: Path, choices: Choices, *, on_broker: bool) -> int:
    """Returns the exit code. Raises `Unsettled`."""
    output = Output(out, folder)
    with own_progress() as show_reading:
        study = read_study(folder, choices, show_reading)
    request = study.request
    output.write({"request.json": encode(request) + b"\n", "notes.txt": _notes(study).encode(errors="replace")})
    output.remove_outdated(_FILES.__contains__)  # or a run that is cut short would leave another request's results
    print_list("Notes", "yellow", study.notes, "notes.txt")
    tell(f"Studying {counted(len(request['members']), 'member')} from {request['first_day']} to {request['last_day']}.")
    with progress(in_lines_too=True) as show:
        result, _ = run_batch_job(OPERATION, request, show, resume_dir=out / RESUME_FOLDER, on_broker=on_broker)
    output.write({"result.json": encode(result) + b"\n"})
    if result["status"] in SOLVED:
        output.write({"bills.csv": to_csv(members_sheet(result))})
    output.write({"report.html": render(load_operation(OPERATION), request, result).encode(errors="replace")})
    _summarise(request, result, out)
    return exit_code([result["status"]])


def _notes(study: Study) -> str:
    lines = [*study.notes, *(f"{file}: {note}" for file, notes in study.assumed.items() for note in notes)]
    return "".join(f"{line}\n" for line in lines)


def _summarise(request: Document, result: Document, out: Path) -> None:
    if result["status"] not in SOLVED:
        print_summary(request, result)
        return
    for case in result["cases"]:
        title = case.get("variant") or request["description"]
        print_list(title, "cyan", [f"Totals over {counted(len(result['days']), 'day')}"])
        print_table(COMPARISON_HEADINGS, comparison_rows(case))
    print_list("Days that failed, and count in no model", "red", list(failed_days(request, result)), "result.json")
    print_list("Warnings", "yellow", list(dict.fromkeys(note["message"] for note in result["warnings"])), "result.json")
    print_list("Written", "green", [f"{out / name}: {what}" for name, what in _FILES.items()])
