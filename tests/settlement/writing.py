"""A community small enough to bill by hand: every day alike, with energy in one hour only."""

import re
from datetime import UTC, datetime, timedelta
from html import unescape
from zoneinfo import ZoneInfo

from commonwatt_services.community_manager.settlement.run import Choices, settle_folder

ZONE = ZoneInfo("Europe/Brussels")
HEADER = "member,key,price_eur_per_kwh,injection_price_eur_per_kwh"
MEMBERS = f"{HEADER}\nA,0.6,0.20,0\nB,0.4,0.30,0\nRoof,0,0.20,0.04\n"


def export(path, offtake=0.0, injection=0.0, first="2026-04-01", end="2026-05-01", minutes=60, but=None):
    """The energies are those of the hour from noon. `but` gives other cells by local time, or None for no row."""
    time, stop = (datetime.fromisoformat(day).replace(tzinfo=ZONE).astimezone(UTC) for day in (first, end))
    lines = ["time,offtake_kwh,injection_kwh,status"]
    while time < stop:
        local = time.astimezone(ZONE)
        part = minutes / 60 * (local.hour == 12)
        cells = (but or {}).get(f"{local:%m-%d %H:%M}", f"{offtake * part},{injection * part},")
        lines += [] if cells is None else [f"{local.isoformat()},{cells}"]
        time += timedelta(minutes=minutes)
    path.parent.mkdir(exist_ok=True, parents=True)
    path.write_text("\n".join(lines))


def community(folder, members=MEMBERS, settings="", **span):
    """Each noon the roof injects 10 kWh, A takes 2 and B 7."""
    for name, offtake, injection in (("a", 2, 0), ("b", 7, 0), ("roof", 0, 10)):
        export(folder / f"{name}.csv", offtake, injection, **span)
    (folder / "members.csv").write_text(members)
    price = "" if "internal_price" in settings else "internal_price_eur_per_kwh,0.10\n"
    (folder / "community.csv").write_text(f"setting,value\ntimezone,Europe/Brussels\n{price}{settings}")
    return folder


def out_of(folder):
    return folder.with_name("out")


def settled(folder, **choices):
    return settle_folder(folder, out_of(folder), Choices(**choices))


def statements(outcome, month="2026-04"):
    (found,) = [each for each in outcome.months if each.month == month]
    assert found.statements, found.remark
    return {each.account.member: each for each in found.statements.statements}


def dues(outcome, month="2026-04"):
    return {member: each.total_cents for member, each in statements(outcome, month).items()}


def states(outcome):
    return {each.month: each.state for each in outcome.months}


def words_on(path):
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", path.read_text().partition("<main>")[2])).split())


def allocation(folder, header, cells, days=range(1, 11)):
    zeros = ",".join("0" * len(cells.split(",")))
    rows = [f"2026-04-{day:02} {hour:02}:00,{cells if hour == 12 else zeros}" for day in days for hour in range(24)]
    (folder / "allocation.csv").write_text("\n".join([f"time,{header}", *rows]))
