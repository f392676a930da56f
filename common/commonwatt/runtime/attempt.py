"""One attempt at a job, from its bytes to its stored result. All of it runs in the job's own process."""

import dataclasses
import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from commonwatt.context import Context, Event
from commonwatt.contracts.documents import Document, decode, encode, instance_id_of
from commonwatt.contracts.envelope import SOLVED
from commonwatt.errors import Note, Rejected
from commonwatt.job import run_job, unsolved
from commonwatt.operation import load_operation
from commonwatt.runtime.archive import DIGEST, Answer, Archive, digest_of
from commonwatt.runtime.broker import Message
from commonwatt.runtime.children import running_children
from commonwatt.runtime.fetch import Fetcher
from commonwatt.runtime.limits import MAX_DELIVERIES, TRANSFER_SECONDS
from commonwatt.runtime.references import artifact_resolver, resolve
from commonwatt.runtime.routing import fitting_operation, named_operation
from commonwatt.runtime.settings import Settings
from commonwatt.runtime.states import States
from commonwatt.runtime.store import StoreError, open_store


@dataclass(frozen=True)
class Identity:
    """What is known of the job so far."""

    instance_id: str | None = None
    operation: str | None = None
    #: Whether it has a result, which a cancel mark no longer changes.
    is_decided: bool = False


@dataclass(frozen=True)
class Allowance:
    """Kill the process if it is still at this step after so many seconds."""

    step: str
    seconds: float


@dataclass(frozen=True)
class Rescuable:
    """The job can answer without its solver, and should be made to if it has not after this time."""

    seconds: float


Report = Rescuable | Identity | Allowance | Event | Answer | StoreError

GIVEN_UP = Note(
    "",
    f"The job was taken {MAX_DELIVERIES} times, and each time its worker was lost. It is kept in the dead-letter "
    "queue. Check the workers' memory, then send it again.",
)
CANCELLED = Note("", "The job was cancelled. Send it again to have it solved.")


class Attempt:
    def __init__(
        self, worker: str, settings: Settings, message: Message, report: Callable[[Report], None], is_rescue: bool
    ) -> None:
        self._worker, self._settings, self._message, self._report = worker, settings, message, report
        self._archive = Archive(open_store(settings))
        self._identity = Identity()
        self._context = Context(
            listener=report,
            watchdog=lambda seconds: report(Rescuable(seconds)),
            is_rescue=is_rescue,
            solver_output=True,
            max_time_limit_seconds=settings.max_time_limit_seconds,
            with_artifacts=artifact_resolver(lambda: Fetcher(settings)),
        )

    def run(self) -> Answer:
        """Raises `StoreError`."""
        try:
            operation, request = self._read()
        except Rejected as rejection:
            self._context.log(f"Rejected: {rejection}", "warning")
            result = unsolved("rejected", self._identity.instance_id, self._identity.operation, rejection.notes)
            return self._archive.answer(result, self._message.body)

        instance_id, digest = self._identity.instance_id, digest_of(request)
        stored = self._archive.solved(instance_id) if instance_id else None
        if stored:
            self._identify(is_decided=True)
            self._context.log("This id is already solved")
        elif instance_id and States(self._archive.store).is_cancelled(instance_id, self._message):
            stored = unsolved("cancelled", instance_id, operation, [CANCELLED])
        elif self._message.earlier_deliveries >= MAX_DELIVERIES:
            stored = unsolved("failed", instance_id, operation, [GIVEN_UP])
        else:
            stored = self._solve(operation, request, digest)

        if stored["status"] in SOLVED and (stored["operation"], stored[DIGEST]) != (operation, digest):
            message = f"{instance_id!r} is already solved, for another request. Give this one a new id."
            stored = unsolved("rejected", instance_id, operation, [Note("instance_id", message)])
        return self._archive.answer(stored, encode(request))

    def _read(self) -> tuple[str, Document]:
        _print_to(Path(os.devnull))  # and not to the log of the job before
        document = decode(self._message.body)
        self._identify(instance_id=instance_id_of(document))
        self._open_log()
        operation = named_operation(self._worker, (self._message.routing_key, self._message.type))
        self._identify(operation=operation)
        request = resolve(document, lambda: Fetcher(self._settings))
        operation = operation or fitting_operation(self._worker, request)
        self._identify(operation=operation)
        return operation, request

    def _solve(self, name: str, request: Document, digest: str) -> Document:
        operation = load_operation(name)

        def solve(model: Any, context: Context) -> Any:
            self._report(Allowance("solving", context.seconds_left() + self._settings.kill_grace_seconds))
            return operation.solve(model, context)

        settings, instance_id = self._settings, self._identity.instance_id
        with running_children(
            self._context,
            processes=settings.child_processes,
            grace_seconds=settings.kill_grace_seconds / 2,  # the rest is for the parent to answer in
            kept_in=(self._archive.store, f"{instance_id}/children") if instance_id else None,
            broker=settings if settings.child_jobs == "broker" else None,
            own_worker=self._worker,
        ):
            result = run_job(dataclasses.replace(operation, solve=solve), request, self._context)
        self._identify(is_decided=True)
        self._report(Allowance("storing its result", TRANSFER_SECONDS))
        if result["status"] not in SOLVED:
            return result
        for pause_seconds in (1, 3):  # a moment's trouble with the store should not cost a solve
            try:
                return self._archive.keep_solved(result, digest, self._context.artifacts)
            except StoreError as error:
                self._context.log(str(error), "warning")
                time.sleep(pause_seconds)
        return self._archive.keep_solved(result, digest, self._context.artifacts)

    def _identify(self, **known: Any) -> None:
        self._identity = dataclasses.replace(self._identity, **known)
        self._report(self._identity)

    def _open_log(self) -> None:
        """Send all that this process prints, the solver's lines included, to the job's log file."""
        folder = self._settings.log_dir / (self._identity.instance_id or "_unnamed")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            _print_to(folder / "job.log")
        except OSError as error:
            self._context.log(f"No debug log is kept: {error}", "warning")


def _print_to(path: Path) -> None:
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o666)
    for stream in (1, 2):
        os.dup2(descriptor, stream)
    os.close(descriptor)
