"""The speed of fair shares on measured profiles: `python -m benchmarks.allocation`."""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import commonwatt
from benchmarks.measuring import Measurement, machine_description, markdown_table, measure
from commonwatt.community.games.game import ListedGame
from commonwatt.community.games.shapley import exact_shapley, sampled_shapley
from commonwatt.contracts.reading import read_request
from commonwatt_services.centralized_dispatch.allocation.community import Community
from commonwatt_services.centralized_dispatch.allocation.request import AllocationRequest

HOUSEHOLDS = Path(__file__).resolve().parents[2] / "shared" / "data" / "households"
_SUPPLY_EUR_PER_KWH, _RESALE_EUR_PER_KWH, _FEE_EUR_PER_KWH = (0.26, 0.30, 0.34), (0.04, 0.07), 0.04


def measured_kw() -> tuple[np.ndarray, np.ndarray]:
    """Quarter-hourly Swiss loads by home, and a measured Sydney roof from October on, scaled to a peak of 1."""
    loads_kwh = np.loadtxt(HOUSEHOLDS / "swiss_300_homes_15min.csv.gz", delimiter=",", skiprows=1)[:, 2:]
    roof = np.loadtxt(HOUSEHOLDS / "ausgrid_customer12_2011_2012.csv.gz", delimiter=",", skiprows=1, usecols=2)
    return 4 * loads_kwh.T, np.repeat(roof[92 * 48 :], 2) / roof.max()


