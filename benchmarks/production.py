"""Run real workers on a private RabbitMQ and SeaweedFS, and print what they lose and cost as Markdown.

A missed target is reported in the table. A lost job, or a job with two results, also ends the command with an error.
The rows `overhead` and `throughput` need two idle cores.
"""

import argparse
import sys

from benchmarks import production_endurance as endurance
from benchmarks import production_ratios as ratios
from benchmarks.measuring import MeasurementFailed, machine_description, markdown_table
from benchmarks.production_site import private_site
from commonwatt.runtime.threads import use_one_thread

ROWS = {
    "faults": lambda site, given: endurance.faults(site, given.jobs, given.kills, given.restarts, given.seed),
    "memory": lambda site, given: endurance.memory(site, given.jobs),
    "overhead": lambda site, given: ratios.overhead(site, given.round_trips),
    "throughput": lambda site, given: ratios.throughput(site, given.days),
}


def main() -> None:
    given = _arguments()
    use_one_thread()
    try:
        with private_site() as site:
            rows = {name: ROWS[name](site.for_row(name), given) for name in dict.fromkeys(given.rows)}
    except MeasurementFailed as failure:
        sys.exit(f"The benchmark FAILED. {failure}")
    cells = (
        [row.work, row.measured, f"{row.target}: {'met' if row.is_met else '**not met**'}"] for row in rows.values()
    )
    print(markdown_table(["Work", "Measured", "Target"], cells))
    print(f"\n{machine_description(['pika', 'boto3'])}")
    if "faults" in rows and not rows["faults"].is_met:
        sys.exit("The benchmark FAILED. A job was lost, or has two results.")


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.production", description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS), help="(default: all)")
    for flag, default, least, meaning in (
        ("--jobs", 2000, 10, "one-home jobs, for faults and for memory"),
        ("--kills", 20, 0, "of a worker, for faults"),
        ("--restarts", 2, 0, "of the broker, for faults"),
        ("--round-trips", 100, 1, "of each kind, for overhead"),
        ("--days", 80, 2, "of 20 homes, for throughput"),
        ("--seed", 1, 0, "of the faults' order and moments"),
    ):

        def count(text: str, least: int = least) -> int:
            if int(text) < least:
                raise argparse.ArgumentTypeError(f"{text} is too few. Give {least} or more.")
            return int(text)

        parser.add_argument(flag, type=count, default=default, metavar="N", help=f"{meaning} (default: {default})")
    return parser.parse_args()


if __name__ == "__main__":
    main()
