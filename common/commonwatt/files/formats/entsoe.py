"""What ENTSO-E's two exports share: a market time unit (MTU) as `start - end`, on the clock that its header names."""

import re
from dataclasses import replace

import numpy as np

from commonwatt.errors import shown
from commonwatt.files.channels import settle_clock, unit_of
from commonwatt.files.numbers import read_numbers
from commonwatt.files.options import Options, Unreadable
from commonwatt.files.price_rows import HOUR_SECONDS, Run, run_of
from commonwatt.files.stamps import Stamps, read_stamps
from commonwatt.files.steps import both_readings
from commonwatt.files.tables import Table
from commonwatt.files.units import UNITS, Unit

MTU, PRICE = r"mtu( .*)?", r"day ahead price( .*)?"
_CLOCKS = {"utc": "UTC", "cet": "Europe/Brussels", "wet": "Europe/Lisbon", "eet": "Europe/Helsinki"}
_SPAN = re.compile(r"(.+?) ?(?:\((\w+)\))? [-\u2013] (.+?) ?(?:\(\w+\))?")


def has_columns(table: Table) -> bool:
    return all(any(re.fullmatch(pattern, key) for key in table.keys) for pattern in (MTU, PRICE))


def column_of(table: Table, pattern: str) -> int:
    """One of those that `has_columns` found."""
    return table.find(pattern) or 0


def timezone_of(table: Table, options: Options) -> str:
    column = column_of(table, MTU)
    timezone = next((_CLOCKS[word] for word in table.keys[column].split() if word in _CLOCKS), None)
    if timezone and options.timezone not in (None, timezone):
        table.notes.append(f"The header names the clock, {shown(table.names[column])}, so `--timezone` is not used.")
    if not (timezone := timezone or options.timezone):
        raise Unreadable(f"{shown(table.names[column])} names no known clock. Give it, like `--timezone Europe/Paris`.")
    return timezone


def price_unit(table: Table, options: Options) -> Unit:
    column = column_of(table, PRICE)
    currency = table.find("currency")
    if currency is not None and (other := ~table.matches(currency, "eur|")).any():
        raise table.fault(other.argmax(), currency, "is not EUR. Export the prices in euros.")
    if currency is not None and table.keys[column].endswith("currency mwh"):
        return UNITS["EUR/MWh"]
    if (unit := unit_of(table, column, options)) is None:
        raise Unreadable(f"{shown(table.names[column])} is not in EUR/MWh. Export the prices in euros.")
    return unit


def read_run(table: Table, options: Options, timezone: str) -> Run:
    column = column_of(table, MTU)
    codes, cells = table.distinct(column)
    matches = [_SPAN.fullmatch(" ".join(str(cell).split())) for cell in cells]
    if None in matches:
        complaint = "is not a span like 01/06/2026 14:00 - 01/06/2026 14:15. Correct it, or export the file again."
        raise table.fault((codes == matches.index(None)).argmax(), column, complaint)
    firsts, seasons, lasts = np.array([match.groups("") for match in matches if match], dtype=object)[codes].T
    halves = replace(table, names=[table.names[column]] * 2, columns=[firsts, lasts])
    starts, ends = (read_stamps(halves, at, None, options, usually_day_first=True) for at in range(2))
    # Across a clock change, the difference on the clock is an hour off.
    lengths = ends.wall_seconds - starts.wall_seconds
    if (odd := (lengths <= -HOUR_SECONDS) | (lengths > 2 * HOUR_SECONDS) | (lengths % 300 != 0)).any():
        raise table.fault(odd.argmax(), column, "is not a span of an hour or less. Correct it.")
    settle_clock(starts, Options(), timezone, "start")
    values = read_numbers(table, column_of(table, PRICE), options, unit=price_unit(table, options))
    starts = _with_offsets(replace(starts, table=table, column=column), seasons, timezone)
    return run_of(starts, values, timezone, lengths=(lengths - 1) % HOUR_SECONDS + 1)


def _with_offsets(stamps: Stamps, seasons: np.ndarray, timezone: str) -> Stamps:
    """If each stamp of the doubled hour says CEST or CET, the order of the rows does not matter."""
    before, after = both_readings(stamps.wall_seconds, timezone)
    doubled = np.flatnonzero(before < after)
    if (before > after).any() or not all(seasons[doubled]):
        return stamps
    winter = doubled[np.array([not season.upper().endswith("ST") for season in seasons[doubled]], dtype=bool)]
    before[winter] = after[winter]
    return replace(stamps, offset_seconds=stamps.wall_seconds - before)
