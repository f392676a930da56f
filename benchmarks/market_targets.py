"""The rows of the markets benchmark: what is run, what it is compared with, and what it has to reach."""

from collections.abc import Callable
from dataclasses import dataclass

from benchmarks.market_workload import Document, order_book, peer_day
from benchmarks.targets import Contender, Target

OURS = Contender("Commonwatt", "benchmarks.contenders.our_markets")
PYOMO_LP = Contender("Pyomo LP", "benchmarks.contenders.pyomo_auction", ("simplex", "interior point"), "pyomo")
PYOMO_MILP = Contender("Pyomo MILP", "benchmarks.contenders.pyomo_auction", ("branch and cut",), "pyomo")
PYOMO_QP = Contender("Pyomo QP per step", "benchmarks.contenders.pyomo_peers", package="pyomo")


@dataclass(frozen=True)
class Work:
    #: For `--rows`.
    name: str
    title: str
    request: Callable[[], Document]
    warm_up_request: Callable[[], Document]
    peer: Contender
    #: How far our welfare or cost may lie from the peer's, as a fraction of it.
    tolerance: float
    whole_job: Target
    clearing_alone: Target | None = None


def works(members: int, blocks: int, peers: int, seed: int) -> list[Work]:
    return [
        Work(
            "plain",
            f"{members:,} members",
            lambda: order_book(members, seed=seed),
            lambda: order_book(5),
            PYOMO_LP,
            tolerance=1e-6,
            whole_job=Target(times_faster=5, peak_gib=2),
            clearing_alone=Target(times_faster=50),
        ),
        Work(
            "blocks",
            f"{members:,} members and {blocks:,} blocks",
            lambda: order_book(members, blocks, seed),
            lambda: order_book(5, 3),
            PYOMO_MILP,
            # Each may stop 0.01 % short of its optimum, and the no-loss rule costs some welfare.
            tolerance=1e-3,
            whole_job=Target(times_faster=1, gap=1e-4),
        ),
        Work(
            "peers",
            f"{peers:,} peers",
            lambda: peer_day(peers, seed),
            lambda: peer_day(3),
            PYOMO_QP,
            tolerance=1e-5,
            whole_job=Target(times_faster=5),
        ),
    ]
