"""The dispatch benchmark's measurements as Markdown."""

from collections.abc import Mapping, Sequence

from benchmarks.dispatch_targets import PLAIN_DAY, Row, Run
from benchmarks.measuring import Measurement, machine_description, markdown_table
from benchmarks.tables import figure_cells, ratio_cell, seconds_cell, stages_table, verdict_cell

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
        sections += [f"## Time by stage: {PLAIN_DAY.work}", stages_table(measured[PLAIN_DAY][0])]
    return "\n\n".join(sections)


def _targets_table(rows: Sequence[Row], measured: Measured) -> str:
    def cells(row: Row) -> list[str]:
        ours = measured[row.ours][0]
        other = measured[row.other][0] if row.other in measured else None
        comparison = [seconds_cell(other.cpu_seconds), ratio_cell(ours, other)] if other else ["skipped", "-"]
        verdicts = [verdict_cell(target, ours, other) for target in (row.must_reach, row.aim)]
        return [row.ours.work, *figure_cells(ours), str(row.other), *comparison, *verdicts]

    header = ["Work", "CPU s", "Peak MiB", "Proven gap", "Compared with", "Its CPU s", "Ratio", "Must reach", "Aim"]
    return markdown_table(header, map(cells, rows))


def _runs_table(measured: Measured) -> str:
    return markdown_table(
        ["Run", "Solver", "CPU s", "Peak MiB", "Proven gap", "Runs", "Bill, EUR"],
        (
            [str(run), each.answer["solver"], *figure_cells(each), str(each.runs), f"{each.answer['cost_eur']:.4f}"]
            for run, measurements in measured.items()
            for each in measurements
        ),
    )
