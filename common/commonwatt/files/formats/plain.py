"""Any table of times and numbers. Its header says what the columns are."""

import re

import numpy as np

from commonwatt.errors import shown
from commonwatt.files.channels import DIRECTIONS, Channel, channel, metered_unit, steps_of
from commonwatt.files.numbers import read_numbers
from commonwatt.files.options import Options, Unreadable
from commonwatt.files.spelling import is_clock, is_date
from commonwatt.files.stamps import DAY_SECONDS, Stamps, read_stamps
from commonwatt.files.steps import Steps
from commonwatt.files.tables import Table
from commonwatt.files.units import is_other_quantity, unit_in, words

NAME = "a plain table"
_WORDS = {
    "offtake": r"offtake|import(ed)?|consum\w+|load|demand|usage|afname|verbruik|(netz)?bezug|verbrauch|consommation",
    "injection": r"inje[ck]\w+|export(ed)?|feed ?in|teruglevering|(netz)?einspeisung",
}
_GENERATION = r"pv|solar|generation|production|productie|opwek|erzeugung"
_END = r"end|ending|endtime|until|to|tot|bis|ende|fin|eind\w*"
_START = r"start|starttime|from|begin\w*|van|von"
_STATUS = r"status|quality|estimated"
_ESTIMATED = r"e|estim\w+( .*)?|geschat|geschatzt|interpolated|substituted?"


def read(table: Table, options: Options) -> dict[str, Channel]:
    steps = read_steps(table, options)
    columns = _directions(table, options)
    if others := [at for at in value_columns(table) if at not in columns.values()]:
        table.notes.append(f"Columns left out: {table.listed(others)}.")
    channels = {}
    for direction, column in columns.items():
        unit = metered_unit(table, column, options)
        values = read_numbers(table, column, options, unit=unit)
        check_not_a_counter(table, column, values[steps.starts.argsort()])
        name, estimated = shown(table.names[column]), estimated_rows(table)
        if len(columns) == 1 and direction == "offtake" and _says(table, column, "net"):
            table.notes.append(f"The column {name} is offtake where positive, and injection where negative.")
            return {
                side: channel(table, column, np.maximum(sign * values, 0), unit, steps, estimated)
                for side, sign in zip(DIRECTIONS, (1, -1), strict=True)
            }
        table.notes.append(f"The column {name} is taken for the {direction}.")
        channels[direction] = channel(table, column, values, unit, steps, estimated)
    return channels


def read_steps(table: Table, options: Options) -> Steps:
    stamps, timezone, marks = read_clock(table, options)
    steps = steps_of(stamps, options, timezone, marks)
    check_start_or_end_is_plain(stamps, options, marks, steps.step_seconds)
    return steps


def read_starts(table: Table, options: Options) -> Stamps:
    """Or the ends, of a table that has nothing else."""
    dates, clocks = _time_columns(table)
    if not dates:
        raise Unreadable(f"Line {table.lines[0]} has no date. Write it like 2026-06-01 14:00, or remove the row.")
    return read_stamps(table, _start_column(table, dates), _start_column(table, clocks) if clocks else None, options)


def read_clock(table: Table, options: Options) -> tuple[Stamps, str, str]:
    """The stamps, their zone, and whether they mark the start or the end, as far as the table tells."""
    stamps = read_starts(table, options)
    at_end = _says(table, stamps.column, _END) or stamps.has_hour_24
    is_local = stamps.offset_seconds is None
    timezone = options.home_timezone or "UTC"
    if any(_says(table, at, "utc|gmt") for at in (_start_column(table, _time_columns(table)[0]), stamps.column)):
        timezone = "UTC"
    elif is_local and not (options.timezone or options.home_timezone):
        table.notes.append("The stamps name no zone, so UTC is assumed. For local time, give `--timezone`.")
    return stamps, timezone, "end" if at_end else "start"


