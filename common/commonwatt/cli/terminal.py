"""What a person sees. All text goes out as `Text`, so that nothing a user wrote is taken for markup."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from commonwatt.contracts.envelope import SOLVED
from commonwatt.contracts.reading import clock_for
from commonwatt.errors import Note
from commonwatt.operation import load_operation
from commonwatt.runtime.logs import printable

OnLog = Callable[[dict[str, Any]], None]

MOST_LINES = 10
_SECONDS_BETWEEN_LINES = 5
_COLOURS = {"ok": "green", "degraded": "yellow", "warning": "yellow", "info": "", "debug": "dim"}

_stdout, _stderr = Console(), Console(stderr=True)


def tell(message: str, style: str = "") -> None:
    """A remark, on standard error."""
    _stderr.print(_text(message, style), soft_wrap=True)


@contextmanager
def progress(*, in_lines_too: bool = False) -> Iterator[OnLog]:
    """A bar on standard error, if that is a terminal. Word that the job has to wait is shown in any case.

    With `in_lines_too`, anything but a terminal gets a line every few seconds.
    """
    last_line = time.monotonic()
    columns = (BarColumn(20), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    with Progress(
        *columns, console=_stderr, transient=True, redirect_stdout=False, disable=not sys.stderr.isatty()
    ) as bar:
        _stderr.show_cursor(True)  # or a process that is killed would leave it hidden
        task = bar.add_task("Waiting", total=1)

        def show(line: dict[str, Any]) -> None:
            nonlocal last_line
            if in_lines_too and bar.disable and time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
                last_line = time.monotonic()
                tell(f"{line['progress']:4.0%} {line['message']}")
            if line["stage"] == "queue":
                tell(line["message"], "yellow")
            elif line["level"] != "debug":
                bar.update(task, completed=line["progress"], description=printable(line["message"])[:100])

        yield show


@contextmanager
def own_progress() -> Iterator[Callable[[float, str], None]]:
    """For a command's own work, outside any job. It takes the part that is done, and a few words."""
    with progress(in_lines_too=True) as show:
        yield lambda done, words: show({"level": "info", "stage": "command", "progress": done, "message": words})


def print_log_line(line: dict[str, Any], *, with_source: bool = True) -> None:
    parts = [
        _text(f"{line['time'][11:19]}Z", "dim"),
        *([_text(f"{line['worker']} {line['instance_id'] or '-'}", "dim")] if with_source else []),
        _text(f"{line['progress']:4.0%} {line['stage']:<9}", "cyan"),
        _text(line["message"], _COLOURS.get(line["level"], "red")),
    ]
    _stdout.print(Text(" ").join(parts), soft_wrap=True)


def print_summary(request: dict[str, Any], result: dict[str, Any]) -> None:
    status = _text(result["status"], "bold " + _COLOURS.get(result["status"], "red"))
    job = _text(f"job {result['instance_id']}" if result["instance_id"] else "", "dim")
    _stdout.print(_text(f"{result['operation']}:", "bold"), status, job, soft_wrap=True)
    if result["status"] in SOLVED:
        _print_figures(result)
    if result["shortfalls"]:
        from commonwatt.reports.shortfalls import in_words

        print_list("Shortfalls", "yellow", in_words(result, clock_for(request).zone))
    for kind, colour in (("warnings", "yellow"), ("errors", "red")):
        print_list(kind.capitalize(), colour, [str(Note(note["path"], note["message"])) for note in result[kind]])


def _print_figures(result: dict[str, Any]) -> None:
    table = Table.grid(padding=(0, 2), pad_edge=True)
    for justify in ("left", "right", "left"):
        table.add_column(justify=justify, overflow="fold")
    for figure in load_operation(result["operation"]).headline(result):
        table.add_row(_text(figure.label), _text(figure.value, "bold"), _text(figure.note, "dim"))
    _stdout.print(table)
    checks, seconds = len(result["audit"]["checks"]), result["stats"]["seconds"]
    _stdout.print(_text(f"  Solved in {seconds:.1f} s, and passed the audit's {checks} checks.", "dim"))


def print_table(
    headings: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1, *, wrap: bool = False
) -> None:
    """With `wrap`, a cell that is too long goes on in the next line, and nothing is cut off."""
    table = Table(box=None, pad_edge=False)
    for at, heading in enumerate(headings):
        is_text = at < text_columns
        table.add_column(
            _text(heading),
            justify="left" if is_text else "right",
            no_wrap=is_text and not wrap,
            overflow="fold" if wrap else "ellipsis",
        )
    for row in rows:
        table.add_row(*map(_text, row))
    _stdout.print(table)


def print_list(title: str, colour: str, lines: Sequence[str], where_more: str = "--out or --report") -> None:
    if lines:
        _stdout.print(_text(title, f"bold {colour}"))
    for line in lines[:MOST_LINES]:
        _stdout.print(_text(f"  - {line}"), soft_wrap=True)
    if len(lines) > MOST_LINES:
        _stdout.print(_text(f"  and {len(lines) - MOST_LINES} more: see {where_more}", "dim"))


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text), style)
