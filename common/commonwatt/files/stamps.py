"""A table's dates and times as the clock on the wall showed them."""

import re
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

import numpy as np
import pandas as pd

from commonwatt.files.options import Options
from commonwatt.files.spelling import DATE, MONTHS, clock_of
from commonwatt.files.tables import Table

DAY_SECONDS = 86_400
_NO_TIME = "is not a time. Write it like 2026-06-01 14:00, or remove the row."


@dataclass
class Stamps:
    table: Table
    column: int
    #: Since 1970, as if the clock were UTC's.
    wall_seconds: np.ndarray
    #: Ahead of UTC, if the stamps say so.
    offset_seconds: np.ndarray | None = None
    has_hour_24: bool = False

    def where(self, rows: np.ndarray) -> "Stamps":
        offsets = None if self.offset_seconds is None else self.offset_seconds[rows]
        return replace(self, table=self.table.where(rows), wall_seconds=self.wall_seconds[rows], offset_seconds=offsets)


def read_stamps(
    table: Table, column: int, clock_column: int | None, options: Options, *, usually_day_first: bool = False
) -> Stamps:
    day_codes, days, clock_codes, clocks = _split(table, column)
    if clock_column is not None:
        clock_codes, clocks = table.distinct_parts(clock_column)
    clock_at = column if clock_column is None else clock_column
    times = []
    for at, text in enumerate(clocks):
        time = clock_of(text) if text.strip() or clock_column is not None else (0, None)
        if time is None:
            raise table.fault((clock_codes == at).argmax(), clock_at, _NO_TIME)
        times.append(time)
    seconds, offsets = zip(*times, strict=True)
    if None in offsets and set(offsets) != {None}:
        row = (clock_codes == offsets.index(None)).argmax()
        raise table.fault(row, clock_at, "has no UTC offset, and other rows have one. Give it one.")
    numbers = _day_numbers(table, column, day_codes, days, options, usually_day_first)
    return Stamps(
        table,
        clock_at,
        numbers[day_codes] * DAY_SECONDS + np.array(seconds)[clock_codes],
        None if None in offsets else np.array(offsets)[clock_codes],
        DAY_SECONDS in seconds,
    )


def _split(table: Table, column: int) -> tuple[np.ndarray, list[str], np.ndarray, list[str]]:
    """A year has few distinct days and clock times, so each is read only once."""
    day_codes, days = table.distinct_parts(column, last=10)
    clock_codes, clocks = table.distinct_parts(column, first=10)
    if all(map(DATE.fullmatch, days)) and not any(clock[:1].isdigit() for clock in clocks):
        return day_codes, days, clock_codes, clocks
    codes, texts = table.distinct_parts(column)
    matches = list(map(DATE.match, texts))
    if None in matches:
        raise table.fault((codes == matches.index(None)).argmax(), column, _NO_TIME)
    day_codes, days = _distinct([match[1] for match in matches if match])
    clock_codes, clocks = _distinct([match.string[match.end() :] for match in matches if match])
    return day_codes[codes], days, clock_codes[codes], clocks


def _distinct(texts: list[str]) -> tuple[np.ndarray, list[str]]:
    codes, distinct = pd.factorize(np.array(texts, dtype=object))
    return codes, distinct.tolist()


def _day_numbers(
    table: Table, column: int, codes: np.ndarray, days: list[str], options: Options, usually_day_first: bool
) -> np.ndarray:
    by_day, by_month = ([_day_number(day, day_first) for day in days] for day_first in (True, False))
    if options.dates:
        chosen = by_day if options.dates == "day-first" else by_month
    elif None in by_day or None in by_month or by_day == by_month:
        chosen = min(by_day, by_month, key=lambda numbers: numbers.count(None))
    elif "." in days[0] or (usually_day_first and np.ptp(np.array(by_day)) <= np.ptp(np.array(by_month))):
        chosen = by_day
    else:
        raise table.fault(
            (codes == (np.array(by_day) != np.array(by_month)).argmax()).argmax(),
            column,
            "may have the day or the month first. Say which: `--dates day-first` or `--dates month-first`.",
        )
    if None in chosen:
        row = (codes == chosen.index(None)).argmax()
        raise table.fault(row, column, "is not a date from 1970 to 2199 in the order of the others. Correct it.")
    if by_day != by_month and not options.dates:
        table.notes.append(f"Dates have the {'day' if chosen is by_day else 'month'} first.")
    return np.array(chosen)


@lru_cache(maxsize=8192)
def _day_number(text: str, day_first: bool) -> int | None:
    """Days since 1970."""
    first, second, third = re.findall(r"\d+|[^\W\d]+", text.lower())
    if first.isalpha():
        year, month, day = third, first, second
    elif len(first) == 4:
        year, month, day = first, second, third
    else:
        year, month, day = (third, second, first) if day_first or second.isalpha() else (third, first, second)
    try:
        month_number = MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        found = date(int(year) + 2000 * (len(year) == 2), month_number, int(day))
    except ValueError:
        return None
    return (found - date(1970, 1, 1)).days if 1970 <= found.year < 2200 else None