def check_start_or_end_is_plain(stamps: Stamps, options: Options, marks: str, step_seconds: int) -> None:
    first, last = stamps.wall_seconds.min() % DAY_SECONDS, stamps.wall_seconds.max() % DAY_SECONDS
    is_told = options.stamps or marks == "end" or _says(stamps.table, stamps.column, _START)
    if stamps.offset_seconds is None and not is_told and (first, last) == (step_seconds, 0):
        raise stamps.table.fault(
            stamps.wall_seconds.argmin(),
            stamps.column,
            "is one step after midnight and the last row is at midnight, so stamps may mark the end of their step. "
            "Say which: `--stamps end` or `--stamps start`.",
        )


def value_columns(table: Table) -> list[int]:
    dates, clocks = _time_columns(table)
    return [
        at
        for at in range(len(table.names))
        if at not in dates + clocks
        and not _says(table, at, _STATUS)
        and (unit_in(table.names[at]) or _direction(table, at) or table.first_number(at) is not None)
    ]


def is_metered(table: Table, column: int) -> bool:
    """By its name."""
    unit = unit_in(table.names[column])
    return unit.is_metered if unit else bool(_direction(table, column))


def named_column(table: Table, name: str) -> int | None:
    found = [at for at, known in enumerate(table.names) if known == name]
    found = found or [at for at, key in enumerate(table.keys) if key == words(name)]
    if len(found) > 1:
        raise Unreadable(f"The columns {table.listed(found)} all answer to {shown(name)}. Rename one.")
    return found[0] if found else None


def required_column(table: Table, name: str) -> int:
    if (column := named_column(table, name)) is None:
        raise no_such_column(table, name)
    return column


def no_such_column(table: Table, name: str) -> Unreadable:
    return Unreadable(f"There is no column {shown(name)}. Those with numbers: {table.listed(value_columns(table))}.")


def estimated_rows(table: Table) -> np.ndarray:
    estimated = np.zeros(len(table.lines), dtype=bool)
    for at in range(len(table.names)):
        if _says(table, at, _STATUS):
            estimated |= table.matches(at, _ESTIMATED + ("|yes|true|1|1 0" if _says(table, at, "estimated") else ""))
    return estimated


def check_not_a_counter(table: Table, column: int, values: np.ndarray) -> None:
    """A meter's running total never falls, and dwarfs what one step adds."""
    values = values[~np.isnan(values)]
    rises = np.diff(values)
    if (rises > 0).sum() >= 3 and (rises >= 0).all() and (values[-1] > 100 * rises.max() or (rises > 0).sum() >= 24):
        complaint = "begins a column that only ever rises, like a meter's running total. Give what each step adds."
        raise table.fault(0, column, complaint)


def _says(table: Table, column: int, pattern: str) -> bool:
    spaced = words(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", table.names[column]))
    return bool(re.search(rf"\b({pattern})\b", f"{table.keys[column]} | {spaced}"))


def _time_columns(table: Table) -> tuple[list[int], list[int]]:
    dates, clocks = (
        [at for at, cells in enumerate(table.top) if any(map(test, cells))] for test in (is_date, is_clock)
    )
    return dates, clocks


def _start_column(table: Table, columns: list[int]) -> int:
    return next((at for at in columns if not _says(table, at, _END)), columns[0])


def _direction(table: Table, column: int) -> str | None:
    said = [direction for direction, pattern in _WORDS.items() if _says(table, column, pattern)]
    return said[0] if len(said) == 1 else None


def _directions(table: Table, options: Options) -> dict[str, int]:
    if options.column:
        column = required_column(table, options.column)
        columns = [column]
    else:
        columns = [at for at in value_columns(table) if not is_other_quantity(table.names[at])]
        columns = [at for at in columns if unit_in(table.names[at]) or _direction(table, at)] or columns
    if len(columns) == 1:
        unsaid = "injection" if _says(table, columns[0], _GENERATION) else "offtake"
        return {_direction(table, columns[0]) or unsaid: columns[0]}
    said = [(direction, at) for at in columns if (direction := _direction(table, at))]
    if sorted(direction for direction, _ in said) != sorted(DIRECTIONS):
        raise Unreadable(
            f"It cannot be told which columns are the offtake and the injection. Those with numbers: "
            f"{table.listed(value_columns(table))}. Name them offtake and injection, or pick one with `--column`."
        )
    return dict(said)
