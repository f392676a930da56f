"""Replay live control on the 17 measured homes, and print how it does as Markdown."""

import argparse
import statistics
import sys
from collections import Counter
from functools import partial
from pathlib import Path

import commonwatt
from benchmarks.live.faults import with_faults
from benchmarks.live.replay import Replay
from benchmarks.live.street import read_street
from benchmarks.measuring import machine_description, markdown_table
from benchmarks.production_site import OPERATION, Row

MOST_ABOVE_ONE_PLAN, MOST_MOVED, MOST_FOR_STEADINESS = 0.02, 0.5, 0.01
ROWS = ("perfect", "steady", "faults")


def main() -> None:
    given = _arguments()
    street, solve = read_street(given.data, given.step_minutes, given.days), partial(commonwatt.solve, OPERATION)
    rows, replays = [], []
    if "perfect" in given.rows:
        replays.append(rolling := Replay(street, solve).rolling())
        whole = Replay(street, solve).at_once()
        ours_eur, best_eur = rolling.plant.bill_eur(), whole.plant.bill_eur()
        measured = f"{ours_eur:.2f} against {best_eur:.2f} EUR: {100 * (ours_eur / best_eur - 1):+.2f} %"
        is_met = ours_eur <= best_eur * (1 + MOST_ABOVE_ONE_PLAN)
        rows.append(Row("With perfect knowledge, against one plan for it all", measured, "within 2 %", is_met))
    if "steady" in given.rows:
        replays.append(free := Replay(street, solve, is_noisy=True).rolling())
        for price in given.replan_costs:
            replays.append(held := Replay(street, solve, is_noisy=True, replan_cost_eur_per_kwh=price).rolling())
            moved, dearer = held.moved_kwh / free.moved_kwh, held.plant.bill_eur() / free.plant.bill_eur() - 1
            rows.append(
                Row(
                    f"With noisy forecasts, kWh moved between plans at {price:g} EUR/kWh",
                    f"{held.moved_kwh:,.0f} against {free.moved_kwh:,.0f}: {100 * moved:.0f} %, "
                    f"for {100 * dearer:+.2f} % of the bill",
                    "half, for under 1 %",
                    moved <= MOST_MOVED and dearer < MOST_FOR_STEADINESS,
                )
            )
    seconds = [each for replay in replays for each in replay.seconds]
    if "faults" in given.rows:
        row, replay = with_faults(street, given.allowed_seconds)
        rows.append(row)
        replays.append(replay)
    broken = sum((replay.plant.broken_limits() for replay in replays), Counter())
    rows.insert(0, Row(f"Limits broken, in {len(replays)} replays", str(dict(broken) or "none"), "none", not broken))
    cells = ([row.work, row.measured, f"{row.target}: {'met' if row.is_met else '**not met**'}"] for row in rows)
    print(markdown_table(["Work", "Measured", "Target"], cells))
    if seconds:
        print(f"\nA plan took {statistics.median(seconds):.2f} s in the median, and {max(seconds):.1f} s at most.")
    print(f"\n{machine_description(['piqp', 'highspy'])}")
    if broken:
        sys.exit("The benchmark FAILED. A limit was broken.")


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.live", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with households/, prices/ and weather/")
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=ROWS)
    parser.add_argument("--step-minutes", type=int, choices=(15, 30, 60), default=60)
    parser.add_argument("--days", type=int, default=7)
    parser.add_argument("--replan-costs", type=float, nargs="+", default=[0.002, 0.01], help="EUR per kWh")
    parser.add_argument("--allowed-seconds", type=float, default=6, help="from each request to its answer_by")
    return parser.parse_args()


if __name__ == "__main__":
    main()
