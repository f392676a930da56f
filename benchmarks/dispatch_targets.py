"""The rows of the dispatch benchmark: what is run, what it is compared with, and what it has to reach."""

from dataclasses import dataclass

from benchmarks.targets import Contender, Target
from benchmarks.workload import Variant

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
