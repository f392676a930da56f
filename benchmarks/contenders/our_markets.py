"""Commonwatt's auction and peer-to-peer trading, from the request's bytes to those of the audited result."""

import time
from typing import Any

import commonwatt
from commonwatt.contracts.documents import decode, encode
from commonwatt.contracts.envelope import SOLVED


def run(body: bytes) -> dict[str, Any]:
    started = time.monotonic()
    request = decode(body)
    decode_seconds = time.monotonic() - started
    is_auction = "orders" in request
    result = commonwatt.solve("market-clearing" if is_auction else "p2p-dispatch", request)
    if result["status"] not in SOLVED or result["shortfalls"]:
        raise RuntimeError(f"The result is {result['status']}: {(result['errors'] or result['shortfalls'])[:3]}")
    started = time.monotonic()
    encode(result)
    stats = result["stats"]
    return {
        "value_eur": result["statistics"]["social_welfare"] if is_auction else result["objective_values"]["total_cost"],
        "gap": stats["gap"],
        "stopped": result["status"] != "ok",
        "solver": stats["solver"],
        "seconds_by_stage": {
            "decode": decode_seconds,
            **stats["seconds_by_stage"],
            "encode": time.monotonic() - started,
        },
    }
