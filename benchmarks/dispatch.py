"""Time community dispatch against PyPSA and the published MILP, and print the results as Markdown.

A missed target is reported in the table. A run that fails, or a bill that differs from a peer's, ends the command with
an error.
"""

import argparse
import sys
from importlib.util import find_spec

from benchmarks.dispatch_report import Measured, report
from benchmarks.dispatch_targets import OURS, ROWS, Run
from benchmarks.measuring import Measurement, MeasurementFailed
from benchmarks.workload import community_day
from commonwatt.contracts.documents import encode

BILL_TOLERANCE = 0.001


def main() -> None:
    arguments = _arguments()
    rows = [row for row in ROWS if row.name in arguments.rows]
    runs = _runs_needed([run for row in rows for run in (row.ours, row.other)], arguments.skip_slow_peers)
    packages = {run.contender.package for run in runs}
    if missing := sorted(name for name in packages if name and not find_spec(name)):
        sys.exit(f"These rows need {' and '.join(missing)}. Run: pip install --editable '.[benchmarks]'")
    measured: dict[Run, list[Measurement]] = {}
    try:
        for run in runs:
            measured[run] = _measure_each_method(run, arguments.seed)
            check_bills(run, measured)
    except MeasurementFailed as failure:
        sys.exit(f"The benchmark FAILED. {failure}")
    print(report(rows, measured, arguments.seed))


def check_bills(run: Run, measured: Measured) -> None:
    our_eur = measured[Run(OURS, run.homes, run.variant)][0].answer["cost_eur"]
    for each in measured[run]:
        if not abs(each.answer["cost_eur"] - our_eur) <= BILL_TOLERANCE * abs(our_eur):
            raise MeasurementFailed(
                f"The bills differ by more than {100 * BILL_TOLERANCE:g} %: {run} gives {each.answer['cost_eur']:.4f} "
                f"EUR with {each.answer['solver']}, and Commonwatt {our_eur:.4f} EUR."
            )


def _arguments() -> argparse.Namespace:
    names = list(dict.fromkeys(row.name for row in ROWS))
    parser = argparse.ArgumentParser(prog="python -m benchmarks.dispatch", description=__doc__)
    parser.add_argument(
        "--rows",
        nargs="+",
        choices=names,
        default=names,
        metavar="ROW",
        help=f"any of {', '.join(names)} (default: all)",
    )
    parser.add_argument("--skip-slow-peers", action="store_true", help="leave out the peers on 100 homes")
    parser.add_argument("--seed", type=int, default=1, help="of the generated day (default: 1)")
    return parser.parse_args()


def _runs_needed(compared: list[Run], skip_slow_peers: bool) -> list[Run]:
    """Each once, and each peer after our run on the same work, whose bill it must match."""
    kept = [run for run in compared if not (skip_slow_peers and run.is_slow_peer)]
    return list(dict.fromkeys(each for run in kept for each in (Run(OURS, run.homes, run.variant), run)))


def _measure_each_method(run: Run, seed: int) -> list[Measurement]:
    body, warm_up_body = encode(community_day(run.homes, run.variant, seed)), encode(community_day(1, "plain", seed))
    return run.contender.measure_each_method(str(run), body, warm_up_body)


if __name__ == "__main__":
    main()
