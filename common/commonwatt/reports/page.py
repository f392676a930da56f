"""The report of a job: the headline, what was missed, the operation's own sections, and how it was checked."""

from collections.abc import Iterator, Sequence
from datetime import tzinfo
from typing import Any

from commonwatt.contracts.envelope import SOLVED, Result
from commonwatt.contracts.reading import clock_for
from commonwatt.errors import Note
from commonwatt.operation import AnyOperation
from commonwatt.reports.content import Page, Remarks, Section, Table, Text, TimeChart, Tone
from commonwatt.reports.markup import to_html
from commonwatt.reports.shortfalls import in_words
from commonwatt.reports.words import counted, moment, number, percent

_WHY_UNSOLVED = {
    "rejected": "The request has a fault, so nothing was worked out. Mend what is listed here, and send it again.",
    "failed": "No answer that can be trusted was found, so none is given.",
    "expired": "The time by which the answer was wanted had passed, so nothing was worked out.",
    "cancelled": "The job was cancelled before it had an answer.",
}


def render(operation: AnyOperation, request_document: dict[str, Any], result: dict[str, Any]) -> str:
    """One HTML file that works offline. A solved result needs its whole request, with every reference resolved."""
    return to_html(page_of(operation, request_document, result))


def page_of(operation: AnyOperation, request_document: dict[str, Any], result: dict[str, Any]) -> Page:
    description = request_document.get("description")
    subtitles = [description] if isinstance(description, str) and description else []
    if result["status"] not in SOLVED:
        answer = Result.model_validate(result)
        errors = Section("Why there is no answer", [Text(_WHY_UNSOLVED[answer.status]), _notes(answer.errors, "fault")])
        sections = [errors, *_warnings(answer), _facts(answer)]
        return Page(operation.title, sections, subtitles=subtitles, badge=answer.status.capitalize(), tone="fault")

    request = operation.read_request({**request_document, "instance_id": result["instance_id"]}, [])
    answer = operation.result_model.model_validate(result)
    zone = clock_for(request_document).zone
    own = operation.report(request, answer)
    return Page(
        operation.title,
        [*_shortfalls(result, zone), *_warnings(answer), *own, _facts(answer)],
        operation.headline(result),
        [*_period(own, zone), *subtitles],
        badge="Solved and audited" if answer.status == "ok" else "Solved and audited, with reservations",
        tone="note" if answer.status == "ok" else "caution",
        zone=zone,
    )


def _period(sections: Sequence[Section], zone: tzinfo) -> Iterator[str]:
    charts = [block for section in sections for block in section.blocks if isinstance(block, TimeChart)]
    if horizons := [chart.horizon for chart in charts if chart.dated]:
        start, end = min(each.start for each in horizons), max(each.end for each in horizons)
        yield f"{moment(start, zone, with_year=True)} to {moment(end, zone, with_year=True)}. Times are in {zone}."


def _shortfalls(result: dict[str, Any], zone: tzinfo) -> Iterator[Section]:
    if sentences := in_words(result, zone):
        yield Section("What could not be met", [Remarks(sentences, "caution")])


def _warnings(answer: Result) -> Iterator[Section]:
    if answer.warnings:
        yield Section("Warnings", [_notes(answer.warnings, "note")])


def _notes(notes: Sequence[Note], tone: Tone) -> Remarks:
    return Remarks(list(map(str, notes)), tone)


def _facts(answer: Result) -> Section:
    stats, audit = answer.stats, answer.audit
    rows = [("Job", answer.instance_id or "without an id"), ("Status", answer.status)]
    if audit:
        verdict = "Passed" if audit.passed else "Failed"
        rows += [
            ("Audit", f"{verdict}. The answer was recomputed from the request, apart from the solver."),
            (counted(len(audit.checks), "check"), ", ".join(check.replace("_", " ") for check in audit.checks)),
            ("Largest residual", f"{audit.largest_residual:.1e}"),
        ]
    if stats.solver:
        rows += [("Solver", stats.solver), ("Gap to the optimum", _gap(stats.gap))]
    rows += [("Time taken", f"{number(stats.seconds, 2)} s"), ("Commonwatt version", stats.version)]
    return Section("About this job", [Table((), rows, text_columns=2)])


def _gap(gap: float | None) -> str:
    if gap is None:
        return "Not proven"
    return "Under 0.001 %, proven" if gap < 1e-5 else f"{percent(gap, 3)} at most, proven"
