"""SMARD's wholesale prices, in German or English: a column for each zone, on Germany's clock."""

import re

from commonwatt.files.channels import settle_clock, unit_of
from commonwatt.files.formats import plain
from commonwatt.files.numbers import read_numbers
from commonwatt.files.options import Options, Unreadable
from commonwatt.files.price_rows import HOUR_SECONDS, Found, run_of
from commonwatt.files.tables import Table
from commonwatt.files.units import UNITS
from commonwatt.files.zones import pick

NAME = "a SMARD export"
# A code page without the euro sign or the umlaut leaves something else in its place.
_ZONE = re.compile(r"(.+?)\s*\[(?:€|\W|eur|euro)?/MWh\](.*)", re.IGNORECASE | re.DOTALL)
_RESOLUTION = re.compile(r"aufl.{0,2}sung|resolution", re.IGNORECASE)


def recognises(table: Table) -> bool:
    matches = [match for name in table.names if (match := _ZONE.fullmatch(name))]
    return any("datum von" in table.keys or _RESOLUTION.search(match[2]) for match in matches)


def read(table: Table, options: Options) -> Found:
    zones = {at: match[1] for at, name in enumerate(table.names) if (match := _ZONE.fullmatch(name))}
    column = plain.named_column(table, options.column) if options.column else None
    if column is None or column not in zones:
        column = list(zones)[pick(list(zones.values()), options.column)]
    stamps = plain.read_starts(table, options)
    timezone, _ = settle_clock(stamps, Options(timezone=options.timezone), "Europe/Berlin", "start")
    if not (stamps.wall_seconds % (24 * HOUR_SECONDS)).any():
        raise Unreadable("Its rows are days or longer. Export hours or quarter-hours.")
    unit = unit_of(table, column, options) or UNITS["EUR/MWh"]
    values = read_numbers(table, column, options, unit=unit)
    return Found(run_of(stamps, values, timezone), unit, zones[column], timezone)
