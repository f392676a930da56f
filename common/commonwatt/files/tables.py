"""Find the table in a file: its separator, its header and its rows."""

import csv
import io
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from commonwatt.errors import shown
from commonwatt.files.grid import Grid, grid_of
from commonwatt.files.headers import Header, header_of
from commonwatt.files.loading import HEAD_ROWS, SEPARATORS, Cell, check_size, unpack
from commonwatt.files.options import Unreadable
from commonwatt.files.serials import as_clock, as_date, names_a_time
from commonwatt.files.spelling import is_date, is_number, is_rule
from commonwatt.files.units import unit_in, words

_TOP_ROWS = 3
_TOTAL = re.compile(r"(grand )?(total|totals|totaal|sum|summe|gesamt|skupaj)\b")
_NO_TABLE = (
    f"No table was found in its first {HEAD_ROWS} lines. It needs a header, and then rows with a time like "
    "2026-06-01 14:00 and a number, parted by commas, semicolons or tabs."
)


@dataclass
class Table:
    names: list[str]
    #: One array of cells per column.
    columns: Sequence[np.ndarray]
    #: The line of the file on which each row stands.
    lines: np.ndarray
    #: Empty for a workbook.
    separator: str
    notes: list[str]

    @cached_property
    def keys(self) -> list[str]:
        return [words(name) for name in self.names]

    def find(self, pattern: str) -> int | None:
        """The one column whose name, in `words`, matches."""
        found = [at for at, key in enumerate(self.keys) if re.fullmatch(pattern, key)]
        if len(found) > 1:
            raise Unreadable(f"The columns {self.listed(found)} say the same. Keep one of them.")
        return found[0] if found else None

    def listed(self, columns: Sequence[int]) -> str:
        return ", ".join(shown(self.names[at]) for at in columns[:20]) or "none"

    def where(self, rows: np.ndarray | slice) -> "Table":
        columns = (
            self.columns.where(rows) if isinstance(self.columns, Grid) else [cells[rows] for cells in self.columns]
        )
        return replace(self, columns=columns, lines=self.lines[rows])

    @cached_property
    def top(self) -> list[list[Cell]]:
        """Each column's first few cells, which tell what it holds."""
        if isinstance(self.columns, Grid):
            return [list(cells) for cells in zip(*self.columns.first_rows(_TOP_ROWS), strict=True)]
        return [cells[:_TOP_ROWS].tolist() for cells in self.columns]

    def distinct(self, column: int) -> tuple[np.ndarray, list[Cell]]:
        """Each row's index into the column's distinct cells, and those in order. Each need be read only once."""
        if isinstance(self.columns, Grid):
            codes, texts = self.columns.distinct(column)
            return codes, list(texts)
        codes, cells = pd.factorize(self.columns[column])
        return codes, cells.tolist()

    def distinct_parts(self, column: int, first: int = 0, last: int | None = None) -> tuple[np.ndarray, list[str]]:
        """The same for `text[first:last]` of each cell. Beyond ASCII, the place of the cut is not exact."""
        if isinstance(self.columns, Grid):
            return self.columns.distinct(column, first, last)
        codes, texts = pd.factorize(np.array([str(cell)[first:last] for cell in self.columns[column]], dtype=object))
        return codes, texts.tolist()

    def first_number(self, column: int) -> Cell | None:
        """It may come late, as that of a member who joined in the course of the year."""
        found = next(filter(is_number, self.top[column]), None)
        return next(filter(is_number, self.distinct(column)[1][:HEAD_ROWS]), None) if found is None else found

    def labels(self, column: int) -> tuple[np.ndarray, list[str]]:
        """For a column with few distinct cells: each row's index into them, and their `words`."""
        codes, cells = self.distinct(column)
        return codes, [words(cell) for cell in cells]

    def matches(self, column: int, pattern: str) -> np.ndarray:
        codes, labels = self.labels(column)
        return np.array([bool(re.fullmatch(pattern, label)) for label in labels], dtype=bool)[codes]

    def fault(self, row: int | np.integer, column: int, complaint: str) -> Unreadable:
        cell = shown(self.columns[column][row])
        return Unreadable(f"Line {self.lines[row]}, column {shown(self.names[column])}: {cell} {complaint}")

    def check_one_meter(self, column: int | None) -> None:
        if column is not None and (other := self.distinct(column)[0] != 0).any():
            raise self.fault(other.argmax(), column, "is a second metering point. Give each one a file of its own.")


def read_table(path: Path) -> Table:
    content = unpack(path)
    table, header = _from_text(content) if isinstance(content, bytes) else _from_sheets(content)
    table = _tidy(table, header)
    return _with_serials_written_out(table) if header.has_serials else table


def _from_sheets(sheets: dict[str, list[list[Cell]]]) -> tuple[Table, Header]:
    headers = {name: header for name, rows in sheets.items() if (header := header_of(rows[:HEAD_ROWS]))}
    headers = {name: header for name, header in headers.items() if header.is_named} or headers
    if not headers:
        raise Unreadable(_NO_TABLE)
    if len(headers) > 1:
        raise Unreadable(f"The sheets {shown(', '.join(headers))} each hold a table. Save the one you want by itself.")
    ((name, header),) = headers.items()
    cells = np.array(sheets[name][header.first_row :], dtype=object)
    return Table(header.names, list(cells.T), header.lines(len(cells)), "", []), header


