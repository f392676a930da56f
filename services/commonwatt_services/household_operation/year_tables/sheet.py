"""One of FLEX's tables. A cell is read only when a scenario asks for it, so that a fault spoils no other scenario."""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from commonwatt.errors import Rejected, nearest, shown
from commonwatt.files.loading import HEAD_ROWS, SEPARATORS, Cell, Rows, check_size, load, text_of
from commonwatt.files.numbers import read_numbers
from commonwatt.files.options import Options, Unreadable
from commonwatt.files.tables import Table
from commonwatt.files.text_rows import rows_of


def key_of(name: Cell) -> str:
    return re.sub(r"[\s-]+", "_", text_of(name).lower())


class Sheet:
    """Each fault is a `Rejected`, whose path names the file, the row as a spreadsheet counts it, and the column."""

    def __init__(self, path: Path, known_column: str, options: Options) -> None:
        """The header is the first row with a name that fits the pattern `known_column`."""
        self.file, self._options = path.name, options
        try:
            self._table, self.blank_lines = _table_in(path, known_column)
        except Unreadable as error:
            raise Rejected(self.file, str(error)) from None
        self.lines = self._table.lines
        self._keys = [key_of(name) for name in self._table.names]
        self._numbers: dict[int, np.ndarray | Unreadable] = {}

    def has(self, column: str) -> bool:
        return key_of(column) in self._keys

    def place(self, row: int, column: str) -> str:
        return f"{self.file}, row {self.lines[row]}, column {column}"

    def fault(self, row: int, column: str, complaint: str) -> Rejected:
        if cell := self.cell(row, column):
            return Rejected(self.place(row, column), f"{shown(cell)} {complaint}")
        return Rejected(self.place(row, column), "The cell is empty. Fill it in: an empty cell is never taken as 0.")

    def lacks(self, column: str) -> str:
        near = nearest(column, self._table.names)
        return f"{self.file} has no column {shown(column)}. The nearest is {shown(near)}."

    def cell(self, row: int, column: str) -> str:
        return text_of(self._table.columns[self._at(column)][row])

    def number(self, row: int, column: str) -> float:
        at = self._at(column)
        whole = self._column(at)  # the other rows may show which the decimal mark is
        try:
            value = whole[row] if isinstance(whole, np.ndarray) else self._read(at, slice(row, row + 1))[0]
        except Unreadable as error:
            raise self._placed(error, column) from None
        if np.isnan(value):
            raise self.fault(row, column, "is not a number. Write one like 0.25.")
        return float(value)

    def numbers(self, column: str) -> np.ndarray:
        values = self._column(self._at(column))
        if isinstance(values, Unreadable):
            raise self._placed(values, column)
        if (missing := np.isnan(values)).any():
            raise self.fault(int(missing.argmax()), column, "is not a number. Write one like 0.25.")
        return values

    def _at(self, column: str) -> int:
        key = key_of(column)
        if key not in self._keys:
            raise Rejected(f"{self.file}, column {column}", f"{self.lacks(column)} Add it, or correct its name.")
        if self._keys.count(key) > 1:
            raise Rejected(f"{self.file}, column {column}", "The column is there twice. Keep one.")
        return self._keys.index(key)

    def _column(self, at: int) -> np.ndarray | Unreadable:
        if at not in self._numbers:
            try:
                self._numbers[at] = self._read(at, slice(None))
            except Unreadable as error:
                self._numbers[at] = error
        return self._numbers[at]

    def _read(self, at: int, rows: slice) -> np.ndarray:
        return read_numbers(self._table.where(rows), at, self._options)

    def _placed(self, error: Unreadable, column: str) -> Rejected:
        """In this module's words, where no cell may be left empty."""
        place, _, complaint = str(error).partition(": ")
        row = place.partition(",")[0].replace("Line", "row")
        complaint = complaint.replace(", or leave the cell empty if the value is missing", "")
        return Rejected(f"{self.file}, {row}, column {column}", complaint)


def _table_in(path: Path, known_column: str) -> tuple[Table, list[int]]:
    content = load(path)
    for separator in SEPARATORS if isinstance(content, str) else [""]:
        rows = (
            rows_of(content, separator, "Row")
            if isinstance(content, str)
            else enumerate(next(iter(content.values())), 1)
        )
        for _, header in islice(rows, HEAD_ROWS):
            if any(re.fullmatch(known_column, key_of(name)) for name in header):
                return _table_of(header, rows, separator)
    raise Unreadable(
        f"No header was found in the first {HEAD_ROWS} rows{'' if isinstance(content, str) else ' of its first sheet'}"
        ". Name the columns as FLEX does: `commonwatt household-year --example DIR` writes every table."
    )


def _table_of(header: Sequence[Cell], rows: Rows, separator: str) -> tuple[Table, list[int]]:
    """Without empty rows, remarks and repeated headers. Also the lines of the empty rows that stand between others."""
    width, body, lines, blank_lines = len(header), [], [], []
    for line, row in rows:
        first = next(filter(None, map(text_of, row)), "")
        if not first:
            blank_lines.append(line)
        elif not first.startswith("# ") and (width == 1 or row != header):
            if any(map(text_of, row[width:])):
                raise Unreadable(
                    f"Row {line} has more cells than the header's {width}. Remove the rest, or put a number with a "
                    "decimal comma in quotes."
                )
            body.append([*row[:width], *[""] * (width - len(row))])
            lines.append(line)
            check_size(len(body), width)
    if not body:
        raise Unreadable("It has a header and no rows. Fill it in.")
    columns = list(np.array(body, dtype=object).T)
    table = Table([text_of(name) for name in header], columns, np.array(lines), separator, [])
    return table, [line for line in blank_lines if line < lines[-1]]
