"""The rows of the dispatch benchmark: what is run, what it is compared with, and what it has to reach."""

from dataclasses import dataclass

from benchmarks.measuring import Measurement
from benchmarks.workload import Variant


@dataclass(frozen=True)
class Contender:
    name: str
    module: str
    #: Each is measured, and the fastest counts.
    methods: tuple[str | None, ...] = (None,)
    #: The package that it needs beyond Commonwatt's own.
    package: str | None = None


OURS = Contender("Commonwatt", "benchmarks.contenders.ours")
PYPSA = Contender("PyPSA LP", "benchmarks.contenders.pypsa_lp", ("simplex", "interior point"), "pypsa")
PYOMO = Contender("Pyomo MILP", "benchmarks.contenders.pyomo_milp", ("simplex", "interior point"), "pyomo")


@dataclass(frozen=True)
class Run:
    contender: Contender
    homes: int
    variant: Variant = "plain"

    @property
    def work(self) -> str:
        prices = {"plain": "", "contracts": ", different contracts", "negative": ", negative prices"}[self.variant]
        return f"{self.homes:,} {'home' if self.homes == 1 else 'homes'}{prices}"

    @property
    def is_slow_peer(self) -> bool:
        return self.contender != OURS and self.homes >= 100

    def __str__(self) -> str:
        return f"{self.contender.name}, {self.work}"


@dataclass(frozen=True)
class Target:
    """Times are relative to the run that a row is compared with."""

    times_faster: float | None = None
    times_as_long: float | None = None
    gap: float | None = None
    peak_gib: float | None = None

    def __str__(self) -> str:
        parts = [
            self.times_faster and f"{self.times_faster:g} x faster",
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


@dataclass(frozen=True)
class Row:
    #: For `--rows`. Rows may share it.
    name: str
    ours: Run
    other: Run
    must_reach: Target | None = None
    aim: Target | None = None


PLAIN_DAY = Run(OURS, 100)
_CLOSE, _CLOSER = Target(times_as_long=5, gap=0.01), Target(times_as_long=5, gap=0.001)
ROWS = (
    Row("pypsa", PLAIN_DAY, Run(PYPSA, 100), Target(times_faster=4, peak_gib=1.5), Target(times_faster=10)),
    Row("milp", PLAIN_DAY, Run(PYOMO, 100), Target(times_faster=10), Target(times_faster=25)),
    Row("contracts", Run(OURS, 100, "contracts"), PLAIN_DAY, _CLOSE, _CLOSER),
    Row("negative", Run(OURS, 100, "negative"), PLAIN_DAY, _CLOSE, _CLOSER),
    Row("thousand", Run(OURS, 1000), Run(PYPSA, 100), must_reach=Target(times_as_long=3, peak_gib=3)),
    Row("thousand", Run(OURS, 1000), PLAIN_DAY, aim=Target(times_as_long=10)),
    Row("twenty", Run(OURS, 20), Run(PYPSA, 20)),
    Row("twenty", Run(OURS, 20), Run(PYOMO, 20)),
    Row("one", Run(OURS, 1), Run(PYPSA, 1), Target(times_faster=10), Target(times_faster=50)),
)
