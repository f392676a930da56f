"""`{file}` as a list of charging sessions. Only the command line comes here.

Every record goes into the request with its line as its id, and its times as the file's clock showed them. So the
operation judges odd records, and names them in its result.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path
from typing import Any

import numpy as np

from commonwatt.contracts.documents import Document
from commonwatt.errors import Rejected, shown
from commonwatt.files.loading import HEAD_ROWS
from commonwatt.files.numbers import MISSING, read_numbers
from commonwatt.files.options import Options, Unreadable, as_fields
from commonwatt.files.serials import as_date
from commonwatt.files.spelling import DATE, is_clock, is_date, split_unit
from commonwatt.files.stamps import read_stamps
from commonwatt.files.tables import Table, read_table
from commonwatt.files.units import UNITS, Unit, unit_in, words

_OPTIONS = ("unit", "timezone", "dates", "decimal")
#: The fields that name a column, and the names by which it is found without them.
_COLUMNS = {
    "plug_in": r"\b(start(ed)?|begin|plug(ged)? ?in|connect(ion|ed)?|arriv(al|ed)|from)(date|time|datetime)?\b",
    "plug_out": r"\b(end(ed)?|stop(ped)?|plug(ged)? ?out|unplug(ged)?|disconnect(ion|ed)?|depart(ure|ed)|until|to)"
    r"(date|time|datetime)?\b",
    "energy": r"\b(energy|energie|consumption|volume)\b",
    "power": r"\b(max|maximum|rated|charger)\b.*\b(power|kw)\b|^power kw$",
}
_METER = r"\b(meter|start|stop|end|battery|capacity|requested)\b"
_EPOCH = datetime.fromtimestamp(0, UTC)


def put_sessions_in_place(request: Document, path: str, folder: Path, tell: Callable[[str], None]) -> None:
    """Raises `Rejected`."""
    given = {name: value for name, value in request["sessions"].items() if value is not None}
    file, known = given.pop("file", None), (*_COLUMNS, *_OPTIONS)
    for name in given.keys() - known:
        raise Rejected(f"{path}.{name[:100]}", f"Beside `file`, only these may stand: {', '.join(known)}.")
    if not isinstance(file, str) or not all(isinstance(value, str) for value in given.values()):
        raise Rejected(path, 'Give the path and each option as text, like {"file": "charges.csv"}.')
    try:
        options = Options(**{name: given[name] for name in _OPTIONS if name in given})
        table = read_table(folder / file)
        request["sessions"] = _sessions(table, given, options)
    except Unreadable as error:
        raise Rejected(path, f"{shown(file, 200)}: {as_fields(str(error))}") from None
    if options.timezone and request.setdefault("sessions_timezone", options.timezone) != options.timezone:
        raise Rejected(f"{path}.timezone", "It differs from `sessions_timezone`. Give one of the two.")
    for note in dict.fromkeys(table.notes):
        tell(f"{path}: {file}: {as_fields(note)}")


def _sessions(table: Table, given: dict[str, str], options: Options) -> list[Document]:
    times = {field: _time_cells(table, field, given.get(field)) for field in ("plug_in", "plug_out")}
    (start_column, starts), (end_column, ends) = times.values()
    if start_column == end_column:
        raise Unreadable(f"{table.listed([start_column])} cannot hold both times. Give `plug_in` and `plug_out`.")
    if "" in starts:
        raise table.fault(starts.index(""), start_column, "is no plug-in time. Give one, or remove the row.")
    plug_ins, plug_outs = _moments(table, [start_column, end_column], starts + ends, options)
    energy_column = _one(table, "energy", given.get("energy"), _energy_columns(table))
    fields: dict[str, list[Any]] = {
        "id": [f"line {line}" for line in table.lines.tolist()],
        "plug_in": plug_ins,
        "plug_out": plug_outs,
        "energy_kwh": _amounts(table, energy_column, options, "energy", UNITS.get(options.unit or "")),
    }
    used = [start_column, end_column, energy_column]
    powers = [at for at in _called(table, "power") if (unit := unit_in(table.names[at])) and unit.kind == "power"]
    if powers or "power" in given:
        used.append(_one(table, "power", given.get("power"), powers))
        fields["power_kw"] = [power_kw or None for power_kw in _amounts(table, used[-1], options, "power", None)]
    table.notes.append(f"Sessions read: {len(plug_ins):,}, from the columns {table.listed(used)}.")
    return [dict(zip(fields, values, strict=True)) for values in zip(*fields.values(), strict=True)]


def _called(table: Table, field: str) -> list[int]:
    """Also by names like `connectionTime`."""
    spaced = (words(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)) for name in table.names)
    return [at for at, name in enumerate(spaced) if re.search(_COLUMNS[field], name)]


def _one(table: Table, field: str, name: str | None, candidates: list[int]) -> int:
    if name is not None:
        candidates = [at for at, key in enumerate(table.keys) if key == words(name)]
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        raise Unreadable(
            f"The columns {table.listed(candidates)} may each be meant. Name one as `{field}`, beside `file`."
        )
    missing = f"No column for `{field}` was found" if name is None else f"It has no column {shown(name)}"
    raise Unreadable(
        f"{missing}. Name one of these as `{field}`, beside `file`: {table.listed(range(len(table.names)))}."
    )


def _texts(table: Table, column: int) -> list[str]:
    codes, cells = table.distinct(column)
    texts = ["" if (text := str(cell).strip()).lower() in MISSING else text for cell in cells]
    return [texts[code] for code in codes.tolist()]


def _time_cells(table: Table, field: str, name: str | None) -> tuple[int, list[str]]:
    """The column, and each row's date and time. The time of day may stand in a column of its own."""
    firsts = {at: table.distinct(at)[1][:HEAD_ROWS] for at in _called(table, field)}
    dated = [at for at, cells in firsts.items() if any(is_date(cell) or as_date(cell) for cell in cells)]
    column = _one(table, field, name, dated or [at for at in firsts if not any(_texts(table, at))])
    texts = [as_date(text) or text for text in _texts(table, column)]
    dates = [DATE.match(text) for text in texts]
    if any(dates) and not any(re.search("[1-9]", date.string[date.end() :][:9]) for date in dates if date):
        clocks = [at for at, cells in firsts.items() if any(map(is_clock, cells))]
        if len(clocks) == 1:
            pairs = zip(dates, texts, _texts(table, clocks[0]), strict=True)
            texts = [(clock and f"{date[1]} {clock}") if date else text for date, text, clock in pairs]
        elif sum(map(bool, dates)) > 1:  # a workbook gives a bare date as midnight
            texts = [date[1] if date else text for date, text in zip(dates, texts, strict=True)]
    for row, text in enumerate(texts):
        if DATE.fullmatch(text):
            raise table.fault(row, column, "has no time of day. Give it one, like 2026-06-01 14:00.")
    return column, [re.sub(r"(?<=:\d\d:\d\d)[.,]\d+", "", text) for text in texts]


