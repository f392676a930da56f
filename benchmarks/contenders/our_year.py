"""`household-year` from the request's bytes to the result's: both runs, the audit and all hourly series."""

import commonwatt
from commonwatt.contracts.documents import decode, encode


def run(body):
    result = commonwatt.solve("household-year", decode(body))
    encode(result)
    if result["status"] != "ok":
        raise RuntimeError(f"The result is {result['status']}: {result['errors'] or result['shortfalls'][:1]}")
    runs = {"ref": result["reference"], "opt": result["optimum"]}
    totals = {mode: run["totals"] | {"cost_eur": run["cost_eur"]} for mode, run in runs.items()}
    return {"cost_eur": result["optimum"]["cost_eur"], "totals": totals}
