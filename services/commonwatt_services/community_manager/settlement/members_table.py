"""The members table: a row per member, or several where its terms change over time."""

import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path

from commonwatt.errors import nearest, shown
from commonwatt.files import options
from commonwatt.files.options import Options, Unreadable, naming
from commonwatt.files.records import Record, has_day_first, number_in, read_records
from commonwatt_services.community_manager.settlement.prices import MOST_EUR_PER_KWH, price_in
from commonwatt_services.community_manager.settlement.terms import KEY_TOLERANCE, Membership, Price, Unsettled

MAX_MEMBERS = 2_000
MAX_NAME_LENGTH = 200
COLUMNS = (
    "member",
    "file",
    "key",
    "price_eur_per_kwh",
    "injection_price_eur_per_kwh",
    "network_eur_per_kwh",
    "network_on_shared_eur_per_kwh",
    "vat_percent",
    "sharing_fee_eur_per_year",
    "first_day",
    "last_day",
    "owners",
    *options.NAMES,
)
_OWNER = re.compile(r"(.+?):? (\d*[.,]?\d+) ?% ?[;,+&]? ?")
_TAKEN_AS_ZERO = ("injection_price_eur_per_kwh", "network_eur_per_kwh", "vat_percent", "sharing_fee_eur_per_year")


@dataclass(frozen=True)
class Export:
    """Where a member's readings are, and how to read them."""

    #: A file or a folder. None if it is named after the member.
    place: str | None
    options: Options


@dataclass(frozen=True)
class MembersTable:
    file: str
    memberships: tuple[Membership, ...]
    exports: dict[str, list[Export]]
    #: The lines of members who can receive energy and give no VAT rate.
    lines_without_vat: list[int]
    notes: list[str]


def read_members(path: Path) -> MembersTable:
    notes: list[str] = []
    with naming(path.name, Unsettled):
        records = read_records(path, COLUMNS, notes)
        names = _names(records)
        day_first = has_day_first(records, ("first_day", "last_day"))
        rows = [_membership(record, key, names, day_first) for record, key in zip(records, _keys(records), strict=True)]
        _check_periods(records, rows)
        _check_owners(records, rows)
        _check_keys(rows)
        exports: dict[str, list[Export]] = defaultdict(list)
        for record, row in zip(records, rows, strict=True):
            if row.has_meter and (export := _export(record)) not in exports[row.member]:
                exports[row.member].append(export)
    if absent := [name for name in _TAKEN_AS_ZERO if not any(record.text(name) for record in records)]:
        notes.append(f"The estimated savings take these as 0, since no row gives them: {', '.join(absent)}.")
    without_vat = [
        record.line
        for record, row in zip(records, rows, strict=True)
        if row.has_meter and (row.key or not row.owners) and record.text("vat_percent") is None
    ]
    return MembersTable(path.name, tuple(rows), dict(exports), without_vat, [f"{path.name}: {note}" for note in notes])


def _names(records: list[Record]) -> dict[str, str]:
    """By their lower case."""
    names: dict[str, str] = {}
    for record in records:
        name = record.cells.get("member", "")
        if not 0 < len(name) <= MAX_NAME_LENGTH:
            raise record.fault("member", f"cannot be a name. Give one of 1 to {MAX_NAME_LENGTH} characters.")
        if names.setdefault(name.casefold(), name) != name:
            raise record.fault("member", "differs from an earlier name only in case. Write them alike, or apart.")
    if not 0 < len(names) <= MAX_MEMBERS:
        raise Unreadable(f"It lists {len(names):,} members. Give 1 to {MAX_MEMBERS:,}, a row for each.")
    return names


def _keys(records: list[Record]) -> list[float]:
    """As parts of 1. If any bare number is above 1, all are percentages."""
    keys = [record.number("key", 0, 100) for record in records]
    marked = ["%" in record.cells.get("key", "") for record in records]
    in_percent = any(key and key > 1 and not has_mark for key, has_mark in zip(keys, marked, strict=True))
    in_percent |= abs(sum(key or 0 for key in keys) - 100) < 1
    for record, key in zip(records, keys, strict=True):
        if key is None and any(keys) and _has_meter(record) and not record.text("owners"):
            raise record.fault("key", "is empty, and other members have one. Write 0 if this one receives nothing.")
    return [(key or 0) / (100 if has_mark or in_percent else 1) for key, has_mark in zip(keys, marked, strict=True)]


def _has_meter(record: Record) -> bool:
    return (record.text("file") or "").lower() != "none"


