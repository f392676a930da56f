"""The markets benchmark's measurements as Markdown."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from benchmarks.market_targets import OURS, Work
from benchmarks.measuring import Measurement, machine_description, markdown_table
from benchmarks.tables import figure_cells, ratio_cell, seconds_cell, stages_table, verdict_cell

_PACKAGES = ("commonwatt", "numpy", "scipy", "pydantic", "piqp", "highspy", "pyomo")
_NOTES = """\
- The work is generated (seed {seed}) and has 96 periods. Each member has a curve of 5 steps in each, and each peer
  lists all others.
- Times are CPU seconds on one thread, in a warm process, from the request's JSON bytes on. Imports are not counted.
  Short runs are repeated, and the median is shown. Memory is the peak of the whole process, imports included.
- The clearing alone is our stage `clear`, on the wall clock, against the peer's building and solving of its model.
- The peers find the best volumes only. Commonwatt also validates the request, settles ties and prices, audits the
  outcome and writes the result as JSON.
- The LP runs with HiGHS's simplex and with its interior point, and the faster counts. The MILP ignores the no-loss rule
  and stops at a gap of 0.01 %. Both have presolve off, which is faster. The QP is built once and kept in the solver.
- A run that is marked as stopped reached its time limit, so its time is a lower bound.
- Machine: {machine}"""


@dataclass(frozen=True)
class Contest:
    work: Work
    ours: Measurement
    #: One measurement per method of the peer, the fastest first.
    theirs: Sequence[Measurement]


def report(contests: Sequence[Contest], seed: int) -> str:
    sections = [
        "## Markets against their targets",
        markdown_table(
            ["Work", "CPU s", "Peak MiB", "Proven gap", "Compared with", "Its CPU s", "Ratio", "Must reach"],
            (row for contest in contests for row in _target_rows(contest)),
        ),
        _NOTES.format(seed=seed, machine=machine_description(_PACKAGES)),
        "## Every measurement",
        markdown_table(
            ["Run", "Solver", "CPU s", "Peak MiB", "Proven gap", "Runs", "Welfare or cost, EUR"],
            (row for contest in contests for row in _run_rows(contest)),
        ),
    ]
    for contest in contests:
        sections += [f"## Time by stage: {contest.work.title}", stages_table(contest.ours)]
    return "\n\n".join(sections)


def _target_rows(contest: Contest) -> Iterator[list[str]]:
    work = contest.work
    for part, target, narrowed in (
        ("clearing alone", work.clearing_alone, _clearing_alone),
        ("whole job", work.whole_job, lambda measurement: measurement),
    ):
        if target:
            ours, theirs = narrowed(contest.ours), min(map(narrowed, contest.theirs), key=lambda each: each.cpu_seconds)
            comparison = [_marked(work.peer.name, theirs), seconds_cell(theirs.cpu_seconds), ratio_cell(ours, theirs)]
            title = _marked(f"{work.title}, {part}", ours)
            yield [title, *figure_cells(ours), *comparison, verdict_cell(target, ours, theirs)]


def _run_rows(contest: Contest) -> Iterator[list[str]]:
    for contender, each in [(OURS, contest.ours), *((contest.work.peer, each) for each in contest.theirs)]:
        value_eur = each.answer["value_eur"]
        name, value = f"{contender.name}, {contest.work.title}", "-" if value_eur is None else f"{value_eur:.4f}"
        yield [name, _marked(each.answer["solver"], each), *figure_cells(each), str(each.runs), value]


def _clearing_alone(measurement: Measurement) -> Measurement:
    return replace(measurement, cpu_seconds=measurement.answer["seconds_by_stage"]["clear"])


def _marked(text: str, measurement: Measurement) -> str:
    return f"{text}, stopped" if measurement.answer["stopped"] else text
