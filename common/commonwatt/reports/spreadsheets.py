"""Tables as a workbook or as CSV, in which a user's text never becomes a formula or a link."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import xlsxwriter

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


@dataclass(frozen=True)
class Column:
    name: str
    #: None for text.
    decimals: int | None = None


@dataclass(frozen=True)
class Sheet:
    name: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[str | float | None]]


def to_workbook(sheets: Iterable[Sheet]) -> bytes:
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        heading = book.add_format({"bold": True, "bottom": 1})
        for sheet in sheets:
            page = book.add_worksheet(sheet.name)
            for at, column in enumerate(sheet.columns):
                cells = [row[at] for row in sheet.rows]
                longest = max(len(cell) for cell in (column.name, *cells) if isinstance(cell, str))
                digits = "@" if column.decimals is None else f"#,##0.{'0' * column.decimals}".rstrip(".")
                page.set_column(at, at, min(longest + 4, 100), book.add_format({"num_format": digits}))
                page.write_string(0, at, column.name, heading)
                for row, cell in enumerate(cells, 1):
                    if isinstance(cell, str):
                        page.write_string(row, at, cell)
                    elif cell is not None:
                        page.write_number(row, at, cell)
            page.freeze_panes(1, 0)
            page.autofilter(0, 0, len(sheet.rows), len(sheet.columns) - 1)
    return stream.getvalue()


def to_csv(sheet: Sheet) -> bytes:
    """With a byte-order mark, by which spreadsheets know UTF-8."""
    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(_written(column.name, column) for column in sheet.columns)
    writer.writerows(map(_written, row, sheet.columns) for row in sheet.rows)
    return stream.getvalue().encode("utf-8-sig", errors="replace")


def _written(cell: str | float | None, column: Column) -> str:
    if not isinstance(cell, str):
        return "" if cell is None else f"{cell:z.{column.decimals}f}"
    # A spreadsheet that parts cells at semicolons starts a new one there, whatever the quotes say.
    return ";".join(f"'{part}" if part.lstrip(' "').startswith(_FORMULA_STARTS) else part for part in cell.split(";"))