def _membership(record: Record, key: float, names: dict[str, str], day_first: bool | None) -> Membership:
    price, owners = price_in(record, "price_eur_per_kwh"), _owners(record, names)
    if price is None and _has_meter(record) and (key or not owners):
        raise record.fault("price_eur_per_kwh", "is empty. Give what the supplier asks per kWh, without VAT.")
    if not _has_meter(record) and (key or owners):
        raise record.fault("file", "leaves this member no meter, so it can have neither a key nor owners.")
    first_day, last_day = record.day("first_day", day_first), record.day("last_day", day_first)
    if first_day and last_day and last_day < first_day:
        raise record.fault("last_day", f"is before the first day, {first_day}. Correct one of them.")
    network_eur_per_kwh = record.number("network_eur_per_kwh", 0, MOST_EUR_PER_KWH) or 0.0
    return Membership(
        member=record.cells["member"],
        has_meter=_has_meter(record),
        key=key,
        price=price or Price(),
        injection_price=price_in(record, "injection_price_eur_per_kwh") or Price(),
        network_eur_per_kwh=network_eur_per_kwh,
        network_on_shared_eur_per_kwh=_network_on_shared(record, network_eur_per_kwh),
        vat_percent=vat_percent_in(record),
        sharing_fee_eur_per_year=record.number("sharing_fee_eur_per_year", 0, 10_000) or 0.0,
        first_day=first_day,
        last_day=last_day,
        owners=owners,
    )


def _network_on_shared(record: Record, whole_eur_per_kwh: float) -> float:
    column = "network_on_shared_eur_per_kwh"
    if (part := record.number(column, 0, 100)) is None:
        return whole_eur_per_kwh
    if "%" in record.cells[column]:
        in_euros = whole_eur_per_kwh * part / 100  # a workbook would keep 10 % as 0.1, which passes for a price
        raise record.fault(column, f"is a percentage. Give it in EUR per kWh: {in_euros:g}.")
    if part > whole_eur_per_kwh:
        raise record.fault(
            column, f"is more than the whole network charge, {whole_eur_per_kwh:g}. Give the part of it in EUR per kWh."
        )
    return part


def vat_percent_in(record: Record) -> float:
    """No rate is below 1 %, and a workbook's cell that shows 21 % holds 0.21."""
    rate = record.number("vat_percent", 0, 100) or 0.0
    return round(100 * rate, 6) if rate < 1 and "%" not in record.cells.get("vat_percent", "") else rate


def _owners(record: Record, names: dict[str, str]) -> dict[str, float]:
    if (cell := record.text("owners")) is None:
        return {}
    listed, at = [], 0
    while cell.casefold() not in names and (match := _OWNER.match(cell, at)):
        listed.append((match[1], (number_in(match[2]) or 0) / 100))
        at = match.end()
    if listed and at < len(cell):
        raise record.fault("owners", "is not a list like Flat 1 60% + Flat 2 40%. Give each owner a percentage.")
    parts: dict[str, float] = defaultdict(float)
    for name, part in listed or [(cell, 1.0)]:
        if name.casefold() not in names:
            raise record.fault(
                "owners",
                f"names {shown(name)}, who has no row (the nearest is {shown(nearest(name, names.values()))}). "
                "An owner without a meter has a row with `none` as its file. Write several like A 60% + B 40%.",
            )
        parts[names[name.casefold()]] += part
    if abs((total := sum(parts.values())) - 1) > KEY_TOLERANCE:
        raise record.fault("owners", f"adds up to {100 * total:g} %. Make it 100 %.")
    return {name: part / total for name, part in parts.items() if part}


def _export(record: Record) -> Export:
    try:
        return Export(record.text("file"), Options(**{name: record.text(name) for name in options.NAMES}))
    except Unreadable as error:
        raise Unreadable(f"Line {record.line}: {str(error).replace('`--', '`')}") from None


def _check_periods(records: list[Record], rows: list[Membership]) -> None:
    ordered = sorted(zip(records, rows, strict=True), key=lambda pair: (pair[1].member, pair[1].first_day or date.min))
    for (earlier_record, earlier), (record, row) in pairwise(ordered):
        if earlier.member == row.member and (earlier.last_day or date.max) >= (row.first_day or date.min):
            raise record.fault(
                "member",
                f"is also on line {earlier_record.line}, for some of the same days. Give one row a `last_day` and "
                "the other a later `first_day`, or tell the two apart by name.",
            )


def _check_owners(records: list[Record], rows: list[Membership]) -> None:
    owned = {row.member for row in rows if row.owners}
    for record, row in zip(records, rows, strict=True):
        for name in owned & row.owners.keys():
            raise record.fault("owners", f"names {shown(name)}, which has owners itself. Name those in its place.")


def _check_keys(rows: list[Membership]) -> None:
    """Keys are scaled while members come and go, so they need to add up on some day only, or all together."""
    changes: dict[date, float] = defaultdict(float)
    for row in rows:
        changes[row.first_day or date.min] += row.key
        if row.last_day:
            changes[row.last_day + timedelta(days=1)] -= row.key
    totals, running = [sum({row.member: row.key for row in rows}.values())], 0.0
    for day in sorted(changes):
        totals.append(running := running + changes[day])
    closest = min(totals, key=lambda total: abs(total - 1) if total > 1e-9 else float("inf"))
    if any(row.key for row in rows) and abs(closest - 1) > KEY_TOLERANCE:
        raise Unreadable(f"The keys add up to {100 * closest:g} %. Make them add up to 100 %, or to 1.")
