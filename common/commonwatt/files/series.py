"""`{file, column}` as a series in the request's units. Only the command line comes here."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from commonwatt.contracts.documents import Document
from commonwatt.contracts.reading import clock_for
from commonwatt.contracts.stamps import stamp_text
from commonwatt.errors import Rejected, shown
from commonwatt.files.buildings import read_buildings
from commonwatt.files.channels import DIRECTIONS
from commonwatt.files.columns import columns_of
from commonwatt.files.fields import CELSIUS, ENERGY, PRICES, converted, names_a_temperature, wanted_by
from commonwatt.files.formats import export_of, plain, price_export_of
from commonwatt.files.logs import log_of
from commonwatt.files.meters import readings_of
from commonwatt.files.options import NAMES, Options, Unreadable, as_fields
from commonwatt.files.prices import prices_of
from commonwatt.files.sessions import put_sessions_in_place
from commonwatt.files.steps import time_text
from commonwatt.files.tables import Table, read_table
from commonwatt.files.units import UNITS, Unit, words


def put_in_place(
    request: Document, places: list[tuple[Any, Any, str]], folder: Path, tell: Callable[[str], None]
) -> None:
    """Each place is what holds a reference, its key there, and its path. Raises `Rejected`."""
    clock_for(request)
    table_at = lru_cache(maxsize=4)(read_table)
    for parent, key, path in places:
        if path == "sessions":
            put_sessions_in_place(request, path, folder, tell)
            continue
        if path == "fleet.buildings":
            parent[key] = read_buildings(parent[key], path, folder, tell)
            continue
        given = dict(parent[key])
        file = given.pop("file")
        for name in given.keys() - NAMES:
            raise Rejected(f"{path}.{name[:100]}", f"Beside `file`, only these may stand: {', '.join(NAMES)}.")
        if not isinstance(file, str) or (given.get("column") is None and wanted_by(path) not in PRICES):
            raise Rejected(path, 'Give a path and a column, like {"file": "meter.csv", "column": "offtake"}.')
        is_log = path.startswith("logs.")
        columns = given.pop("column") if is_log and isinstance(given.get("column"), list) else None
        try:
            options = Options(**given, home_timezone=request.get("timezone"))
            table = table_at(folder / file)
            table = replace(table, notes=list(table.notes))
            if is_log and not export_of(table):
                parent[key] = log_of(table, options, [options.column] if columns is None else columns, path)
            elif is_log and not path.endswith("_kw"):
                raise Unreadable("It is an export of energy per step, which fits only a log in kW. Check the file.")
            else:
                parent[key] = _series(table, options, path, as_energy=request.get("series_unit") == "kWh")
        except Unreadable as error:
            raise Rejected(path, f"{shown(file, 200)}: {as_fields(str(error))}") from None
        for note in dict.fromkeys(table.notes):
            tell(f"{path}: {file}: {as_fields(note)}")


def series_of(start: int, step_seconds: int, values: np.ndarray) -> Document:
    """As a request holds it, with null for NaN."""
    missing = np.isnan(values)
    series: Document = {"start": stamp_text(start), "step_minutes": step_seconds / 60}
    if missing.any():
        series["allow_gaps"] = True
    return series | {"values": np.where(missing, np.array(None), values).tolist()}


def _series(table: Table, options: Options, path: str, *, as_energy: bool) -> Document:
    name, wanted = options.column or "", wanted_by(path)
    unit: Unit | None
    if (export := price_export_of(table)) and wanted not in ("EUR/MWh", "EUR/kWh"):
        raise Unreadable(f"It is {export.NAME} of energy prices, which does not fit this field. Check the file.")
    if wanted in PRICES:
        prices = prices_of(table, options)
        start, step_seconds, values = prices.start, prices.step_seconds, prices.values
        name, unit, table.notes = prices.name, prices.unit, prices.notes
    elif export_of(table) or plain.named_column(table, name) is None:
        start, step_seconds, values = _direction(table, options, name)
        unit = UNITS["kWh"]
    else:
        columns = columns_of(table, options)
        start, step_seconds, values, unit = (
            columns.start,
            columns.step_seconds,
            columns.values(name),
            columns.unit(name),
        )
    missing = np.isnan(values)
    if missing.all():
        raise Unreadable(f"{shown(name)} has no values. Fill them in: a missing value is never taken as zero.")
    if wanted is None:
        wanted = CELSIUS if unit is None and names_a_temperature(name) else ENERGY if as_energy else "kW"
    values, how = converted(values, name, unit, step_seconds, wanted)
    table.notes.append(f"{shown(name)} goes into the request {how}.")
    if missing.any() and wanted not in PRICES:
        first = time_text(start + int(missing.argmax()) * step_seconds)
        table.notes.append(
            f"Steps without a value, which the horizon must avoid: {missing.sum():,}. The first is at {first}."
        )
    return series_of(start, step_seconds, values)


def _direction(table: Table, options: Options, name: str) -> tuple[int, int, np.ndarray]:
    direction = words(name).removesuffix(" kwh")
    if direction not in DIRECTIONS:
        if export := export_of(table):
            raise Unreadable(f"It is {export.NAME}, so the column is offtake or injection, and not {shown(name)}.")
        raise plain.no_such_column(table, name)
    readings = readings_of(table, replace(options, column=None))
    if direction not in readings.directions:
        raise Unreadable(f"It has no {direction}. Write 0 in place of this series if there is none.")
    table.notes = readings.notes
    values = readings.offtake_kwh if direction == "offtake" else readings.injection_kwh
    return readings.start, readings.step_seconds, values
