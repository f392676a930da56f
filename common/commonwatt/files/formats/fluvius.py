"""Fluvius, in Dutch or English: one row per step and register."""

import re
from dataclasses import replace

import numpy as np

from commonwatt.files.channels import Channel, channel, metered_unit, steps_of
from commonwatt.files.numbers import read_numbers
from commonwatt.files.options import Options, Unreadable
from commonwatt.files.stamps import read_stamps
from commonwatt.files.tables import Table

NAME = "a Fluvius export"
_COLUMNS = {
    "from date": "van datum|from date",
    "from time": "van tijdstip|van tijd|from time",
    "until date": "tot datum|until date",
    "until time": "tot tijdstip|tot tijd|until time",
    "register": "register",
    "volume": "volume",
    "unit": "eenheid|unit",
    "validation status": "validatiestatus|validatie status|validation status",
}
_REGISTERS = {"offtake": "(afname|offtake)( .*)?", "injection": "(injectie|injection)( .*)?"}
_STATED_ZERO = "geen verbruik|no consumption"
_NO_DATA = "geen gegevens|geen data|no data"
_MEASURED = f"gevalideerd|uitgelezen|validated|read|{_STATED_ZERO}"


def recognises(table: Table) -> bool:
    has = {name: any(re.fullmatch(pattern, key) for key in table.keys) for name, pattern in _COLUMNS.items()}
    return (has["from date"] and has["register"]) or sum(has.values()) == len(has) - 1


def read(table: Table, options: Options) -> dict[str, Channel]:
    at = {}
    for name, pattern in _COLUMNS.items():
        if (column := table.find(pattern)) is None:
            raise Unreadable(f"It looks like {NAME}, but has no column for the {name}. Export it again.")
        at[name] = column
    if (other := ~table.matches(at["unit"], "kwh")).any():
        complaint = "is not kWh. Export the electricity meter's active energy by itself."
        raise table.fault(other.argmax(), at["unit"], complaint)
    table.check_one_meter(table.find("ean|ean code"))
    rows_of = {direction: table.matches(at["register"], pattern) for direction, pattern in _REGISTERS.items()}
    if (other := ~(rows_of["offtake"] | rows_of["injection"])).any():
        raise table.fault(other.argmax(), at["register"], "is neither offtake nor injection. Remove such rows.")

    starts = read_stamps(table, at["from date"], at["from time"], options, usually_day_first=True)
    ends = read_stamps(table, at["until date"], at["until time"], options, usually_day_first=True)
    lengths = ends.wall_seconds - starts.wall_seconds
    step_seconds = int(np.sort(lengths)[len(lengths) // 2])
    if (other := ~np.isin(lengths - step_seconds, (-3600, 0, 3600)) | (not 0 < step_seconds <= 3600)).any():
        complaint = "does not end a quarter-hour or an hour like the other rows. Export the quarter-hour totals."
        raise table.fault(other.argmax(), at["until time"], complaint)
    unit = metered_unit(table.where(slice(1)), at["volume"], options)
    values = read_numbers(table, at["volume"], options, ",", unit=unit)
    status = at["validation status"]
    stated_zero = np.isnan(values) & table.matches(status, _STATED_ZERO)
    if stated_zero.any():
        table.notes.append(f"Empty volumes that are marked as no consumption, and so are 0: {stated_zero.sum():,}.")
    values[stated_zero] = 0
    values[table.matches(status, _NO_DATA)] = np.nan
    estimated = ~table.matches(status, _MEASURED)

    channels = {}
    for direction, rows in rows_of.items():
        if rows.any():
            stamps = starts.where(rows)
            steps = steps_of(stamps, replace(options, stamps=None), "Europe/Brussels", "start", step_seconds)
            channels[direction] = channel(stamps.table, at["volume"], values[rows], unit, steps, estimated[rows])
    return channels
