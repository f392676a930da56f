"""`household-year` against a Pyomo LP, and against FLEX's own results.

python -m benchmarks.household_year FLEX_DATA [--scenarios 13 19] [--peer-on 19] [--method simplex]
"""

import argparse
import json
import sys
from pathlib import Path

from benchmarks.flex_scenarios import deviations, flex_requests
from benchmarks.measuring import Measurement, MeasurementFailed, machine_description, markdown_table, measure

HEADER = ("Scenario", "Off FLEX by at most", "CPU s", "MiB", "Pyomo CPU s", "Pyomo MiB", "Faster", "Costs differ by")


def _beside_peer(ours: Measurement, bodies: tuple[bytes, bytes], method: str) -> list[str]:
    try:
        peer = measure("benchmarks.contenders.pyomo_year", *bodies, method=method)
    except MeasurementFailed as failure:
        print(failure, file=sys.stderr)
        return ["no answer"]
    faster, apart = peer.cpu_seconds / ours.cpu_seconds, abs(ours.answer["cost_eur"] / peer.answer["cost_eur"] - 1)
    return [f"{peer.cpu_seconds:.1f}", f"{peer.peak_mib:.0f}", f"{faster:.1f} x", f"{100 * apart:.4f} %"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with input/, additions/, scenarios.csv and expected.csv")
    parser.add_argument("--peer-on", type=int, nargs="*", help="the scenarios that Pyomo solves too; all by default")
    parser.add_argument("--method", choices=["simplex", "ipm"], default="ipm", help="of the peer's HiGHS")
    parser.add_argument("--scenarios", type=int, nargs="*", help="all by default")
    options = parser.parse_args()
    print(machine_description(["numpy", "scipy", "pyomo", "highspy"]), markdown_table(HEADER, []), sep="\n\n")
    for number, request in flex_requests(options.data).items():
        if options.scenarios and number not in options.scenarios:
            continue
        request |= {"instance_id": "benchmark", "hourly": True}
        bodies = json.dumps(request).encode(), json.dumps(request | {"hours": 48}).encode()
        ours = measure("benchmarks.contenders.our_year", *bodies)
        off = [deviations(options.data, number, mode, totals) for mode, totals in ours.answer["totals"].items()]
        worst = max(max(each.values()) for each in off)
        cells = [str(number), f"{100 * worst:.3f} %", f"{ours.cpu_seconds:.2f}", f"{ours.peak_mib:.0f}"]
        if options.peer_on is None or number in options.peer_on:
            cells += _beside_peer(ours, bodies, options.method)
        print(f"| {' | '.join(cells + [''] * (len(HEADER) - len(cells)))} |", flush=True)


if __name__ == "__main__":
    main()
