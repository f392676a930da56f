"""The search over all signals against predicting each whole: `python -m benchmarks.ripple_search ORACLE_FILE`."""

import sys
from pathlib import Path
from typing import Any

from benchmarks.measuring import machine_description, markdown_table, measure
from benchmarks.ripple_workload import body_of

TARGET = 3
_WAYS: dict[str, tuple[str, dict[str, Any]]] = {
    "Our search": ("ripple_ours", {"is_first": False}),
    "Our search, the first of a process": ("ripple_ours", {"is_first": True}),
    "Whole, by our oracle": ("ripple_whole", {"predictor": "oracle"}),
    "Whole, by LightGBM": ("ripple_whole", {"predictor": "lightgbm"}),
}


def main(oracle: Path) -> bool:
    """Whether all chose alike, and even our first search met the target against LightGBM's own time."""
    rows, is_met = [], True
    for kind in ("heat_pumps", "boilers"):
        bodies = body_of(oracle, kind), body_of(oracle, kind, max_switches=2)
        runs = [measure(f"benchmarks.contenders.{module}", *bodies, **options) for module, options in _WAYS.values()]
        ours, first, _, peer = runs
        for name, run in zip(_WAYS, runs, strict=True):
            is_same = run.answer["blocks"] == ours.answer["blocks"]
            is_met &= is_same and abs(run.answer["saving_eur"] - ours.answer["saving_eur"]) < 1e-6
            figures = f"{run.cpu_seconds:.3f}", f"{run.cpu_seconds / ours.cpu_seconds:.1f}", f"{run.peak_mib:.0f}"
            rows.append([kind, name, *figures, str(run.answer["blocks"]), f"{run.answer['saving_eur']:.6f}"])
        is_met &= peer.answer["lightgbm_seconds"] >= TARGET * first.cpu_seconds
        print(
            f"{kind}: LightGBM itself took {peer.answer['lightgbm_seconds']:.1f} s for {peer.answer['rows']:,.0f} rows"
        )
    print(markdown_table(["Group", "Way", "CPU s", "x ours", "Peak MiB", "Blocks", "Saving, EUR"], rows))
    print(f"The target is {'met' if is_met else 'NOT met'}. {machine_description(['lightgbm', 'numba', 'numpy'])}")
    return is_met


if __name__ == "__main__":
    sys.exit(not main(Path(sys.argv[1])))
