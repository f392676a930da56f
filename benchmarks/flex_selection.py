"""How good and how fast the genetic algorithm is: `python -m benchmarks.flex_selection`."""

import argparse
import functools
import json
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

import commonwatt
from benchmarks.contenders import plain_deap
from benchmarks.flex_workload import portfolio_request
from benchmarks.measuring import MeasurementFailed, machine_description, markdown_table, measure
from commonwatt.context import Context
from commonwatt.contracts.documents import decode, encode
from commonwatt.contracts.reading import read_request
from commonwatt.solving.solvers import Solvers
from commonwatt_services.flex_selection.portfolio import Portfolio
from commonwatt_services.flex_selection.request import Genetics, SelectionRequest
from commonwatt_services.flex_selection.rolling import Rolling
from commonwatt_services.flex_selection.search.exact import bound_eur, optimum
from commonwatt_services.flex_selection.search.genetic import evolve
from commonwatt_services.flex_selection.search.repair import Repair
from commonwatt_services.flex_selection.search.window import Window
from commonwatt_services.flex_selection.solve import settings_of

_GA = Genetics()
#: The peer takes too long to run on every larger portfolio.
_MOST_PEER_ASSETS = 100
Answer = TypeVar("Answer")


@functools.cache
def window_of(body: bytes) -> Window:
    return Rolling(Portfolio(read_request(SelectionRequest, decode(body), []), [])).window()


def body_of(size: int, seed: int) -> bytes:
    return json.dumps(portfolio_request(size, seed)).encode()


def our_plan_kw(window: Window) -> np.ndarray:
    """With no bound to stop at, all generations run."""
    return evolve(Repair(window), settings_of(_GA), [_GA.seed]).power_kw


def our_eur(window: Window) -> float:
    return window.cost_eur(our_plan_kw(window))


def peer_eur(window: Window) -> float:
    return plain_deap.evolve(window, settings_of(_GA), _GA.seed)[1]


def run(body: bytes, work: str) -> dict[str, Any]:
    """A search alone finds its window made, if the same body has warmed it up."""
    if work != "job":
        return {"cost_eur": {"search": our_eur, "peer": peer_eur}[work](window_of(body))}
    result = commonwatt.solve("flex-selection", decode(body))
    if result["status"] != "ok":
        raise MeasurementFailed(f"The job is {result['status']}: {result['errors'] or result['warnings']}")
    encode(result)
    return {"cost_eur": result["windows"][0]["cost_eur"]}


@dataclass(frozen=True)
class Trial:
    """Distances are in per cent above the optimum, or above the proven bound where `exact` did not finish."""

    ours: float
    merit_order: float
    peer: float | None
    #: Of the best plan that `exact` had at its end.
    exact: float
    finished: bool
    our_seconds: float
    exact_seconds: float


def trial(size: int, seed: int, limit_seconds: float) -> Trial:
    window = window_of.__wrapped__(body_of(size, seed))
    exact, exact_seconds = _timed(lambda: optimum(window, Solvers(Context(deadline=time.monotonic() + limit_seconds))))
    merit_order = Repair(window).merit_order()
    terms_eur = window.terms_eur(merit_order.power_kw[..., 0] if exact.power_kw is None else exact.power_kw)
    least_eur, scale_eur = exact.bound_eur if exact.timed_out else terms_eur.sum(), np.abs(terms_eur).sum()

    plan_kw, our_seconds = _timed(lambda: our_plan_kw(window))
    if exact.timed_out:  # a penalty left in its plan would flatter every distance
        scale_eur = min(scale_eur, np.abs(window.terms_eur(plan_kw)).sum())
        least_eur = max(least_eur, bound_eur(window, Solvers(Context())))

    def distance(cost_eur: float) -> float:
        return float(100 * (cost_eur - least_eur) / scale_eur)

    return Trial(
        distance(window.cost_eur(plan_kw)),
        distance(merit_order.cost_eur[0]),
        distance(peer_eur(window)) if size <= _MOST_PEER_ASSETS else None,
        distance(terms_eur.sum()),
        not exact.timed_out,
        our_seconds,
        exact_seconds,
    )


def _timed(work: Callable[[], Answer]) -> tuple[Answer, float]:
    started = time.process_time()
    return work(), time.process_time() - started


def quality_cells(size: int, trials: Sequence[Trial]) -> dict[str, str]:
    def spread(distances: list[float]) -> str:
        return f"{np.mean(distances):,.3f} % / {max(distances):,.3f} %" if distances else "-"

    peers = [each.peer for each in trials if each.peer is not None]
    return {
        "Assets": f"{size:,}",
        "GA, mean / worst": spread([each.ours for each in trials]),
        "GA where `exact` finished": spread([each.ours for each in trials if each.finished]),
        "`exact`'s own plan": spread([each.exact for each in trials]),
        "Plain DEAP, mean / worst": spread(peers),
        "Plain DEAP, median": f"{np.median(peers):,.3f} %" if peers else "-",
        "Merit order over 5 %": f"{sum(each.merit_order > 5 for each in trials)} of {len(trials)}",
        "`exact` finished": f"{sum(each.finished for each in trials)} of {len(trials)}",
        "GA, mean CPU s": f"{np.mean([each.our_seconds for each in trials]):.2f}",
        "`exact`, mean CPU s": f"{np.mean([each.exact_seconds for each in trials]):.2f}",
    }


def speed_table(size: int, seed: int) -> str:
    def timed(work: str, assets: int) -> Any:
        body = body_of(assets, seed)
        return measure("benchmarks.flex_selection", body, body_of(8, seed) if work == "job" else body, work=work)

    search, peer, large_search = timed("search", size), timed("peer", size), timed("search", 10 * size)
    job, large_job = timed("job", size), timed("job", 10 * size)
    rows = [
        (f"Plain DEAP, {size:,} assets", peer, ""),
        (f"Search, {size:,} assets", search, f"{peer.cpu_seconds / search.cpu_seconds:.1f} x faster"),
        (
            f"Search, {10 * size:,} assets",
            large_search,
            f"{large_search.cpu_seconds / search.cpu_seconds:.1f} x the time",
        ),
        (f"Whole job, {size:,} assets", job, ""),
        (f"Whole job, {10 * size:,} assets", large_job, f"{large_job.cpu_seconds / job.cpu_seconds:.1f} x the time"),
    ]
    return markdown_table(
        ["Work", "CPU s", "Peak MiB", "Cost, EUR", "Ratio"],
        (
            [work, f"{each.cpu_seconds:.2f}", f"{each.peak_mib:,.0f}", f"{each.answer['cost_eur']:,.2f}", ratio]
            for work, each, ratio in rows
        ),
    )


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="*", default=[4, 100, 1000], help="assets, for the quality")
    parser.add_argument("--portfolios", type=int, default=20, help="of each size")
    parser.add_argument("--exact-seconds", type=float, default=10, help="the time limit of `exact`")
    parser.add_argument("--timed-size", type=int, default=1000, help="assets, for the times; also ten times as many")
    options = parser.parse_args(arguments)
    print(speed_table(options.timed_size, seed=1), end="\n\n", flush=True)
    rows = [
        quality_cells(size, [trial(size, seed, options.exact_seconds) for seed in range(options.portfolios)])
        for size in options.sizes
    ]
    if rows:
        print(markdown_table(list(rows[0]), (list(row.values()) for row in rows)), end="\n\n")
    print(machine_description(["numpy", "deap", "highspy"]))


if __name__ == "__main__":
    main()
