"""Measurements as the cells of Markdown tables."""

from benchmarks.measuring import Measurement, markdown_table
from benchmarks.targets import Target


def stages_table(ours: Measurement) -> str:
    seconds_by_stage = ours.answer["seconds_by_stage"]
    total_seconds = sum(seconds_by_stage.values())
    return markdown_table(
        ["Stage", "Wall-clock s", "Share"],
        (
            [name, f"{seconds:.3f}", f"{100 * seconds / total_seconds:.0f} %"]
            for name, seconds in seconds_by_stage.items()
        ),
    )


def figure_cells(measurement: Measurement) -> list[str]:
    gap = measurement.answer["gap"]
    gap_text = "-" if gap is None else f"{100 * gap:.3f} %"
    return [seconds_cell(measurement.cpu_seconds), f"{measurement.peak_mib:,.0f}", gap_text]


def seconds_cell(seconds: float) -> str:
    return f"{seconds:.4f}" if seconds < 0.1 else f"{seconds:.2f}"


def ratio_cell(ours: Measurement, other: Measurement) -> str:
    ratio = ours.cpu_seconds / other.cpu_seconds
    return f"{1 / ratio:.2f} x faster" if ratio < 1 else f"{ratio:.2f} x the time"


def verdict_cell(target: Target | None, ours: Measurement, other: Measurement | None) -> str:
    if target is None:
        return "-"
    words = {True: "met", False: "**not met**", None: "not measured"}
    return f"{target}: {words[target.is_met(ours, other)]}"
