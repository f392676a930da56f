"""ENTSO-E's present export of energy prices: a row for each step, area and sequence."""

import re

import numpy as np

from commonwatt.errors import shown
from commonwatt.files.formats import entsoe
from commonwatt.files.options import Options
from commonwatt.files.price_rows import Found, Run, on_one_grid
from commonwatt.files.steps import time_text
from commonwatt.files.tables import Table
from commonwatt.files.zones import pick

NAME = "an ENTSO-E export"
_MOST_SEQUENCES = 10


def recognises(table: Table) -> bool:
    return entsoe.has_columns(table) and "area" in table.keys


def read(table: Table, options: Options) -> Found:
    areas = _parts(table, table.find("area"))
    area = list(areas)[pick(list(areas), options.column)]
    table = table.where(areas[area])
    timezone, unit = entsoe.timezone_of(table, options), entsoe.price_unit(table, options)
    sequences = _parts(table, column := table.find("sequence"))
    if column is not None and len(sequences) > _MOST_SEQUENCES:
        row = list(sequences.values())[_MOST_SEQUENCES][0]
        raise table.fault(row, column, f"is one of over {_MOST_SEQUENCES} sequences. Export the file again.")
    names = sorted(sequences, key=lambda name: re.findall(r"\d", name))
    runs = on_one_grid([entsoe.read_run(table.where(sequences[name]), options, timezone) for name in names])
    for name, run in zip(names[1:], runs[1:], strict=True):
        table.notes.append(_merge(runs[0], run, shown(names[0]), shown(name)))
    return Found(runs[0], unit, area, timezone)


def _parts(table: Table, column: int | None) -> dict[str, np.ndarray]:
    """The rows of each label."""
    if column is None:
        return {"": np.arange(len(table.lines))}
    codes, cells = table.distinct(column)
    labels, places = np.unique([" ".join(str(cell).split()) for cell in cells], return_inverse=True)
    rows = np.split(places[codes].argsort(kind="stable"), np.bincount(places[codes]).cumsum()[:-1])
    return dict(zip(labels.tolist(), rows, strict=True))


def _merge(main: Run, other: Run, main_name: str, name: str) -> str:
    """Returns the note. A sequence with other prices is another auction, so it fills no gap either."""
    both = ~np.isnan(main.values) & ~np.isnan(other.values)
    if (differs := both & (main.values != other.values)).any():
        first = time_text(main.start + int(differs.argmax()) * main.step_seconds)
        return (
            f"{name} is left out, since {main_name} goes before it and they differ in {differs.sum():,} of "
            f"{both.sum():,} steps. The first is at {first}."
        )
    np.copyto(main.values, other.values, where=np.isnan(main.values))
    return f"{name} is merged with {main_name}. Steps that appear twice, all with the same price: {both.sum():,}."
