"""A worker for tests, whose jobs misbehave on request."""

import ctypes
import dataclasses
import logging
import os
import signal
import subprocess
import time
from pathlib import Path
from typing import Any

from commonwatt.contracts.envelope import Request, Result, Shortfall
from commonwatt.contracts.series import Values
from commonwatt.operation import Operation
from commonwatt.reports.content import Figure


class Numbers(Request):
    numbers: Values
    context: dict[str, Any] = {}
    #: Each solve adds its process id to this file.
    trace: str | None = None
    #: The solve goes on until this file exists.
    wait_for: str | None = None
    crashes: int = 0
    hang: bool = False
    padding_bytes: int = 0
    leaked_mib: int = 0
    shortfalls: int = 0
    artifact: str | None = None


class Words(Request):
    words: list[str]


class Total(Result):
    total: float
    padding: str = ""


LEAKED = []


def add_up(request, context):
    LEAKED.append(b"x" * (request.leaked_mib * 2**20))
    if request.hang:
        child = subprocess.Popen(["sleep", "600"])
        Path(request.trace).write_text(f"{os.getpid()}\n{child.pid}\n")
        ctypes.PyDLL(None).sleep(600)  # native code that holds the interpreter's lock
    if request.trace:
        with Path(request.trace).open("a") as trace:
            print(os.getpid(), file=trace)
        if len(Path(request.trace).read_text().split()) <= request.crashes:
            os.kill(os.getpid(), signal.SIGKILL)
    with context.stage("add", 0.5, "Adding up"):
        logging.getLogger("commonwatt.bench").debug("%s BLAS thread", os.environ["OPENBLAS_NUM_THREADS"])
        if context.solver_output:
            ctypes.CDLL(None).puts(b"a line from the solver")
        while request.wait_for and not Path(request.wait_for).exists():
            time.sleep(0.02)
    if request.artifact:
        context.artifacts["note.txt"] = request.artifact.encode()
    shortfall = Shortfall(asset_id="ev", limit="soc_min", time="2026-01-01T00:00:00Z", amount=1, unit="kWh")
    return Total(
        total=request.numbers.values.sum(),
        padding="x" * request.padding_bytes,
        shortfalls=[shortfall] * request.shortfalls,
    )


ADD_UP = Operation(
    name="add-up",
    title="A sum",
    request_model=Numbers,
    result_model=Total,
    default_time_limit_seconds=60,
    solve=add_up,
    audit=lambda request, result, auditor: auditor.equal("sum", "total", result.total, sum(request.numbers.values)),
    example=lambda: {"instance_id": "example", "numbers": 1},
    headline=lambda result: [Figure("Total", f"{result['total']:g}")],
    report=lambda request, result: [],
)
COUNT_WORDS = dataclasses.replace(
    ADD_UP,
    name="count-words",
    request_model=Words,
    solve=lambda request, context: Total(total=len(request.words)),
    audit=lambda request, result, auditor: auditor.equal("count", "total", result.total, len(request.words)),
)
