"""The time and the memory that a command takes, with every process that it starts."""

import os
import resource
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from benchmarks.measuring import _THREAD_VARIABLES, MeasurementFailed

_SAMPLE_SECONDS = 0.2


@dataclass(frozen=True)
class TreeUse:
    wall_seconds: float
    cpu_seconds: float
    #: The part of it in the command's own process.
    root_cpu_seconds: float
    #: The highest sum of resident memory. Pages that processes share count for each of them.
    peak_mib: float


def use_of(command: Sequence[str]) -> TreeUse:
    started, reaped_seconds = time.perf_counter(), _reaped_cpu_seconds()
    cpu_seconds: dict[psutil.Process, float] = {}
    peak_bytes = 0
    environment = os.environ | dict.fromkeys(_THREAD_VARIABLES, "1")
    with subprocess.Popen(command, cwd=Path(__file__).resolve().parents[2], env=environment) as child:
        root = psutil.Process(child.pid)
        while child.returncode is None:
            resident_bytes = 0
            for process in [root, *root.children(recursive=True)]:
                with suppress(psutil.NoSuchProcess):
                    cpu_seconds[process] = sum(process.cpu_times()[:2])
                    resident_bytes += process.memory_info().rss
            peak_bytes = max(peak_bytes, resident_bytes)
            with suppress(subprocess.TimeoutExpired):
                child.wait(_SAMPLE_SECONDS)
    if child.returncode:
        raise MeasurementFailed(f"{' '.join(command)} ended with the code {child.returncode}.")
    # The kernel's count misses processes that nobody waits for, and the samples miss each one's last moments.
    total_seconds = max(_reaped_cpu_seconds() - reaped_seconds, sum(cpu_seconds.values()))
    return TreeUse(time.perf_counter() - started, total_seconds, cpu_seconds[root], peak_bytes / 2**20)


def _reaped_cpu_seconds() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