def _from_text(data: bytes) -> tuple[Table, Header]:
    head = data[: _head_end(data)].decode(errors="replace").split("\n")
    found = []
    for separator in SEPARATORS:
        try:
            header = header_of(_rows(head, separator)) if any(separator in line for line in head) else None
        except csv.Error:
            continue
        if header and any(separator in line for line in head[header.first_row :]):  # not a bar in one name alone
            found.append((separator, header))
            if header.is_named:
                break
    if not found:
        raise Unreadable(_NO_TABLE)
    separator, header = max(found, key=lambda each: each[1].is_named)
    width = len(header.names)
    check_size(int(np.count_nonzero(np.frombuffer(data, dtype=np.uint8) == ord("\n"))), width)
    start = sum(len(line.encode()) + 1 for line in head[: header.first_row])
    if (grid := grid_of(data, start, separator, width)) is not None:
        return Table(header.names, grid, header.lines(len(grid.afters)), separator, []), header
    return _from_irregular_text(data[start:], header, separator), header


def _head_end(data: bytes) -> int:
    end = 0
    for _ in range(HEAD_ROWS):
        end = data.find(b"\n", end) + 1 or len(data)
    return min(end, 2_000_000)


def _rows(lines: list[str], separator: str) -> list[list[str]]:
    """One per line, so that a stray quote in a title does no harm. A row over several lines stands at its last."""
    rows: list[list[str]] = []
    while (at := len(rows)) < len(lines):
        if lines[at].count('"') % 2:
            following = (f"{line}\n" for line in lines[at:])
            reader = csv.reader(following, delimiter=separator, skipinitialspace=True, strict=True)
            with suppress(csv.Error):
                row = next(reader)
                rows += [*[[]] * (reader.line_num - 1), row]
                continue
        rows.append(next(csv.reader([lines[at]], delimiter=separator, skipinitialspace=True), []))
    return rows


def _from_irregular_text(data: bytes, header: Header, separator: str) -> Table:
    width = len(header.names)
    # The made-up first row sets the width. Its spare cell catches a number that a separator has split.
    body = f"x{separator * width}\n".encode() + data
    try:
        frame = pd.read_csv(
            io.BytesIO(body),
            sep=separator,
            header=None,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        if place := re.search(r"in line (\d+), saw", str(error)):
            raise _too_wide(int(place[1]) + header.first_row - 1, width) from None
        place = re.search(r"starting at row (\d+)", str(error))
        line = int(place[1]) + header.first_row if place else header.first_row + 1
        raise Unreadable(f"Line {line}: a quotation mark is opened and never closed. Remove it.") from None
    *columns, spare = (frame[at].to_numpy()[1:] for at in frame.columns)
    breaks = np.zeros(len(spare), dtype=int)
    if b'"' in data and len(spare) < data.count(b"\n") + (not data.endswith(b"\n")):
        breaks = np.sum([[cell.count("\n") for cell in cells] for cells in columns], axis=0)
    lines = header.lines(len(spare)) + breaks.cumsum() - breaks
    if (filled := spare != "").any():
        raise _too_wide(int(lines[filled.argmax()]), width)
    table = Table(header.names, columns, lines, separator, [])
    if breaks.any():
        _check_no_row_is_swallowed(table.where(breaks > 0))
    return table


def _too_wide(line: int, width: int) -> Unreadable:
    return Unreadable(
        f"Line {line} has more cells than the header's {width}. Remove the rest, or put a number with a decimal "
        "comma in quotes."
    )


def _check_no_row_is_swallowed(table: Table) -> None:
    for column, cells in enumerate(table.columns):
        for row, cell in enumerate(cells):
            if "\n" in cell and any(map(is_date, cell.partition("\n")[2].split(table.separator))):
                raise table.fault(row, column, "runs on into the next row. Remove its quotation mark.")


def _tidy(table: Table, header: Header) -> Table:
    """Without empty rows, rules, repeated headers, remarks and totals. Any other row must be a reading."""
    codes, firsts = table.distinct_parts(header.date_column, last=1)
    keep = np.array([first.isdigit() for first in firsts], dtype=bool)[codes]
    if keep.all() and len(keep):
        return table
    columns = list(table.columns)
    filled = np.zeros(len(keep), dtype=bool)
    for cells in columns:
        filled[~keep] |= cells[~keep] != ""
    skipped = []
    for row in np.flatnonzero(filled):
        texts = [str(cells[row]).strip() for cells in columns]
        said = [text for text in texts if text]
        if all(map(is_rule, said)) or texts == header.names:
            continue
        is_remark = said[0].startswith("#") or (len(said) == 1 and not is_number(said[0]) and not is_date(said[0]))
        if is_remark or _TOTAL.match(words(said[0])):
            skipped.append(f"line {table.lines[row]}, {shown(said[0])}")
        else:
            keep[row] = True
    if skipped:
        table.notes.append(f"Rows left out as remarks or totals: {len(skipped)}. The first is {skipped[0]}.")
    if not keep.any():
        raise Unreadable(_NO_TABLE)
    return table if keep.all() else table.where(keep)


def _with_serials_written_out(table: Table) -> Table:
    columns = list(table.columns)
    for at, name in enumerate(table.names):
        write = next((write for write in (as_date, as_clock) if write(table.top[at][0])), None)
        if write and names_a_time(name) and not unit_in(name):
            codes, cells = table.distinct(at)
            columns[at] = np.array([write(cell) or cell for cell in cells], dtype=object)[codes]
            table.notes.append(f"In the column {shown(name)}, {shown(table.top[at][0])} is read as {columns[at][0]}.")
    return replace(table, columns=columns)
