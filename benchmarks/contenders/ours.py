"""Commonwatt, from the request's bytes to the audited result."""

import time
from typing import Any

import commonwatt
from commonwatt.contracts.documents import decode
from commonwatt.contracts.envelope import SOLVED


def run(body: bytes) -> dict[str, Any]:
    started = time.monotonic()
    request = decode(body)
    decode_seconds = time.monotonic() - started
    result = commonwatt.solve("community-dispatch", request)
    if result["status"] not in SOLVED or result["shortfalls"]:
        raise RuntimeError(f"The result is {result['status']}: {(result['errors'] or result['shortfalls'])[:3]}")
    stats = result["stats"]
    return {
        "cost_eur": result["cost_eur"],
        "gap": stats["gap"],
        "solver": stats["solver"] + ("" if result["status"] == "ok" else ", stopped by the time limit"),
        "seconds_by_stage": {"decode": decode_seconds, **stats["seconds_by_stage"]},
    }
