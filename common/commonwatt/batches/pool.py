"""Warm processes that solve children side by side.

The standard library's pools lose every job in hand when one process dies, and cannot kill one that overruns.
"""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from commonwatt.batches.child import Child, Outcome, solved_here, too_late, unanswered

_PR_SET_PDEATHSIG = 1


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pool:
    """A `Runner`. Its processes start when they are first needed, and last until it is closed."""

    def __init__(self, processes: int, grace_seconds: float) -> None:
        self._most, self._grace_seconds = processes, grace_seconds
        self._idle: list[_PoolProcess] = []

    def __call__(self, children: Sequence[Child], deadline: float) -> Generator[Outcome, None, None]:
        waiting = deque(children)
        busy: dict[object, tuple[_PoolProcess, Child]] = {}
        try:
            done: list[Outcome] = []
            while waiting or busy or done:
                while waiting and len(busy) < self._most:
                    child = waiting.popleft()
                    if time.monotonic() >= deadline:
                        done.append(too_late(child))
                        continue
                    process = self._free_process()
                    busy[process.pipe] = process, child
                    with suppress(OSError):  # reading from it tells how it ended
                        process.pipe.send((child, deadline))
                yield from done  # only now, so that no process waits for the caller
                done = self._collect(busy, deadline + self._grace_seconds) if busy else []
        finally:
            for process, _ in busy.values():
                process.end()

    def close(self) -> None:
        while self._idle:
            self._idle.pop().end()

    def _free_process(self) -> "_PoolProcess":
        while self._idle:
            process = self._idle.pop()
            if process.is_alive():
                return process
            process.end()
        return _PoolProcess()

    def _collect(self, busy: dict[object, tuple["_PoolProcess", Child]], kill_at: float) -> list[Outcome]:
        done = []
        for pipe in wait([process.pipe for process, _ in busy.values()], min(max(kill_at - time.monotonic(), 0), 60)):
            process, child = busy.pop(pipe)
            try:
                done.append(Outcome(child, *process.pipe.recv()))
                self._idle.append(process)
            except (EOFError, OSError):
                message = f"The job's process crashed, with exit code {process.end()}. Please report it."
                done.append(unanswered(child, "failed", message))
        while busy and time.monotonic() >= kill_at:
            process, child = busy.popitem()[1]
            process.end()
            done.append(unanswered(child, "failed", "The job was killed past its parent's time limit. Raise that."))
        return done


class _PoolProcess:
    def __init__(self) -> None:
        spawning = multiprocessing.get_context("spawn")  # the parent has threads, so a fork is not safe
        self.pipe, far_end = spawning.Pipe()
        self._process = spawning.Process(target=_main, args=(far_end,), daemon=True)
        with far_end:
            self._process.start()

    def is_alive(self) -> bool:
        return self._process.is_alive()

    def end(self) -> int | None:
        """Returns its exit code."""
        self._process.kill()
        self._process.join()
        exit_code = self._process.exitcode
        self._process.close()
        self.pipe.close()
        return exit_code


def _main(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    if sys.platform == "linux":  # native code that holds the interpreter's lock would keep that thread from running
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    with suppress(EOFError, OSError):
        while True:
            outcome = solved_here(*pipe.recv())
            pipe.send((outcome.result, outcome.is_final))


def _end_with_the_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
