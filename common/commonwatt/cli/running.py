"""From a request's file to the result's JSON, summary and report, wherever the job itself runs."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from commonwatt.batches.pool import usable_cores
from commonwatt.cli.arguments import UsageError
from commonwatt.cli.terminal import OnLog, print_summary, progress, tell
from commonwatt.context import Context
from commonwatt.contracts.documents import MAX_REQUEST_BYTES, Document, decode, encode, instance_id_of
from commonwatt.contracts.envelope import SOLVED
from commonwatt.errors import Rejected
from commonwatt.files.artifacts import names_json, read_json, write_artifacts
from commonwatt.job import run_job, unsolved, with_instance_id
from commonwatt.operation import load_operation
from commonwatt.runtime.children import running_children
from commonwatt.runtime.logs import log_line
from commonwatt.runtime.references import artifact_resolver, file_references, resolve

if TYPE_CHECKING:
    from commonwatt.runtime.fetch import Fetcher
    from commonwatt.runtime.settings import Settings
    from commonwatt.runtime.store import Store

Runner = Callable[[str, Document, OnLog], Document]

#: Within a batch command's `--out`.
RESUME_FOLDER = "resume"
_EXIT_CODES = {"ok": 0, "degraded": 0, "rejected": 2}


def exit_code(statuses: Iterable[str]) -> int:
    """Our own failure comes before a fault in what was asked."""
    codes = {_EXIT_CODES.get(status, 1) for status in statuses}
    return 1 if 1 in codes else max(codes, default=0)


def run_file(operation: str, file: str, runner: Runner, out: Path | None, report: Path | None) -> int:
    """Returns the exit code."""
    request: Document = {}
    try:
        request = with_instance_id(decode(_read(file)))
        read_named_files(request, Path(file).parent)
        with progress() as on_log:
            result = runner(operation, request, on_log)
    except Rejected as rejection:
        result = unsolved("rejected", instance_id_of(request), operation, rejection.notes)
    return hand_over(request, result, out, report)


def read_named_files(request: Document, folder: Path) -> None:
    """Puts each `{file}` and `{file, column}` in place. Raises `Rejected`."""
    tables = []
    for parent, key, path in file_references(request):
        if names_json(parent[key]):
            parent[key] = read_json(parent[key], folder, path)
        else:
            tables.append((parent, key, path))
    if tables:
        from commonwatt.files.series import put_in_place

        put_in_place(request, tables, folder, tell)


def hand_over(request: Document, result: Document, out: Path | None, report: Path | None) -> int:
    """Prints the result, writes the files that were asked for, and returns the exit code."""
    if out:
        out.write_bytes(encode(result) + b"\n")
    if out or sys.stdout.isatty():
        print_summary(request, result)
    else:
        print_json(result)
    if report:
        write_report(report, request, result)
    return exit_code([result["status"]])


def in_process(operation: str, request: Document, on_log: OnLog, artifacts_dir: Path | None = None) -> Document:
    result, artifacts = run_batch_job(operation, request, on_log, resume_dir=None)
    if result["status"] in SOLVED and artifacts_dir:
        result["artifacts"] = keep_artifacts(artifacts_dir, artifacts)
    elif result["status"] in SOLVED and any(name.endswith(".model.json") for name in artifacts):
        tell("To keep the trained model as a file, give --artifacts DIR.")
    return result


def keep_artifacts(folder: Path, artifacts: Mapping[str, bytes]) -> dict[str, str]:
    urls = write_artifacts(folder, artifacts)
    tell(f"Written to {folder}: {', '.join(urls)}" if urls else "The job made no artifacts.")
    return urls


def run_batch_job(
    operation: str,
    request: Document,
    on_log: OnLog,
    *,
    resume_dir: Path | None,
    on_broker: bool = False,
    processes: int | None = None,
) -> tuple[Document, dict[str, bytes]]:
    """Run a job here, and its children as `batch_context` does. Returns its result and its artifacts."""
    request = with_instance_id(request)
    with batch_context(
        operation, instance_id_of(request), on_log, resume_dir=resume_dir, on_broker=on_broker, processes=processes
    ) as context:
        result = run_job(load_operation(operation), resolve(request, _fetcher), context)
    return result, context.artifacts


@contextmanager
def batch_context(
    operation: str,
    instance_id: str | None,
    on_log: OnLog,
    *,
    resume_dir: Path | None,
    on_broker: bool = False,
    processes: int | None = None,
) -> Iterator[Context]:
    """A context whose `run` uses all cores or the broker. A command that needs no parent job calls that itself.

    Children's results are kept in `resume_dir`, and serve any later job that asks the same, whatever its id.
    """
    if processes is not None and processes < 1:
        raise UsageError(f"{processes} processes cannot run a job. Give 1 or more.")
    context = Context(
        listener=lambda event: on_log(log_line("in-process", instance_id, operation, event)), instance_id=instance_id
    )
    context.with_artifacts = artifact_resolver(_fetcher)
    with running_children(
        context,
        processes=processes or usable_cores(),
        kept_in=(_store_in(resume_dir), "children") if resume_dir else None,
        broker=_settings() if on_broker else None,
    ):
        yield context


def write_report(path: Path, request: Document, result: Document) -> None:
    from commonwatt.reports.page import render

    if result["status"] in SOLVED:
        try:
            request = resolve(request, _fetcher)
        except Rejected as rejection:
            raise OSError(
                f"The report needs the whole request, which only the worker could read. {rejection}"
            ) from None
    path.write_text(render(load_operation(result["operation"]), request, result), encoding="utf-8")
    tell(f"The report is in {path}")


def print_json(document: object, indent: int | None = None) -> None:
    sys.stdout.buffer.write(encode(document, indent=indent) + b"\n")
    sys.stdout.buffer.flush()


def _read(file: str) -> bytes:
    """One byte past the limit is enough to refuse it."""
    if file == "-":
        return sys.stdin.buffer.read(MAX_REQUEST_BYTES + 1)
    try:
        with Path(file).open("rb") as stream:
            return stream.read(MAX_REQUEST_BYTES + 1)
    except OSError as error:
        raise UsageError(f"{file} cannot be read: {error.strerror}. `commonwatt example` prints a request.") from None


def _fetcher() -> "Fetcher":
    from commonwatt.runtime.fetch import Fetcher

    return Fetcher(_settings())


def _settings() -> "Settings":
    from commonwatt.runtime.settings import load_settings

    return load_settings()


def _store_in(folder: Path) -> "Store":
    from commonwatt.runtime.store import FolderStore

    store = FolderStore(folder)
    store.check(create=True)
    return store
