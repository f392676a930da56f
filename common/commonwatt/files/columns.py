"""A plain table with any number of columns, such as one column per member, on even steps in UTC."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from commonwatt.files.channels import unit_of
from commonwatt.files.formats import export_of, plain, price_export_of
from commonwatt.files.numbers import read_numbers
from commonwatt.files.options import Options, Unreadable
from commonwatt.files.steps import Steps, span
from commonwatt.files.tables import Table, read_table
from commonwatt.files.units import Unit


@dataclass
class Columns:
    """A column is read when it is asked for, so a fault in another one does no harm. Methods raise `Unreadable`."""

    #: The first step's start, in seconds since 1970 in UTC.
    start: int
    step_seconds: int
    step_count: int
    _table: Table
    _steps: Steps
    _options: Options

    @property
    def names(self) -> list[str]:
        """Of the columns of numbers, in the file's order."""
        return [self._table.names[at] for at in plain.value_columns(self._table)]

    @property
    def notes(self) -> list[str]:
        """What was assumed so far: reading a column may add to them. They quote the file, so show them as text."""
        return list(dict.fromkeys(self._table.notes))

    def values(self, name: str) -> np.ndarray:
        """One per step, in the file's own unit. NaN where the value is missing."""
        column, unit = plain.required_column(self._table, name), self.unit(name)
        numbers = read_numbers(self._table, column, self._options, unit=unit)
        values = self._steps.spread(numbers, self.start, self.step_count, np.nan)
        if unit and unit.kind == "energy":
            plain.check_not_a_counter(self._table, column, values)
        return values

    def unit(self, name: str) -> Unit | None:
        """By the header, a column of units, the cells or `options.unit`. None if none of them tells."""
        return unit_of(self._table, plain.required_column(self._table, name), self._options)


def read_columns(path: Path | str, options: Options | None = None) -> Columns:
    """Raises `Unreadable`, whose message does not name the file."""
    return columns_of(read_table(Path(path)), options or Options())


def columns_of(table: Table, options: Options) -> Columns:
    if export := export_of(table) or price_export_of(table):
        raise Unreadable(f"It is {export.NAME}. Give a plain table here, with a time and columns of numbers.")
    steps = plain.read_steps(table, options)
    start, count = span([steps])
    if estimated := plain.estimated_rows(table).sum():
        table.notes.append(f"Estimated readings: {estimated:,}.")
    return Columns(start, steps.step_seconds, count, table, steps, options)
