"""Run the community study on a year of the 17 measured homes, and print its time and memory as Markdown."""

import argparse
import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import machine_description, markdown_table, measure
from benchmarks.study import ours
from benchmarks.study.homes import YEAR_DAYS, study_request
from benchmarks.study.process_tree import use_of
from commonwatt.cli.running import write_report
from commonwatt.contracts.documents import encode

MOST_OVERHEAD, MOST_MIB, LEAST_SPEED_UP, MOST_BILL_DIFFERENCE = 1.3, 2048, 5, 0.005
ROWS = ("models", "pypsa")
METHODS = ("simplex", "interior point")
#: What plans each home alone, for the bills with no community.
ALONE_OPERATION = "household-dispatch"


def main() -> None:
    given = _arguments()
    rows = []
    if "models" in given.rows:
        rows += _all_models(given.data, given.days, given.report)
    if "pypsa" in given.rows:
        rows += _against_pypsa(given.data, given.days, given.methods)
    print(markdown_table(["Work", "Measured", "Target"], rows))
    print(f"\n{machine_description(['piqp', 'highspy', 'pypsa'])}")


def _verdict(target: str, is_met: bool) -> str:
    return f"{target}: {'met' if is_met else '**not met**'}"


def _all_models(data: Path, days: int, report: Path | None) -> Iterator[list[str]]:
    request = study_request(data, days)
    with tempfile.TemporaryDirectory() as name:
        Path(name, "request.json").write_bytes(encode(request))
        use = use_of([sys.executable, "-m", ours.__name__, name])
        result = json.loads(Path(name, "result.json").read_bytes())
        kept_bytes = sum(file.stat().st_size for file in Path(name, "resume").rglob("*") if file.is_file())
    if report:
        write_report(report, request, result)
    own_seconds, work = ours.solved(result)["stats"]["child_seconds"], f"Five models, {days} days"
    yield [f"{work}: days worked out", str(len(result["days"])), _verdict("all", len(result["days"]) == days)]
    for clock, seconds in (("wall clock", use.wall_seconds), ("CPU of all processes", use.cpu_seconds)):
        measured = f"{seconds:,.1f} s, which is {seconds / own_seconds:.2f} x its operations' {own_seconds:,.1f} s"
        yield [f"{work}: {clock}", measured, _verdict(f"{MOST_OVERHEAD} x", seconds <= MOST_OVERHEAD * own_seconds)]
    yield [f"{work}: CPU of the study's own process", f"{use.root_cpu_seconds:,.1f} s", ""]
    yield [f"{work}: memory", f"{use.peak_mib:,.0f} MiB", _verdict("under 2 GiB", use.peak_mib < MOST_MIB)]
    yield [f"{work}: resume folder", f"{kept_bytes / 2**20:,.0f} MiB", ""]


def _against_pypsa(data: Path, days: int, methods: list[str]) -> Iterator[list[str]]:
    body, warm_up = (encode(study_request(data, each) | {"models": ["centralised"]}) for each in (days, 1))
    own = measure(ours.__name__, body, warm_up)
    peers = {method: measure("benchmarks.study.pypsa_rolling", body, warm_up, method=method) for method in methods}
    method, peer = min(peers.items(), key=lambda each: each[1].cpu_seconds)

    def compared(seconds: float) -> str:
        return f"{seconds:,.1f} CPU s against {peer.cpu_seconds:,.1f}: {peer.cpu_seconds / seconds:.1f} x faster"

    is_met = peer.cpu_seconds >= LEAST_SPEED_UP * own.cpu_seconds
    work = f"`centralised`, {days} days, against PyPSA ({method})"
    yield [work, compared(own.cpu_seconds), _verdict(f"{LEAST_SPEED_UP} x", is_met)]
    alone_seconds = own.answer["cpu_seconds_by_operation"][ALONE_OPERATION]
    yield ["The same, less the plans of each home alone", compared(own.cpu_seconds - alone_seconds), ""]
    own_eur, peer_eur = own.answer["bill_eur"], peer.answer["bill_eur"]
    difference = (own_eur - peer_eur) / abs(peer_eur)
    measured = f"{own_eur:,.2f} against {peer_eur:,.2f} EUR: {100 * difference:+.2f} %"
    yield ["Their bills", measured, _verdict("within 0.5 %", abs(difference) <= MOST_BILL_DIFFERENCE)]


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.study", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with households/, prices/ and weather/")
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=ROWS)
    parser.add_argument("--days", type=int, default=YEAR_DAYS, help="from 1 January")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS, help="PyPSA's. The faster counts")
    parser.add_argument("--report", type=Path, metavar="FILE", help="write the five models' report as HTML")
    given = parser.parse_args()
    if not 1 <= given.days <= YEAR_DAYS:
        parser.error(f"--days is {given.days}. Give 1 to {YEAR_DAYS}.")
    if given.report and "models" not in given.rows:
        parser.error("The report comes from the row `models`. Add it to --rows.")
    if given.report and not given.report.parent.is_dir():
        parser.error(f"There is no folder {given.report.parent} for the report. Make it first.")
    return given


if __name__ == "__main__":
    main()
