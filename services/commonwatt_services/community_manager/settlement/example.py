"""A generated folder to start from: two months of a street. Nothing in it is measured."""

from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np

from commonwatt.profiles import bump, sunshine
from commonwatt_services.community_manager.settlement.terms import Unsettled

_COMMUNITY = """\
setting,value
name,Example street (generated data)
timezone,Europe/Brussels
method,fixed_keys
internal_price_eur_per_kwh,0.09
vat_on_shared_energy,no
payment_note,Please pay within 30 days and quote the statement's number.
"""
_MEMBERS = """\
member,key,price_eur_per_kwh,injection_price_eur_per_kwh,network_eur_per_kwh,network_on_shared_eur_per_kwh,\
vat_percent,sharing_fee_eur_per_year,first_day,last_day,owners,file
Bakery,30%,0.15,0,0.11,0.08,0,60,,,,
Workshop,34%,spot x 1.05 + 0.075,0,0.11,0.08,0,60,,,,
Number 3,6%,0.16,spot x 0.8 - 0.005,0.14,0.10,6,24,,,,
Number 5,15%,0.17,0,0.14,0.10,6,24,,,,
Number 7,15%,0.16,0,0.14,0.10,6,0,2026-05-18,,,
School roof,0%,0.15,0.035,0.11,0.08,0,0,,,Town council 70% + Number 5 30%,
Town council,,,,,,,,,,,none
"""


def write_example(path: Path, first_day: date = date(2026, 5, 1), days: int = 61) -> None:
    if path.is_file() or (path.is_dir() and any(path.iterdir())):
        raise Unsettled(f"{path} is there already and is not an empty folder. Name a new one.")
    random = np.random.default_rng(5)
    start = datetime.combine(first_day, datetime.min.time())
    times = [start + timedelta(minutes=15 * step) for step in range(96 * days)]
    hours = np.tile((np.arange(96) + 0.5) / 4, days)
    weekday = np.array([time.weekday() for time in times])
    sun = sunshine(hours, 13.7, 16) * np.repeat(random.uniform(0.25, 1, days), 96)
    evening = bump(hours, 19, 2.5)

    def home_kw(size: float) -> np.ndarray:
        return size * (0.15 + 0.8 * evening + random.exponential(0.15, len(times)))

    net_kw = {
        "bakery": (1.5 + 4 * (np.abs(hours - 8) < 5) * (weekday != 0)) * random.uniform(0.8, 1.2, len(times)),
        "workshop": (0.4 + 5 * (np.abs(hours - 12.5) < 4.5) * (weekday < 5)) * random.uniform(0.6, 1.4, len(times)),
        "number-3": home_kw(1.0) - 3.5 * sun,
        "number-5": home_kw(1.6),
        "number-7": home_kw(1.1),
        "school-roof": -12 * sun,
    }
    stamps = [f"{time:%Y-%m-%d %H:%M}" for time in times]
    spot_eur_per_mwh = 95 + 50 * evening - 90 * sun + random.normal(0, 6, len(times))
    files = {
        "community.csv": _COMMUNITY,
        "members.csv": _MEMBERS,
        "spot.csv": _table("time,price_eur_per_mwh", stamps, 2, spot_eur_per_mwh),
    }
    months = "-and-".join(dict.fromkeys(f"{time:%B}".lower() for time in times))
    for name, power_kw in net_kw.items():
        flows_kwh = np.maximum(power_kw, 0) / 4, np.maximum(-power_kw, 0) / 4
        files[f"meters/{name}/{months}.csv"] = _table("time,offtake_kwh,injection_kwh", stamps, 3, *flows_kwh)
    for name, text in files.items():
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).write_text(text, encoding="utf-8")


def _table(header: str, stamps: list[str], decimals: int, *columns: np.ndarray) -> str:
    cells = ([f"{value:z.{decimals}f}" for value in column.tolist()] for column in columns)
    return "".join(f"{','.join(row)}\n" for row in ((header,), *zip(stamps, *cells, strict=True)))
