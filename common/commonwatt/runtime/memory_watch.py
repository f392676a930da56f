"""Hold a job's process to a cap on its resident memory.

A limit on address space would count what libraries only reserve, and native code that is refused memory aborts or
spins.
"""

import threading
from contextlib import suppress
from pathlib import Path
from typing import Self

import psutil

#: A process fills some tens of MiB in this time at most.
LOOK_SECONDS = 0.01


class MemoryWatch:
    """Looks from a thread of its own, since the worker's loop may be waiting for a server."""

    def __init__(self, pid: int, cap_mib: float | None) -> None:
        self._pid, self._cap_mib = pid, cap_mib
        self._ended = threading.Event()
        self.has_killed = False

    def __enter__(self) -> Self:
        if self._cap_mib is not None:
            threading.Thread(target=self._watch, args=(self._cap_mib * 2**20,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()

    def _watch(self, cap_bytes: float) -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(self._pid)
            while not self._ended.wait(LOOK_SECONDS):
                if process.memory_info().rss > cap_bytes:
                    self.has_killed = True
                    process.kill()
                    return


def be_first_to_go() -> None:
    """When the machine itself runs out of memory, Linux should end this process, and not its worker."""
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")
