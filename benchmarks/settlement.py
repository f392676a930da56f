"""The speed of `settle` on measured profiles: `python -m benchmarks.settlement`."""

import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.allocation import HOUSEHOLDS
from benchmarks.measuring import machine_description, markdown_table, measure
from commonwatt_services.community_manager.settlement.run import Choices, settle_folder

_ZONE = "Europe/Brussels"
_FLUVIUS_HEADER = (
    "From (date);From (time);Until (date);Until (time);EAN code;Meter;Meter type;Register;Volume;Unit;"
    "Validation status;Description\n"
)


def write_community(folder: Path, size: int, days: int, form: str) -> None:
    """Seven measured weeks of Swiss homes, repeated. Every second has a measured Sydney roof, half a year on."""
    loads_kwh = np.loadtxt(HOUSEHOLDS / "swiss_300_homes_15min.csv.gz", delimiter=",", skiprows=1)[:, 2:].T
    roof = np.loadtxt(HOUSEHOLDS / "ausgrid_customer12_2011_2012.csv.gz", delimiter=",", skiprows=1, usecols=2)
    steps = 96 * days
    sun = np.repeat(roof, 2)[:steps] / roof.max()
    times = pd.date_range("2025-01-01", periods=steps + 1, freq="15min", tz=_ZONE)
    plain, fluvius = times.strftime("%Y-%m-%d %H:%M"), times.strftime("%d/%m/%Y;%H:%M:%S")
    (folder / "meters").mkdir(parents=True)
    members = ["member,key,price_eur_per_kwh,injection_price_eur_per_kwh,network_eur_per_kwh,vat_percent"]
    for at in range(size):
        net_kwh = np.resize(loads_kwh[at], steps) - at % 2 * (6 + at % 9) * sun / 4
        flows = [[f"{kwh:z.3f}" for kwh in np.maximum(sign * net_kwh, 0).tolist()] for sign in (1, -1)]
        if form == "plain":
            lines = ["time,offtake_kwh,injection_kwh\n", *map("{},{},{}\n".format, plain, *flows)]
        else:
            lines = [_FLUVIUS_HEADER] + [
                f'{start};{end};="{at:018}";1SAG{at:010};Digital meter;{side} Day;{kwh.replace(".", ",")};kWh;Read;\n'
                for start, end, *both in zip(fluvius[:-1], fluvius[1:], *flows, strict=True)
                for side, kwh in zip(("Offtake", "Injection"), both, strict=True)
            ]
        (folder / f"meters/home {at}.csv").write_text("".join(lines))
        members.append(f"Home {at},{1 / size},{('0.15', '0.17', 'spot x 1.05 + 0.05')[at % 3]},0.04,0.12,6")
    spot = 90 + 40 * np.sin(np.arange(steps) / 15)
    (folder / "spot.csv").write_text("time,price_eur_per_mwh\n" + "".join(map("{},{:.2f}\n".format, plain, spot)))
    (folder / "members.csv").write_text("\n".join(members))
    (folder / "community.csv").write_text(f"setting,value\ntimezone,{_ZONE}\ninternal_price_eur_per_kwh,0.09\n")


def run(body: bytes, contender: str, form: str) -> dict[str, Any]:
    folder = Path(body.decode())
    if contender == "pandas":
        return {"rows": sum(len(_parsed(path, form)) for path in (folder / "meters").iterdir())}
    shutil.rmtree(out := folder.with_name("statements"), ignore_errors=True)
    outcome = settle_folder(folder, out, Choices())
    return {"statements": sum(len(month.statements.statements) for month in outcome.months if month.statements)}


def _parsed(path: Path, form: str) -> pd.Series:
    """It is told the separator and the format, and leaves the stamps without a time zone."""
    if form == "plain":
        return pd.to_datetime(pd.read_csv(path)["time"], format="%Y-%m-%d %H:%M")
    frame = pd.read_csv(path, sep=";", decimal=",")
    days = pd.to_datetime(frame["From (date)"], format="%d/%m/%Y")
    codes, clocks = pd.factorize(frame["From (time)"])
    return days + pd.to_timedelta(clocks)[codes]


def main() -> None:
    rows = []
    for form in ("plain", "Fluvius"):
        with tempfile.TemporaryDirectory() as name:
            year, small = Path(name, "year"), Path(name, "small")
            write_community(year, 200, 365, form)
            write_community(small, 2, 31, form)
            peer, ours = (
                measure("benchmarks.settlement", bytes(year), bytes(small), contender=contender, form=form)
                for contender in ("pandas", "commonwatt")
            )
        if ours.answer["statements"] != 2400:
            raise SystemExit(f"{ours.answer['statements']} statements were written, and 2,400 are due.")
        ratio = f"{ours.cpu_seconds / peer.cpu_seconds:.1f} x"
        rows.append((form, f"{ours.cpu_seconds:.1f}", f"{ours.peak_mib:,.0f}", f"{peer.cpu_seconds:.1f}", ratio))
    print(markdown_table(("Exports", "CPU s", "Peak MiB", "pandas, CPU s", "Ratio"), rows))
    print(machine_description(["pandas", "pyarrow", "numpy"]))


if __name__ == "__main__":
    main()
