"""CPU time and peak memory of one function, in a child process of its own and on one thread."""

import gc
import importlib
import json
import os
import platform
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

#: A run is repeated until the runs have taken this long together, or there are this many.
ENOUGH_CPU_SECONDS, ENOUGH_RUNS = 8.0, 25

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "POLARS_MAX_THREADS",
)


class MeasurementFailed(Exception):
    pass


@dataclass(frozen=True)
class Measurement:
    #: Of the median run, in user and system mode.
    cpu_seconds: float
    #: The process's resident memory, imports included, up to the end of the first timed run.
    peak_mib: float
    runs: int
    #: What the median run returned.
    answer: dict[str, Any]


def measure(module: str, body: bytes, warm_up_body: bytes, **options: Any) -> Measurement:
    """Times `run(body, **options)` of a module, which returns JSON data.

    An untimed run on `warm_up_body` comes first, so that no import is counted, however late it happens.
    """
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "body").write_bytes(body)
        (folder / "warm-up").write_bytes(warm_up_body)
        child = subprocess.run(
            [sys.executable, "-m", __name__, module, name, json.dumps(options)],
            cwd=Path(__file__).resolve().parents[1],
            env=os.environ | dict.fromkeys(_THREAD_VARIABLES, "1"),
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        )
        if child.returncode:
            raise MeasurementFailed(f"{module} ended with the code {child.returncode}:\n{child.stderr[-3000:]}")
        return Measurement(**json.loads((folder / "measurement").read_text()))


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (header, ["---"] * len(header), *rows))


def machine_description(packages: Iterable[str]) -> str:
    """The hardware, and the versions of those packages that are installed."""
    processor = _system_field("/proc/cpuinfo", "model name") or platform.processor() or platform.machine()
    memory_gib = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    versions = [f"{name} {found.version}" for name in packages for found in list(metadata.distributions(name=name))[:1]]
    forced_kernel = os.environ.get("OPENBLAS_CORETYPE")
    return (
        f"{processor}, {os.cpu_count()} cores, {memory_gib:.0f} GiB, {platform.system()} on {platform.machine()}. "
        f"Python {platform.python_version()}, {', '.join(versions)}."
        + (f" OPENBLAS_CORETYPE holds OpenBLAS to its {forced_kernel} kernel." if forced_kernel else "")
    )


def _system_field(path: str, name: str) -> str | None:
    lines = Path(path).read_text().splitlines() if Path(path).exists() else []
    return next((line.partition(":")[2].strip() for line in lines if line.startswith(name)), None)


def _peak_mib() -> float:
    # On Linux, ru_maxrss starts from the parent's memory, and VmHWM does not.
    if peak := _system_field("/proc/self/status", "VmHWM"):
        return int(peak.removesuffix("kB")) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def _measure_here(module: str, folder: Path, options: Mapping[str, Any]) -> Measurement:
    run, body = importlib.import_module(module).run, (folder / "body").read_bytes()
    run((folder / "warm-up").read_bytes(), **options)

    def timed() -> tuple[float, dict[str, Any]]:
        gc.collect()
        started = time.process_time()
        answer = run(body, **options)
        return time.process_time() - started, answer

    runs = [timed()]
    peak_mib = _peak_mib()
    while len(runs) < ENOUGH_RUNS and sum(seconds for seconds, _ in runs) < ENOUGH_CPU_SECONDS:
        runs.append(timed())
    cpu_seconds, answer = sorted(runs, key=lambda each: each[0])[(len(runs) - 1) // 2]
    return Measurement(cpu_seconds, peak_mib, len(runs), answer)


if __name__ == "__main__":
    _module, _folder, _options = sys.argv[1:]
    _measurement = _measure_here(_module, Path(_folder), json.loads(_options))
    Path(_folder, "measurement").write_text(json.dumps(asdict(_measurement)))
