"""One process per job, in its own process group, so that a stuck solver and its children can be killed."""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Generator, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection

from commonwatt.context import Event
from commonwatt.operation import module_of, operations_of
from commonwatt.runtime.archive import Answer
from commonwatt.runtime.attempt import Allowance, Attempt, Identity, Report
from commonwatt.runtime.broker import POLL_SECONDS, Message
from commonwatt.runtime.limits import TRANSFER_SECONDS
from commonwatt.runtime.memory_watch import MemoryWatch, be_first_to_go
from commonwatt.runtime.settings import Settings
from commonwatt.runtime.store import StoreError
from commonwatt.runtime.threads import use_one_thread


class Crashed(Exception):
    """The process ended without an answer."""


class Overran(Exception):
    """The process was killed for taking too long."""


class Outgrew(Exception):
    """The process was killed for taking too much memory."""


class JobProcesses:
    """Forks each job from a server that has the worker's operations loaded."""

    def __init__(self, worker: str, settings: Settings) -> None:
        self._worker, self._settings = worker, settings
        use_one_thread()
        os.environ["PYTHONSAFEPATH"] = "1"  # or the server would import whatever lies in the working directory
        self._forks = multiprocessing.get_context("forkserver")
        modules = [module_of(operation) for operation in operations_of(worker)]
        if "commonwatt.cli" in sys.modules:  # each job's process imports the script that started the worker
            modules.append("commonwatt.cli")
        self._forks.set_forkserver_preload([*modules, __name__, "commonwatt.runtime.preload"])
        first = self._forks.Process()  # so that the first job does not pay for the imports
        first.start()
        first.join()

    def run(self, message: Message) -> Generator[Identity | Event | Answer | None, None, None]:
        """Yields what the job reports, or None while it is silent, and last its answer.

        Raises `Crashed`, `Overran`, `Outgrew` or `StoreError`. However it ends, no process is left.
        """
        reports, sender = self._forks.Pipe(duplex=False)
        process = self._forks.Process(target=_main, args=(self._worker, self._settings, message, sender))
        with reports:
            with sender:
                try:
                    process.start()
                except (OSError, EOFError) as error:
                    raise Crashed(f"could not be started ({error})") from None
            assert process.pid
            watch = MemoryWatch(process.pid, self._settings.job_memory_mib)
            try:
                with watch:
                    yield from _follow(process, reports)
            except Crashed:
                if watch.has_killed:
                    raise Outgrew(
                        f"The job was killed for using more than {self._settings.job_memory_mib:,} MiB of memory. "
                        "Split the job, or raise COMMONWATT_JOB_MEMORY_MIB."
                    ) from None
                raise
            finally:
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.kill()  # it may not have had its own group yet
                process.join()
                process.close()


def _follow(
    process: multiprocessing.process.BaseProcess, reports: Connection
) -> Iterator[Identity | Event | Answer | None]:
    step, deadline = "reading its request", time.monotonic() + TRANSFER_SECONDS
    while time.monotonic() < deadline:
        was_alive = process.is_alive()
        if not reports.poll(POLL_SECONDS):
            if not was_alive:  # and a child of it holds the pipe open
                raise Crashed(_ending(process.exitcode))
            yield None
            continue
        try:
            report: Report = reports.recv()
        except (EOFError, OSError):
            process.join(1)
            raise Crashed(_ending(process.exitcode)) from None
        if isinstance(report, StoreError):
            raise report
        if isinstance(report, Allowance):
            step, deadline = report.step, time.monotonic() + report.seconds
            continue
        yield report
        if isinstance(report, Answer):
            return
    raise Overran(f"The job was killed while {step}, past its time limit. Raise the limit, or split the job.")


def _ending(exit_code: int | None) -> str:
    if exit_code is not None and exit_code < 0:
        return f"was ended by signal {-exit_code} ({signal.strsignal(-exit_code)})"
    return f"ended with exit code {exit_code}"


def _main(worker: str, settings: Settings, message: Message, sender: Connection) -> None:
    os.setsid()
    be_first_to_go()
    threading.Thread(target=_end_with_the_worker, daemon=True).start()
    one_at_a_time = threading.Lock()

    def report(news: Report) -> None:
        with one_at_a_time:
            sender.send(news)

    outcome: Answer | StoreError
    try:
        outcome = Attempt(worker, settings, message, report).run()
    except StoreError as error:
        outcome = error
    # The worker kills this process as soon as it has the outcome, so Python's and the solvers' lines go out first.
    with suppress(OSError):
        sys.stdout.flush()
        ctypes.CDLL(None).fflush(None)
    report(outcome)


def _end_with_the_worker() -> None:
    if worker := multiprocessing.parent_process():
        worker.join()
        os.killpg(0, signal.SIGKILL)