def _moments(table: Table, columns: list[int], texts: list[str], options: Options) -> tuple[list[Any], list[Any]]:
    """Both columns are read as one, so that a date in either settles the order of day and month."""
    cells, count = np.array(texts, dtype=object), len(table.lines)
    name = " or ".join(table.names[at] for at in columns)
    both = replace(table, names=[name], columns=[cells], lines=np.tile(table.lines, 2)).where(cells != "")
    stamps = read_stamps(both, 0, None, options)
    says_utc = np.repeat([bool(re.search(r"^utc|\b(utc|gmt)$", table.keys[at])) for at in columns], count)
    moments: list[str | None] = [None] * len(texts)
    for at, place in enumerate(np.flatnonzero(cells != "").tolist()):
        zone = UTC if says_utc[place] else None
        if stamps.offset_seconds is not None:
            zone = timezone(timedelta(seconds=int(stamps.offset_seconds[at])))
        moments[place] = (_EPOCH + timedelta(seconds=int(stamps.wall_seconds[at]))).replace(tzinfo=zone).isoformat()
    return moments[:count], moments[count:]


def _energy_columns(table: Table) -> list[int]:
    """A meter's readings and a battery's size are energies too, but not the session's."""
    with_unit = [at for at, name in enumerate(table.names) if (unit := unit_in(name)) and unit.kind == "energy"]
    return [at for at in with_unit if not re.search(_METER, table.keys[at])] or [
        at for at in _called(table, "energy") if not re.search(_METER, table.keys[at])
    ]


def _amounts(table: Table, column: int, options: Options, kind: str, given: Unit | None) -> list[float | None]:
    """In kWh or kW, and None where a cell is empty."""
    unit = given or unit_in(table.names[column]) or split_unit(str(table.first_number(column)))[1]
    if unit is None or unit.kind != kind:
        remedy = "Give `--unit kWh` or `--unit Wh`" if kind == "energy" else "Put kW or W in its name"
        raise Unreadable(f"{table.listed([column])} names no unit of {kind}. {remedy}.")
    values = (read_numbers(table, column, options, unit=unit) * unit.factor).round(9)
    return np.where(np.isnan(values), np.array(None), values).tolist()
