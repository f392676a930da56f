"""Who is measured in a benchmark, and what a measurement has to reach."""

import sys
from dataclasses import dataclass

from benchmarks.measuring import Measurement, measure


@dataclass(frozen=True)
class Contender:
    name: str
    module: str
    #: Each is measured, and the fastest counts.
    methods: tuple[str | None, ...] = (None,)
    #: The package that it needs beyond Commonwatt's own.
    package: str | None = None

    def measure_each_method(self, label: str, body: bytes, warm_up_body: bytes) -> list[Measurement]:
        """The fastest comes first. Progress goes to the standard error."""
        measurements = []
        for method in self.methods:
            print(f"{label}{f' ({method})' if method else ''}: ", end="", file=sys.stderr, flush=True)
            measurements.append(measure(self.module, body, warm_up_body, **({"method": method} if method else {})))
            print(f"{measurements[-1].cpu_seconds:.3f} s", file=sys.stderr)
        return sorted(measurements, key=lambda each: each.cpu_seconds)


@dataclass(frozen=True)
class Target:
    """Times are relative to the run that a row is compared with."""

    times_faster: float | None = None
    times_as_long: float | None = None
    gap: float | None = None
    peak_gib: float | None = None

    def __str__(self) -> str:
        parts = [
            self.times_faster and ("faster" if self.times_faster == 1 else f"{self.times_faster:g} x faster"),
            self.times_as_long and f"within {self.times_as_long:g} x the time",
            self.gap and f"gap under {100 * self.gap:g} %",
            self.peak_gib and f"under {self.peak_gib:g} GiB",
        ]
        return ", ".join(part for part in parts if part)

    def is_met(self, ours: Measurement, other: Measurement | None) -> bool | None:
        """None if that hangs on a run that was skipped."""
        gap = ours.answer["gap"]
        if self.gap and (gap is None or gap >= self.gap):
            return False
        if self.peak_gib and ours.peak_mib >= self.peak_gib * 2**10:
            return False
        if not (self.times_faster or self.times_as_long):
            return True
        if other is None:
            return None
        most_ratio = 1 / self.times_faster if self.times_faster else self.times_as_long
        return ours.cpu_seconds <= most_ratio * other.cpu_seconds
