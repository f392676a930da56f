"""`household-year` against a Pyomo LP, and against FLEX's own results.

python -m benchmarks.household_year FLEX_DATA [--peer-on 13 19]
"""

import argparse
import json
from pathlib import Path

from benchmarks.flex_scenarios import deviations, flex_requests
from benchmarks.measuring import machine_description, markdown_table, measure

HEADER = ("Scenario", "Off FLEX by at most", "CPU s", "MiB", "Pyomo CPU s", "Pyomo MiB", "Faster", "Costs differ by")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with input/, additions/, scenarios.csv and expected.csv")
    parser.add_argument("--peer-on", type=int, nargs="*", help="the scenarios that Pyomo solves too; all by default")
    options = parser.parse_args()
    print(machine_description(["numpy", "scipy", "pyomo", "highspy"]), markdown_table(HEADER, []), sep="\n\n")
    for number, request in flex_requests(options.data).items():
        request |= {"instance_id": "benchmark", "hourly": True}
        bodies = json.dumps(request).encode(), json.dumps(request | {"hours": 48}).encode()
        ours = measure("benchmarks.contenders.our_year", *bodies)
        off = [deviations(options.data, number, mode, totals) for mode, totals in ours.answer["totals"].items()]
        worst = max(max(each.values()) for each in off)
        cells = [str(number), f"{100 * worst:.3f} %", f"{ours.cpu_seconds:.2f}", f"{ours.peak_mib:.0f}"]
        if options.peer_on is None or number in options.peer_on:
            peer = measure("benchmarks.contenders.pyomo_year", *bodies)
            cells += [f"{peer.cpu_seconds:.1f}", f"{peer.peak_mib:.0f}", f"{peer.cpu_seconds / ours.cpu_seconds:.1f} x"]
            cells.append(f"{100 * abs(ours.answer['cost_eur'] / peer.answer['cost_eur'] - 1):.4f} %")
        print(f"| {' | '.join(cells + [''] * (len(HEADER) - len(cells)))} |", flush=True)


if __name__ == "__main__":
    main()
