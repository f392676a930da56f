"""1,000 runs of `flexibility-adoption` to 2050 against one: `python -m benchmarks.adoption`."""

import json
import sys

from benchmarks.measuring import machine_description, markdown_table, measure
from commonwatt_services.dso_flexibility.adoption.example import example

RUNS, MOST_RATIO, MOST_MIB = 1000, 100, 1024


def main() -> bool:
    many = example() | {"start_year": 2023, "history": [], "step_years": None, "runs": RUNS}
    single, rows, is_met = json.dumps(many | {"uncertain": []}).encode(), [], True
    warm_up = json.dumps(many | {"end_year": 2024, "runs": 100}).encode()
    for name, whole_job in (("The simulation alone", False), ("The whole job", True)):
        one, all_runs = (
            measure("benchmarks.contenders.our_adoption", body, warm_up, whole_job=whole_job)
            for body in (single, json.dumps(many).encode())
        )
        ratio = all_runs.cpu_seconds / one.cpu_seconds
        is_met &= (one.answer["runs"], all_runs.answer["runs"]) == (1, RUNS)
        is_met &= ratio <= MOST_RATIO and all_runs.peak_mib < MOST_MIB
        rows.append(
            [name, f"{one.cpu_seconds:.3f}", f"{all_runs.cpu_seconds:.2f}", f"{ratio:.0f}", f"{all_runs.peak_mib:.0f}"]
        )
    print(markdown_table(["Timed", "One run, CPU s", "1,000 runs, CPU s", "Ratio", "Peak MiB"], rows))
    print(f"The target is {'met' if is_met else 'NOT met'}. {machine_description(['numpy'])}")
    return is_met


if __name__ == "__main__":
    sys.exit(not main())