def request(loads_kw: np.ndarray, sun: np.ndarray, size: int, days: int) -> bytes:
    """Every second member has 6 to 14 kW of PV. Once the homes run out, they come again two weeks later."""
    steps, members, net_kw = 96 * days, [], []
    for at in range(size):
        first = at // len(loads_kw) * 14 * 96
        net_kw.append(loads_kw[at % len(loads_kw), first : first + steps] - at % 2 * (6 + at % 9) * sun[:steps])
        prices = {"supply_prices": _SUPPLY_EUR_PER_KWH[at % 3], "resale_prices": _RESALE_EUR_PER_KWH[at // 2 % 2]}
        members.append(
            {"id": f"m{at}", "meters": [{"id": f"m{at}", "contracts": [{"id": f"c{at}", "supplier": prices}]}]}
        )
    grid = {"start": "2026-10-01T00:00:00Z", "step_minutes": 15}
    flows = {
        field: [grid | {"values": np.maximum(sign * row, 0).round(4).tolist()} for row in net_kw]
        for field, sign in (("grid_offtake", 1), ("grid_injection", -1))
    }
    return json.dumps({"members": members, "sharing_fee_eur_per_kwh": _FEE_EUR_PER_KWH, **flows}).encode()


def run(body: bytes, methods: list[str]) -> dict[str, Any]:
    """With no method, the baseline: one LP per coalition, which values them and divides nothing."""
    document = json.loads(body)
    if not methods:
        return {"total_eur": _by_one_lp_each(document)}
    for method in methods:
        result = commonwatt.solve("collective-benefit-allocation", document | {"method": method})
        if result["status"] != "ok":
            raise RuntimeError(f"{method} ended as {result['status']}: {result['errors'] or result['warnings']}")
    rows, total_eur = result["benefit_allocations"], result["community_total_benefit"]
    margins_eur = [np.ptp(row["confidence_interval_eur"] or 0) / 2 for row in rows]
    return {"total_eur": total_eur, "margin": float(np.median(margins_eur) / (total_eur / len(rows)))}


def _by_one_lp_each(document: dict[str, Any]) -> float:
    most_kwh = (
        np.array([[each["values"] for each in document[field]] for field in ("grid_offtake", "grid_injection")]) / 4
    )
    suppliers = [member["meters"][0]["contracts"][0]["supplier"] for member in document["members"]]
    prices = np.array([[_FEE_EUR_PER_KWH - each["supply_prices"], each["resale_prices"]] for each in suppliers]).T
    _, size, steps = most_kwh.shape
    for index in range(1, 2**size):
        side, member, step = np.nonzero(most_kwh * (index >> np.arange(size) & 1)[:, None])
        balance = sparse.csr_array((1 - 2.0 * side, (step, np.arange(len(step)))), shape=(steps, len(step)))
        bounds = np.column_stack([np.zeros(len(step)), most_kwh[side, member, step]])
        saved_eur = (
            -linprog(prices[side, member], A_eq=balance, b_eq=np.zeros(steps), bounds=bounds).fun if len(step) else 0
        )
    return float(saved_eur)


def covered(loads_kw: np.ndarray, sun: np.ndarray, games: int = 100, size: int = 12) -> np.ndarray:
    """For each member of small games, each with other homes and another day: is its exact share in its interval?"""
    hits = []
    for seed in range(games):
        homes = np.random.default_rng(seed).permutation(len(loads_kw))[:size]
        document = json.loads(request(loads_kw[homes], sun[96 * seed :], size, 1)) | {"instance_id": "coverage"}
        community = Community(read_request(AllocationRequest, document, []), [])
        layers = community.layers(community.offtake_kw, community.injection_kw)
        table, estimate = layers.table(), sampled_shapley(layers, seed)
        assert table is not None
        # A member who adds the same in every order is covered by any interval, and would flatter the count.
        uncertain = estimate.margins > 1e-9
        errors = np.abs(estimate.shares - exact_shapley(ListedGame(table)))
        hits += list((errors <= estimate.margins + 1e-9)[uncertain | (errors > 1e-9)])
    return np.array(hits)


def main() -> None:
    if not HOUSEHOLDS.is_dir():
        sys.exit(f"The measured profiles are not part of the repository, and {HOUSEHOLDS} does not hold them.")
    data = measured_kw()

    def timed(size: int, days: int, *methods: str) -> Measurement:
        return measure("benchmarks.allocation", request(*data, size, days), request(*data, 4, 1), methods=methods)

    baseline, twelve = timed(12, 1), timed(12, 1, "shapley", "nucleolus")
    if abs(baseline.answer["total_eur"] - twelve.answer["total_eur"]) > 0.005:
        sys.exit(f"The totals differ: {baseline.answer} and {twelve.answer}.")
    twenty, month = timed(20, 1, "shapley", "nucleolus"), timed(500, 30, "shapley")
    thirty = timed(30, 1, "nucleolus")
    speedup, margin = baseline.cpu_seconds / twelve.cpu_seconds, month.answer["margin"]
    quick = twenty.cpu_seconds < baseline.cpu_seconds and twenty.peak_mib < 2048
    rows = [
        ("One LP per coalition, 12 members, a day", baseline, "The baseline", None),
        ("Shapley and nucleolus, 12 members, a day", twelve, f"100 x faster: {speedup:.0f} x", speedup >= 100),
        ("Shapley and nucleolus, 20 members, a day", twenty, "Faster than the baseline, under 2 GiB", quick),
        ("Proven nucleolus, 30 members, a day", thirty, "", None),
        (
            "Sampled Shapley, 500 members, 30 days",
            month,
            f"Within 2 % of the mean share: {100 * margin:.2f} %",
            margin <= 0.02,
        ),
    ]
    verdicts = {None: "", True: "yes", False: "no"}
    cells = [
        (work, f"{each.cpu_seconds:.2f}", f"{each.peak_mib:.0f}", aim, verdicts[met]) for work, each, aim, met in rows
    ]
    print(markdown_table(["Work", "CPU seconds", "Peak MiB", "Target", "Met"], cells))
    hits = covered(*data)
    print(f"\nOn small exact games, {100 * hits.mean():.1f} % of {len(hits):,} 95 % intervals hold the exact share.")
    print(f"\n{machine_description(['numpy', 'scipy'])}")


if __name__ == "__main__":
    main()
