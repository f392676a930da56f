"""The speed and memory of a fleet's valuation on measured charging: `python -m benchmarks.fleet`."""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import linprog

import commonwatt
from benchmarks.measuring import machine_description, markdown_table, measure
from commonwatt.contracts.reading import read_request
from commonwatt.files.sessions import put_sessions_in_place
from commonwatt_services.market_selection.fleet.inputs import read_inputs
from commonwatt_services.market_selection.fleet.request import FleetRequest

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
_SHARES = [0.6, 0.7, 0.8, 0.9, 1]


def request(step_minutes: int, days: int = 365) -> bytes:
    """The Trondheim charges on the Belgian prices of 2023. Quarter-hours and imbalance prices get seeded noise."""
    hourly = np.loadtxt(DATA / "prices" / "be_day_ahead_2023_2024.csv", delimiter=",", skiprows=1, usecols=2)
    generator, prices = np.random.default_rng(0), np.repeat(hourly[6 : 6 + 24 * days], 60 // step_minutes)
    prices += generator.normal(0, 5, len(prices)) * (step_minutes < 60)
    grid = {"start": "2023-01-01T06:00:00+01:00", "step_minutes": step_minutes}
    document = {
        "instance_id": "fleet",
        "timezone": "Europe/Oslo",
        "prices_eur_per_mwh": grid | {"values": prices.round(2).tolist()},
        "imbalance_prices_eur_per_mwh": grid | {"values": generator.normal(prices, 80).round(2).tolist()},
        "sessions": {"file": "trondheim_charging_2018_2020.csv"},
        "sessions_shift_weeks": 209,
        "shares": _SHARES,
        "activation_minutes": step_minutes,
    }
    put_sessions_in_place(document, "sessions", DATA / "ev", lambda _: None)
    return json.dumps(document).encode()


def run(body: bytes, strategies: list[str]) -> dict[str, Any]:
    """With no strategy, the baseline."""
    document = json.loads(body)
    if not strategies:
        return {"costs_eur": _by_linear_programs(document)}
    result = commonwatt.solve("fleet-market-value", document | {"strategies": strategies})
    if result["status"] != "ok":
        raise RuntimeError(f"It ended as {result['status']}: {result['errors'] or result['warnings']}")
    return {"costs_eur": [row["cost_eur"] for row in result["results"]]}


def _by_linear_programs(document: dict[str, Any]) -> list[float]:
    """Limited hours on known prices only, with one LP a day, and a second for the energy that fits if that fails."""
    inputs, costs_eur = read_inputs(read_request(FleetRequest, document, []), []), np.zeros(len(_SHARES))
    days = zip(inputs.prices, inputs.available_kwh, inputs.consumption_kwh.sum(axis=1), inputs.is_night, strict=True)
    for prices, available_kwh, wanted_kwh, is_night in days:
        hours = {
            "A_ub": inputs.days.grid.step_hours * np.array([~is_night, is_night]),
            "b_ub": [4, 4],
            "bounds": (0, 1),
        }
        for at, share in enumerate(_SHARES):
            room_kwh, taken_kwh = share * available_kwh, wanted_kwh
            best = linprog(prices * room_kwh, A_eq=[room_kwh], b_eq=[taken_kwh], **hours)
            if not best.success:
                taken_kwh = -linprog(-room_kwh, **hours).fun
                best = linprog(prices * room_kwh, A_eq=[room_kwh], b_eq=[taken_kwh], **hours)
            costs_eur[at] += best.fun + (wanted_kwh - taken_kwh) * prices.max()
    return costs_eur.tolist()


def main() -> None:
    if not DATA.is_dir():
        sys.exit(f"The measured charging is not part of the repository, and {DATA} does not hold it.")
    rows, warm_up = [], request(60, days=20)
    for step_minutes in (60, 15):
        body = request(step_minutes)
        baseline, limited, whole = (
            measure("benchmarks.fleet", body, warm_up, strategies=strategies)
            for strategies in ([], ["day_ahead_limited"], ["day_ahead", "day_ahead_limited", "day_ahead_afrr"])
        )
        gap_eur = np.abs(np.subtract(baseline.answer["costs_eur"], limited.answer["costs_eur"])).max()
        if gap_eur > 0.005:
            sys.exit(f"The costs differ: {baseline.answer} and {limited.answer}.")
        speedup, verdict = baseline.cpu_seconds / limited.cpu_seconds, "yes" if whole.peak_mib < 1024 else "no"
        rows += [
            (work, str(step_minutes), f"{each.cpu_seconds:.2f}", f"{each.peak_mib:.0f}", note)
            for work, each, note in (
                ("Limited hours, one LP a day", baseline, "The baseline"),
                ("Limited hours", limited, f"{speedup:.0f} x faster, costs within {gap_eur:.0e} EUR"),
                ("Three strategies, 10,000 draws", whole, f"Under 1 GiB: {verdict}"),
            )
        ]
    print(markdown_table(["Work", "Step, minutes", "CPU s", "Peak MiB", ""], rows))
    print(f"\n{machine_description(['numpy', 'scipy'])}")


if __name__ == "__main__":
    main()
