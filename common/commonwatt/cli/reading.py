"""The command `read`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from commonwatt.cli.arguments import Column, DateOrder, DecimalMark, StampsMark, UsageError


def read(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV or xlsx, gzipped or not.")],
    column: Column = None,
    unit: Annotated[str | None, typer.Option(metavar="NAME", help="Such as kWh, kW, MW or EUR/MWh.")] = None,
    timezone: Annotated[str | None, typer.Option(metavar="ZONE", help="Such as Europe/Brussels.")] = None,
    stamps: StampsMark = None,
    dates: DateOrder = None,
    decimal: DecimalMark = None,
) -> None:
    """Print a meter or price export as clean CSV in UTC. What was assumed goes to standard error."""
    from commonwatt.cli.terminal import tell
    from commonwatt.contracts.stamps import stamp_text
    from commonwatt.files.meters import readings_of
    from commonwatt.files.options import Options, naming
    from commonwatt.files.prices import energy_prices_of, holds_prices
    from commonwatt.files.tables import read_table

    with naming(file, UsageError):
        options = Options(column=column, unit=unit, timezone=timezone, stamps=stamps, dates=dates, decimal=decimal)
        if holds_prices(table := read_table(file), options):
            prices = energy_prices_of(table, options)
            starts, notes, columns = prices.starts, prices.notes, {"price_eur_per_mwh": prices.eur_per_mwh}
        else:
            readings = readings_of(table, options)
            starts, notes = readings.starts, readings.notes
            columns = {"offtake_kwh": readings.offtake_kwh, "injection_kwh": readings.injection_kwh}
    for note in notes:
        tell(note)
    cells = (map(_cell, values.tolist()) for values in columns.values())
    sys.stdout.write(f"time,{','.join(columns)}\n")
    sys.stdout.writelines(f"{','.join(row)}\n" for row in zip(map(stamp_text, starts.tolist()), *cells, strict=True))
    sys.stdout.flush()


def _cell(value: float) -> str:
    """Empty for a missing one."""
    return "" if value != value else f"{value:z.9f}".rstrip("0").rstrip(".")
