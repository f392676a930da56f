"""Find a table's header among a file's first rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from commonwatt.files.loading import Cell
from commonwatt.files.serials import as_date, names_a_time
from commonwatt.files.spelling import is_clock, is_date, is_number, is_rule
from commonwatt.files.units import unit_in, words


@dataclass
class Header:
    names: list[str]
    first_row: int
    date_column: int
    is_named: bool = True
    #: Whether the times are written as numbers.
    has_serials: bool = False

    def lines(self, count: int) -> np.ndarray:
        return self.first_row + 1 + np.arange(count)


def header_of(rows: Sequence[Sequence[Cell]]) -> Header | None:
    """The last row of text above the first dated rows that fit under it. Titles may hold dates too."""
    unnamed = unfilled = counted = None
    texts: list[int] = []
    for at, row in enumerate(rows):
        dates = [column for column, cell in enumerate(row) if is_date(cell)]
        filled = _filled(row)
        if not dates and not counted and texts and (serials := _serials(rows[texts[-1]], row)):
            counted = Header(_names(rows, texts), texts[-1] + 1, serials[0], has_serials=True)
        if not dates:
            if filled and filled[-1] > 0 and not is_number(row[filled[0]]):
                texts.append(at)
            continue
        has_number = any(map(is_number, row))
        if texts and dates[0] < len(rows[texts[-1]]):
            header = Header(_names(rows, texts), texts[-1] + 1, dates[0])
            if has_number and not unnamed:
                return header
            if len(row) > 2 or any(map(is_clock, row)) or not unnamed:
                unfilled = header
        elif has_number and not unnamed:
            names = [f"column {column + 1}" for column in range(len(row))]
            first = next(above for above in range(at + 1) if any(map(is_date, rows[above])))
            unnamed = Header(names, first, dates[0], is_named=False)
    if unfilled and len(_filled(rows[texts[-1]])) > len(_filled(unfilled.names)):
        unfilled = None  # those were titles, above a header without rows
    return counted or unfilled or unnamed


def _filled(row: Sequence[Cell]) -> list[int]:
    return [column for column, cell in enumerate(row) if not is_rule(str(cell))]


def _serials(names: Sequence[Cell], row: Sequence[Cell]) -> list[int]:
    cells = enumerate(zip(names, row, strict=False))
    return [column for column, (name, cell) in cells if as_date(cell) and names_a_time(name)]


def _names(rows: Sequence[Sequence[Cell]], texts: list[int]) -> list[str]:
    """A row of units under the header belongs to it."""
    names = [cell.strip() if isinstance(cell, str) else f"{cell:.15g}" for cell in rows[texts[-1]]]
    has_unit = any(unit_in(name) or words(name) == "eur" for name in names)
    units_only = has_unit and all(len(words(name)) <= 3 or "/" in name for name in names)
    if units_only and texts[-2:-1] == [texts[-1] - 1] and len(rows[texts[-2]]) == len(names):
        return [f"{above} {name}".strip() for above, name in zip(rows[texts[-2]], names, strict=True)]
    return names
