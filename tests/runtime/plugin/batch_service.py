"""A worker for tests, whose jobs run a batch of others."""

import dataclasses
from typing import Any

from bench_service import ADD_UP, Total

from commonwatt.contracts.envelope import Request, Result


class Batch(Request):
    operations: str | list[str] = "add-up"
    requests: list[dict[str, Any]]


class Results(Result):
    results: list[dict[str, Any]]


def run_batch(request, context):
    context.artifacts["count.txt"] = str(len(request.requests)).encode()
    return Results(results=context.run(request.operations, request.requests))


def hurry(request, context):
    """Is cut short unless it has 20 s."""
    return Total(total=context.seconds_left(), status="ok" if context.seconds_left() > 20 else "degraded")


RUN_BATCH = dataclasses.replace(
    ADD_UP,
    name="run-batch",
    request_model=Batch,
    result_model=Results,
    solve=run_batch,
    audit=lambda request, result, auditor: auditor.equal("count", "all", len(result.results), len(request.requests)),
)
HURRY = dataclasses.replace(
    ADD_UP,
    name="hurry",
    request_model=Request,
    solve=hurry,
    audit=lambda request, result, auditor: auditor.equal("time", "left", float(result.total > 0), 1),
)
