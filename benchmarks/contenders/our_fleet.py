"""`fleet-simulation` from the request's bytes to the result's, with tuning, the tables and the audit."""

import io
import time

import pandas as pd

from commonwatt.context import Context
from commonwatt.contracts.documents import decode, encode
from commonwatt.job import run_job
from commonwatt.operation import load_operation


def run(body):
    context, began = Context(), time.perf_counter()
    result = run_job(load_operation("fleet-simulation"), decode(body), context)
    encode(result)
    if result["status"] != "ok":
        raise RuntimeError(f"The result is {result['status']}: {result['errors'] or result['warnings']}")
    seconds = time.perf_counter() - began
    table = pd.read_parquet(io.BytesIO(context.artifacts["buildings.parquet"]))
    balance = result["fleet"]["controlled"]["balance"]
    came_kwh = balance.pop("heat_kwh") + balance.pop("gains_kwh")
    return {
        "kwh": dict(zip(table["id"], table["controlled_electricity_kwh"], strict=True)),
        "wall_seconds": seconds,
        "imbalance": abs(sum(balance.values()) / came_kwh - 1),
        "yearly_heat": result["yearly_heat"],
    }
