"""Jobs run in a process with its own process group, so that a stuck solver and its children can be killed.

A fork costs a small job a quarter more time, in page faults and new connections. So a process that came through its
job unharmed, and has not grown, takes the next one too.
"""

import ctypes
import faulthandler
import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Generator, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection

import psutil

from commonwatt.context import Event
from commonwatt.operation import module_of, operations_of
from commonwatt.runtime.archive import Answer
from commonwatt.runtime.attempt import Allowance, Attempt, Identity, Report, Rescuable
from commonwatt.runtime.broker import POLL_SECONDS, Message
from commonwatt.runtime.limits import TRANSFER_SECONDS
from commonwatt.runtime.logs import log_to_standard_error
from commonwatt.runtime.memory_watch import MemoryWatch, be_first_to_go
from commonwatt.runtime.settings import Settings
from commonwatt.runtime.store import StoreError
from commonwatt.runtime.threads import use_one_thread

News = Identity | Event | Rescuable | Answer | None

#: A process is replaced after this many jobs, or once it holds this much more than its server.
MOST_JOBS, MOST_GROWTH_MIB = 100, 96


class Crashed(Exception):
    """The process ended without an answer."""


class Overran(Exception):
    """The process was killed for taking too long."""


class Outgrew(Exception):
    """The process was killed for taking too much memory."""


class JobProcesses:
    """Forks them from a server that has the worker's operations loaded."""

    def __init__(self, worker: str, settings: Settings) -> None:
        self._worker, self._settings = worker, settings
        use_one_thread()
        os.environ["PYTHONSAFEPATH"] = "1"  # or the server would import whatever lies in the working directory
        modules = [module_of(operation) for operation in operations_of(worker)]
        if "commonwatt.cli" in sys.modules:  # each job's process imports the script that started the worker
            modules.append("commonwatt.cli")
        modules.append("commonwatt.runtime.kept_children")
        if settings.child_jobs == "broker":
            modules.append("commonwatt.runtime.broker_children")
        multiprocessing.set_forkserver_preload([*modules, __name__, "commonwatt.runtime.preload"])
        self._idle: _JobProcess | None = _JobProcess(worker, settings)  # so that no job pays for the imports

    def close(self) -> None:
        if self._idle:
            self._idle.end()
        self._idle = None

    def run(self, message: Message, *, is_rescue: bool = False) -> Generator[News, None, None]:
        """Yields what the job reports, or None while it is silent, and last its answer.

        Raises `Crashed`, `Overran`, `Outgrew` or `StoreError`. However it ends, nothing of the job goes on running.
        """
        if self._idle and not self._idle.process.is_alive():
            self.close()
        runner, self._idle = self._idle or _JobProcess(self._worker, self._settings), None
        watch = MemoryWatch(runner.pid, self._settings.job_memory_mib)
        try:
            with watch:
                runner.take(message, is_rescue)
                for report in _follow(runner.process, runner.pipe):
                    if isinstance(report, Answer) and report.status != "failed" and runner.is_fit():
                        self._idle = runner
                    yield report
        except Crashed:
            if watch.has_killed:
                raise Outgrew(
                    f"The job was killed for using more than {self._settings.job_memory_mib:,} MiB of memory. "
                    "Split the job, or raise COMMONWATT_JOB_MEMORY_MIB."
                ) from None
            raise
        finally:
            if self._idle is not runner:
                runner.end()


class _JobProcess:
    def __init__(self, worker: str, settings: Settings) -> None:
        forks = multiprocessing.get_context("forkserver")
        self.pipe, far_end = forks.Pipe()
        self.process = forks.Process(target=_main, args=(worker, settings, far_end))
        with far_end:
            try:
                self.process.start()
            except (OSError, EOFError) as error:
                self.pipe.close()
                raise Crashed(f"could not be started ({error})") from None
        assert self.process.pid
        self.pid, self._jobs = self.process.pid, 0

    def take(self, message: Message, is_rescue: bool) -> None:
        self._jobs += 1
        with suppress(OSError):  # following it tells how it ended
            self.pipe.send((message, is_rescue))

    def is_fit(self) -> bool:
        """For another job."""
        try:
            itself = psutil.Process(self.pid)
            growth_bytes = itself.memory_info().rss - psutil.Process(itself.ppid()).memory_info().rss
            return self._jobs < MOST_JOBS and growth_bytes < MOST_GROWTH_MIB * 2**20
        except psutil.Error:
            return False

    def end(self) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.pid, signal.SIGKILL)
        self.process.kill()  # it may not have had its own group yet
        self.process.join()
        self.process.close()
        self.pipe.close()


def _follow(process: multiprocessing.process.BaseProcess, reports: Connection) -> Iterator[News]:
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
        if isinstance(report, Rescuable):
            deadline = min(deadline, time.monotonic() + report.seconds)
        yield report
        if isinstance(report, Answer):
            return
    raise Overran(f"The job was killed while {step}, past its time limit. Raise the limit, or split the job.")


def _ending(exit_code: int | None) -> str:
    if exit_code is not None and exit_code < 0:
        return f"was ended by signal {-exit_code} ({signal.strsignal(-exit_code)})"
    return f"ended with exit code {exit_code}"


def _main(worker: str, settings: Settings, pipe: Connection) -> None:
    os.setsid()
    be_first_to_go()
    threading.Thread(target=_end_with_the_worker, daemon=True).start()
    faulthandler.enable()
    log_to_standard_error(logging.DEBUG)
    one_at_a_time = threading.Lock()

    def report(news: Report) -> None:
        with one_at_a_time:
            pipe.send(news)

    with suppress(EOFError):
        while True:
            message, is_rescue = pipe.recv()
            report(_outcome(Attempt(worker, settings, message, report, is_rescue)))
            del message  # an idle process should not hold a large body


def _outcome(attempt: Attempt) -> Answer | StoreError:
    try:
        return attempt.run()
    except StoreError as error:
        return error
    finally:
        # The process may be killed as soon as the worker has this, so Python's and the solvers' lines go out first.
        with suppress(OSError):
            sys.stdout.flush()
            ctypes.CDLL(None).fflush(None)


def _end_with_the_worker() -> None:
    if worker := multiprocessing.parent_process():
        worker.join()
        os.killpg(0, signal.SIGKILL)
