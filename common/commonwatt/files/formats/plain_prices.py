"""Any table of times and prices."""

import re

import numpy as np

from commonwatt.errors import shown
from commonwatt.files.channels import settle_clock, unit_of
from commonwatt.files.formats import plain
from commonwatt.files.numbers import read_numbers
from commonwatt.files.options import Options, Unreadable
from commonwatt.files.price_rows import Found, run_of
from commonwatt.files.stamps import read_stamps
from commonwatt.files.steps import both_readings
from commonwatt.files.tables import Table
from commonwatt.files.units import Unit
from commonwatt.files.zones import pick

NAME = "a plain table of prices"
_PRICE = re.compile(r"\b(prices?|prijs|prix|\w*preis|cena|spot|tariff?)\b")
#: One zone for each clock of the European market.
_CLOCKS = ("Europe/Brussels", "Europe/Lisbon", "Europe/Helsinki")


def recognises(table: Table, options: Options) -> bool:
    """A table with both readings and prices is a meter's, unless the options point at a price."""
    if options.unit:
        return "/" in options.unit
    chosen = plain.named_column(table, options.column) if options.column else None
    columns = plain.value_columns(table) if chosen is None else [chosen]
    priced = [at for at in columns if _is_price(table, at)]
    return bool(priced) and not any(plain.is_metered(table, at) for at in columns if at not in priced)


def read(table: Table, options: Options) -> Found:
    column = _column(table, options)
    if (unit := unit_of(table, column, options)) is None:
        raise Unreadable(
            f"The unit of {shown(table.names[column])} cannot be told. Give `--unit EUR/MWh`, or EUR/kWh or ct/kWh, "
            "or EUR/MW/h for capacity. Convert another currency first."
        )
    stamps, timezone, marks = plain.read_clock(table, options)
    timezone, at_end = settle_clock(stamps, options, timezone, marks)
    run = run_of(stamps, read_numbers(table, column, options, unit=unit), timezone, at_end=at_end)
    plain.check_start_or_end_is_plain(stamps, options, marks, run.step_seconds)
    is_local = stamps.offset_seconds is None and timezone != "UTC"
    return Found(run, unit, table.names[column], timezone if is_local else _clock_of_offsets(table, options))


def _stated_unit(table: Table, column: int) -> Unit | None:
    return unit_of(table, column, Options())


def _is_price(table: Table, column: int) -> bool:
    unit = _stated_unit(table, column)
    return unit.kind in ("price", "capacity") if unit else bool(_PRICE.search(table.keys[column]))


def _column(table: Table, options: Options) -> int:
    if options.column and (named := plain.named_column(table, options.column)) is not None:
        return named
    every = plain.value_columns(table)
    columns = [at for at in every if (unit := _stated_unit(table, at)) and unit.kind in ("price", "capacity")]
    columns = columns or [at for at in every if _is_price(table, at)]
    columns = columns or [at for at in every if not _stated_unit(table, at)]
    if not columns:
        raise Unreadable("It has no column of prices. Name one like price_eur_per_mwh.")
    return columns[pick([table.names[at] for at in columns], options.column)]


def _clock_of_offsets(table: Table, options: Options) -> str | None:
    """The zone whose offsets from UTC a column of stamps has throughout."""
    for column, cells in enumerate(table.top):
        if re.search(r"\d:\d\d.*\+0\d(:?00)?\s*$", str(cells[0])):
            try:
                stamps = read_stamps(table, column, None, options)
            except Unreadable:
                continue
            if stamps.offset_seconds is not None and stamps.offset_seconds.any():
                instants = stamps.wall_seconds - stamps.offset_seconds
                for timezone in _CLOCKS:
                    if np.any(np.equal(both_readings(stamps.wall_seconds, timezone), instants), axis=0).all():
                        return timezone
    return None
