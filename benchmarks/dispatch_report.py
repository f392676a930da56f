"""The dispatch benchmark's measurements as Markdown."""

from collections.abc import Mapping, Sequence

from benchmarks.dispatch_targets import PLAIN_DAY, Row, Run, Target
from benchmarks.measuring import Measurement, machine_description, markdown_table

#: For each run, one measurement per method, the fastest first.
Measured = Mapping[Run, Sequence[Measurement]]

_PACKAGES = ("commonwatt", "numpy", "scipy", "pydantic", "piqp", "highspy", "pypsa", "linopy", "pyomo")
_NOTES = """\
- The work is generated (seed {seed}): 96 steps, with load, PV, battery, EV and heat pump in every home.
- Times are CPU seconds on one thread, in a warm process, from the request's JSON bytes on. Imports are not counted.
  Short runs are repeated, and the median is shown. Memory is the peak of the whole process, imports included.
- The peers solve the cost stage only. Commonwatt also validates the request, runs the device-term stage, works out the
  reference bills, audits the plan and writes the result.
- Each peer runs with HiGHS's simplex and with its interior point, and the faster counts. The MILP has HiGHS's ZI
  rounding switched on, without which it takes several times as long.
- Machine: {machine}"""


def report(rows: Sequence[Row], measured: Measured, seed: int) -> str:
    sections = [
        "## Dispatch against its targets",
        _targets_table(rows, measured),
        _NOTES.format(seed=seed, machine=machine_description(_PACKAGES)),
        "## Every measurement",
        _runs_table(measured),
    ]
    if PLAIN_DAY in measured:
        sections += [f"## Time by stage: {PLAIN_DAY.work}", _stages_table(measured[PLAIN_DAY][0])]
    return "\n\n".join(sections)


def _targets_table(rows: Sequence[Row], measured: Measured) -> str:
    def cells(row: Row) -> list[str]:
        ours = measured[row.ours][0]
        other = measured[row.other][0] if row.other in measured else None
        comparison = [_seconds(other.cpu_seconds), _ratio(ours, other)] if other else ["skipped", "-"]
        verdicts = [_verdict(target, ours, other) for target in (row.must_reach, row.aim)]
        return [row.ours.work, *_figures(ours), str(row.other), *comparison, *verdicts]

    header = ["Work", "CPU s", "Peak MiB", "Proven gap", "Compared with", "Its CPU s", "Ratio", "Must reach", "Aim"]
    return markdown_table(header, map(cells, rows))


def _runs_table(measured: Measured) -> str:
    return markdown_table(
        ["Run", "Solver", "CPU s", "Peak MiB", "Proven gap", "Runs", "Bill, EUR"],
        (
            [str(run), each.answer["solver"], *_figures(each), str(each.runs), f"{each.answer['cost_eur']:.4f}"]
            for run, measurements in measured.items()
            for each in measurements
        ),
    )


def _stages_table(ours: Measurement) -> str:
    seconds_by_stage = ours.answer["seconds_by_stage"]
    total_seconds = sum(seconds_by_stage.values())
    return markdown_table(
        ["Stage", "Wall-clock s", "Share"],
        (
            [name, f"{seconds:.3f}", f"{100 * seconds / total_seconds:.0f} %"]
            for name, seconds in seconds_by_stage.items()
        ),
    )


def _figures(measurement: Measurement) -> list[str]:
    gap = measurement.answer["gap"]
    gap_text = "-" if gap is None else f"{100 * gap:.3f} %"
    return [_seconds(measurement.cpu_seconds), f"{measurement.peak_mib:,.0f}", gap_text]


def _seconds(seconds: float) -> str:
    return f"{seconds:.4f}" if seconds < 0.1 else f"{seconds:.2f}"


def _ratio(ours: Measurement, other: Measurement) -> str:
    ratio = ours.cpu_seconds / other.cpu_seconds
    return f"{1 / ratio:.2f} x faster" if ratio < 1 else f"{ratio:.2f} x the time"


def _verdict(target: Target | None, ours: Measurement, other: Measurement | None) -> str:
    if target is None:
        return "-"
    words = {True: "met", False: "**not met**", None: "not measured"}
    return f"{target}: {words[target.is_met(ours, other)]}"
