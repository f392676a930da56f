"""A battery's year at 15 minutes, against one Pyomo MILP a day: `python -m benchmarks.day_ahead`."""

import argparse
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import commonwatt
from benchmarks.measuring import Measurement, MeasurementFailed, machine_description, markdown_table, measure
from commonwatt.contracts.documents import decode, encode

_PRICES = Path(__file__).resolve().parents[2] / "shared/data/prices/be_day_ahead_2023_2024.csv"
_HOURS_OF_2024, _DAYS_OF_TEN_YEARS = 8784, 3653
LOSSLESS = {"type": "storage", "power_mw": 2, "capacity_mwh": 4}
LOSSY = LOSSLESS | {"efficiency": 0.95}


def body_of(hourly: np.ndarray, days: int, asset: dict[str, Any], **fields: Any) -> bytes:
    """Each hour's price holds for four steps. Each repeat of the year is 0.1 % dearer, so that no day comes twice."""
    hours = np.arange(24 * days)
    prices = np.resize(hourly, len(hours)) * (1 + 0.001 * (hours // len(hourly)))
    series = {"start": "2023-12-31T23:00:00+00:00", "step_minutes": 15, "values": prices.repeat(4).round(5).tolist()}
    return json.dumps({"timezone": "Europe/Brussels", "prices_eur_per_mwh": series, "asset": asset} | fields).encode()


def run(body: bytes) -> dict[str, Any]:
    result = commonwatt.solve("day-ahead-value", decode(body))
    if result["status"] != "ok":
        raise MeasurementFailed(f"The job is {result['status']}: {result['errors'] or result['warnings']}")
    encode(result)
    return {"total_eur": result["total_eur"]}


def rows(hourly: np.ndarray, days: int) -> Iterator[list[str]]:
    def timed(module: str, span: int, asset: dict[str, Any], **fields: Any) -> Measurement:
        return measure(module, body_of(hourly, span, asset, **fields), body_of(hourly, 1, asset, **fields))

    def row(work: str, own: Measurement, remark: str = "") -> list[str]:
        return [work, f"{own.cpu_seconds:.2f}", f"{own.peak_mib:,.0f}", f"{own.answer['total_eur']:,.2f}", remark]

    us = "benchmarks.day_ahead"
    for name, asset in (("Lossless", LOSSLESS), ("95 % each way", LOSSY)):
        ours, peer = timed(us, days, asset), timed("benchmarks.contenders.pyomo_battery", days, asset)
        if not peer.answer["total_eur"] - 0.01 <= ours.answer["total_eur"] <= peer.answer["bound_eur"] + 0.01:
            raise MeasurementFailed(f"{name}: our value is {ours.answer}, and the peer's {peer.answer}.")
        remark = "Its bound is {bound_eur:,.2f}. Days stopped at the time limit: {stopped:.0f}".format(**peer.answer)
        yield row(f"{name}, Pyomo", peer, remark)
        yield row(name, ours, f"{peer.cpu_seconds / ours.cpu_seconds:.0f} x faster")
        ten = timed(us, days * _DAYS_OF_TEN_YEARS // 366, asset)
        yield row(f"{name}, ten years", ten, f"{ten.cpu_seconds / ours.cpu_seconds:.1f} x the time")
    limited = LOSSY | {"max_cycles_per_day": 2}
    yield row("95 %, 2 cycles a day", timed(us, days, limited))
    yield row("95 %, a window of 12 h", timed(us, days, LOSSY, window_hours=12))
    yield row("95 %, 2 cycles, a window of 12 h", timed(us, days, limited, window_hours=12))


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--prices", type=Path, default=_PRICES, help="hourly up to the end of 2024, in the last column")
    parser.add_argument("--days", type=int, default=366, help="in place of the year")
    options = parser.parse_args(arguments)
    hourly = np.loadtxt(options.prices, delimiter=",", skiprows=1, usecols=-1)[-_HOURS_OF_2024:]
    print(markdown_table(["Battery", "CPU s", "Peak MiB", "Value, EUR", ""], rows(hourly, options.days)), end="\n\n")
    print(machine_description(["numpy", "pyomo", "highspy"]))


if __name__ == "__main__":
    main()
