"""`{file}` as a fleet's list of buildings. Only the command line comes here."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from commonwatt.contracts.documents import Document
from commonwatt.errors import MAX_NOTES, Note, Rejected, shown
from commonwatt.files.options import Unreadable, naming
from commonwatt.files.records import NoHeader, Record, read_records
from commonwatt.files.units import words

#: The least and the most, as in the request.
RANGES = {
    "area_m2": (10, 50_000),
    "construction_year": (1000, 2200),
    "occupants": (0.5, 2000),
    "heating_kwh_per_year": (100, 2e7),
    "resistance_k_per_kw": (0.001, 1000),
    "capacity_kwh_per_k": (0.1, 1e5),
    "nominal_kw": (0.1, 5000),
    "tank_litres": (30, 3e5),
    "hot_water_litres_per_day": (0, 3e5),
    "setpoint_c": (12, 24),
    "night_setback_k": (0, 6),
}
_OTHER_NAMES = {
    "id": ("building_id", "egid", "building"),
    "device": ("device_type",),
    "group": ("ripple_group",),
    "area_m2": ("heated_area_m2", "floor_area_m2"),
    "construction_year": ("year_built", "year_of_construction"),
    "occupants": ("residents", "persons"),
    "nominal_kw": ("nominal_power_kw", "power_kw"),
    "tank_litres": ("tank_liters", "tank_l"),
}
_NAMES = {field: (field, *_OTHER_NAMES.get(field, ())) for field in ("id", "device", "group", *RANGES)}
_DEVICES = {
    "heat_pump": r"heat ?pumps?|hp|wp|pac|pdc|w(a|ae)rmepumpe|pompe a chaleur|(termopompa|pompa di calore)",
    "boiler": r"(electric |elektro ?)?boilers?|eh|(electric )?water heater|chauffe eau|scaldacqua",
}
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([ '\u2019.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")


def read_buildings(reference: Document, path: str, folder: Path, tell: Callable[[str], None]) -> list[Document]:
    """Raises `Rejected`, with each row that is at fault."""
    file = reference["file"]
    if not isinstance(file, str) or len(reference) > 1:
        raise Rejected(path, 'Give the path of the table and nothing else, like {"file": "buildings.csv"}.')
    notes: list[str] = []
    with naming(shown(file, 200), partial(Rejected, path)):
        records = _records(folder / file, notes)
    buildings, faults = [], []
    lines: dict[str, int] = {}
    for record in records:
        try:
            buildings.append(building := _building(record))
            if lines.setdefault(building["id"], record.line) != record.line:
                raise record.fault("id", f"is on line {lines[building['id']]} too. Give each building its own.")
        except Unreadable as error:
            faults.append(Note(path, f"{shown(file, 200)}: {error}"))
    if faults:
        raise Rejected.of(faults[: MAX_NOTES + 1])
    _unite_spellings(buildings, notes)
    for note in (*dict.fromkeys(notes), f"Buildings read: {len(buildings):,}."):
        tell(f"{path}: {file}: {note}")
    return buildings


def _unite_spellings(buildings: list[Document], notes: list[str]) -> None:
    """A group that is typed in a second way would get no signal."""
    firsts: dict[str, str] = {}
    for building in buildings:
        if group := building.get("group"):
            building["group"] = firsts.setdefault(unicodedata.normalize("NFKC", group).casefold().rstrip("."), group)
            if building["group"] != group:
                notes.append(f"The group {shown(group)} is taken as {shown(building['group'])}.")


def _records(file: Path, notes: list[str]) -> list[Record]:
    """With each column under its field's name. Of two names for one field, the first in `_NAMES` counts."""
    records = _rows(file, [name for names in _NAMES.values() for name in names], notes)
    if not records:
        raise Unreadable("It has no buildings below its header. Give one on each row.")
    present = {name for record in records for name in record.cells}
    columns = {}
    for field, names in _NAMES.items():
        if found := [name for name in names if name in present]:
            columns[field] = found[0]
            notes += [f"The column `{name}` is not used, as `{found[0]}` is there." for name in found[1:]]
    if "id" not in columns:
        raise Unreadable("It has no column `id`. Add one that names each building.")
    return [
        Record(record.line, {field: record.cells.get(name, "") for field, name in columns.items()})
        for record in records
    ]


def _rows(file: Path, columns: Sequence[str], notes: list[str]) -> list[Record]:
    """The header is the row that names the device's column."""
    for name in _NAMES["device"]:
        with suppress(NoHeader):
            return read_records(file, [name, *columns], notes)
    raise Unreadable("No header was found. It needs a row that names the columns: id, device, area_m2, ...")


def _building(record: Record) -> Document:
    if (name := record.text("id")) is None:
        raise record.fault("id", "names no building. Give it an id.")
    written = words(record.cells["device"]) if "device" in record.cells else ""
    device = next((device for device, forms in _DEVICES.items() if re.fullmatch(forms, written)), None)
    if device is None:
        raise record.fault("device", "is not known. Write heat_pump or boiler, or remove the row.")
    building: Document = {"id": name, "device": device, "group": record.text("group")}
    building |= {field: _number(record, field) for field in RANGES}
    if (year := building["construction_year"]) is not None:
        if year % 1:
            raise record.fault("construction_year", "is not a year. Write it like 1985.")
        building["construction_year"] = int(year)
    return {field: value for field, value in building.items() if value is not None}


def _number(record: Record, field: str) -> float | None:
    """A mark for thousands is dropped where it cannot be a decimal mark: in 18'500, or in 18,500 kWh a year."""
    least, most = RANGES[field]
    cell = record.cells.get(field, "")
    if match := _THOUSANDS.fullmatch(cell):
        may_be_decimal = re.fullmatch(r"\d+[.,]\d{3}", cell) and float(cell.replace(",", ".")) >= least
        if not may_be_decimal:
            record = Record(record.line, {field: cell.replace(match[1], "")})
    return record.number(field, least, most)
