"""A small table that a person keeps by hand, with a thing on each row: members, devices or settings."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from pathlib import Path

from dateutil.parser import parse as parse_date

from commonwatt.errors import shown
from commonwatt.files.loading import HEAD_ROWS, SEPARATORS, Cell, Rows, load, text_of
from commonwatt.files.options import Unreadable
from commonwatt.files.spelling import DATE
from commonwatt.files.text_rows import rows_of
from commonwatt.files.units import words

MAX_RECORDS = 20_000
_EMPTY = frozenset(("", "-", "n/a", "#n/a", "nan", "null"))
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d\d?)?")


class NoHeader(Unreadable):
    """No row names the column by which the header is known."""


@dataclass(frozen=True)
class Record:
    """One row. An empty cell and an absent column both give None, and a faulty cell raises `Unreadable`."""

    line: int
    cells: Mapping[str, str]

    def text(self, column: str) -> str | None:
        cell = self.cells.get(column, "")
        return None if cell.lower() in _EMPTY else cell

    def number(self, column: str, least: float, most: float) -> float | None:
        """A point or a comma is the decimal mark. A sign for euros or percent is passed over."""
        if (cell := self.text(column)) is None:
            return None
        if (value := number_in(cell)) is None:
            raise self.fault(column, "is not a number. Write it like 0.25, with no mark for thousands.")
        if re.search(r"(?<![\d.,])[1-9]\d{0,2}[.,]\d{3}(?!\d)", cell) and value * 1000 <= most:
            raise self.fault(
                column, f"may be {value:g} or {value * 1000:g}. Write the second with no mark, or add a 0."
            )
        if not least <= value <= most:
            raise self.fault(column, f"is not between {least:g} and {most:g}. Check its unit.")
        return value

    def choice(self, column: str, choices: Sequence[str]) -> str | None:
        if (cell := self.text(column)) is None:
            return None
        for choice in choices:
            if words(choice) == words(cell):
                return choice
        raise self.fault(column, f"is not known. Use one of: {', '.join(choices)}.")

    def day(self, column: str, day_first: bool | None = None) -> date | None:
        if (cell := self.text(column)) is None:
            return None
        written = match[1] if (match := DATE.match(cell)) else ""
        orders = (False,) if re.match(r"\d{4}", written) else (True,) if "." in written else (True, False)
        orders = (day_first,) if len(orders) > 1 and day_first is not None else orders
        try:
            days = {parse_date(written, dayfirst=order).date() for order in orders}
        except (ValueError, OverflowError):
            raise self.fault(column, "is not a date. Write it like 2026-05-31.") from None
        if len(days) > 1:
            raise self.fault(column, f"may be {min(days)} or {max(days)}. Write it in that form.")
        if not 1970 < min(days).year < 2200:
            raise self.fault(column, "is not between 1971 and 2199. Correct it, or leave the cell empty.")
        return days.pop()

    def fault(self, column: str, complaint: str) -> Unreadable:
        return Unreadable(f"Line {self.line}, `{column}`: {shown(self.cells.get(column, ''))} {complaint}")


def has_day_first(records: Sequence[Record], columns: Sequence[str]) -> bool | None:
    """By the dates like 18/05/2026 among them. None if there is none, or if they disagree."""
    found = (re.match(r"(\d\d?)[-/](\d\d?)[-/]", each.cells.get(column, "")) for each in records for column in columns)
    orders = {int(match[1]) > 12 for match in found if match and max(int(match[1]), int(match[2])) > 12}
    return orders.pop() if len(orders) == 1 else None


def number_in(text: str) -> float | None:
    text = text.strip().lower().replace("\u2212", "-")
    bare = re.sub(r"^(€|eur)\s*|\s*((€|eur)( ?(/|per) ?(kwh|year))?|%)$", "", text)
    return float(bare.replace(",", ".")) if _NUMBER.fullmatch(bare) else None


def read_records(path: Path, columns: Sequence[str], notes: list[str]) -> list[Record]:
    """The header is the first row that has `columns[0]` and fills more than one cell, or else that name alone."""
    for least_filled in (2, 1):
        for rows in _readings(load(path)):
            for line, header in rows:
                names = [words(cell) for cell in header]
                if words(columns[0]) in names and sum(map(bool, names)) >= least_filled:
                    return _records(rows, header, _places(header, columns, notes))
                if line >= HEAD_ROWS:
                    break
    raise NoHeader(f"No header was found. It needs a row that names the columns: {', '.join(columns[:4])}, ...")


def known_name(given: str, known: Sequence[str]) -> str | None:
    """None for a name unlike all known ones. A near miss is refused, since to pass it over would lose its values."""
    by_words = {words(name).replace(" per ", " "): name for name in known}
    wanted = words(given[:200].replace("%", " percent ")).replace(" per ", " ")
    if wanted in by_words:
        return by_words[wanted]
    longer = [name for name in by_words if wanted and name.startswith(f"{wanted} ")]
    if near := longer or get_close_matches(wanted, by_words, n=1, cutoff=0.8):
        raise Unreadable(f"{shown(given)} is not known. Write `{by_words[near[0]]}` if that is meant, else remove it.")
    return None


def _readings(content: str | dict[str, list[list[Cell]]]) -> Iterator[Rows]:
    """The rows of each sheet, or of the text under each separator."""
    if isinstance(content, str):
        return (rows_of(content, separator) for separator in SEPARATORS)
    return (enumerate(rows, 1) for rows in content.values())


def _places(header: Sequence[Cell], columns: Sequence[str], notes: list[str]) -> dict[str, int]:
    places: dict[str, int] = {}
    for at, cell in enumerate(header):
        if name := known_name(str(cell), columns):
            if places.setdefault(name, at) != at:
                raise Unreadable(f"The column `{name}` is there twice. Keep one.")
        elif words(cell):
            notes.append(f"The column {shown(cell)} is not used.")
    return places


def _is_remark_or_total(cells: Sequence[str]) -> bool:
    first, *others = filter(None, cells)
    return (first.startswith("#") and not others) or words(first) in ("total", "totals", "sum", "totaal")


def _records(rows: Rows, header: Sequence[Cell], places: Mapping[str, int]) -> list[Record]:
    records = []
    for line, row in rows:
        cells = list(map(text_of, row))
        if not any(map(words, cells)) or list(row) == list(header) or _is_remark_or_total(cells):
            continue
        if any(cells[len(header) :]):
            raise Unreadable(
                f"Line {line} has more cells than the header's {len(header)}. Put a name or a number that holds a "
                "comma in quotes."
            )
        records.append(Record(line, {name: cells[at] for name, at in places.items() if at < len(cells)}))
        if len(records) > MAX_RECORDS:
            raise Unreadable(f"It has more than {MAX_RECORDS:,} rows. Split it.")
    return records
