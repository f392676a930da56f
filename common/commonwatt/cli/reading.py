"""The command `read`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from commonwatt.cli.arguments import UsageError


def read(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV or xlsx, gzipped or not.")],
    column: Annotated[str | None, typer.Option(metavar="NAME", help="Read only this column of a plain table.")] = None,
    unit: Annotated[str | None, typer.Option(metavar="NAME", help="Wh, kWh, MWh, W, kW or MW.")] = None,
    timezone: Annotated[str | None, typer.Option(metavar="ZONE", help="Such as Europe/Brussels.")] = None,
    stamps: Annotated[str | None, typer.Option(metavar="WHICH", help="They mark a step's start or end.")] = None,
    dates: Annotated[str | None, typer.Option(metavar="ORDER", help="day-first or month-first.")] = None,
    decimal: Annotated[str | None, typer.Option(metavar="MARK", help="point or comma.")] = None,
) -> None:
    """Print a meter export as clean CSV, in kWh and UTC. What was assumed goes to standard error."""
    from commonwatt.cli.terminal import tell
    from commonwatt.contracts.stamps import stamp_text
    from commonwatt.files.meters import read_meter
    from commonwatt.files.options import Options, Unreadable

    try:
        options = Options(column=column, unit=unit, timezone=timezone, stamps=stamps, dates=dates, decimal=decimal)
        readings = read_meter(file, options)
    except Unreadable as error:
        raise UsageError(f"{file}: {error}") from None
    for note in readings.notes:
        tell(note)
    rows = zip(readings.starts.tolist(), readings.offtake_kwh.tolist(), readings.injection_kwh.tolist(), strict=True)
    sys.stdout.write("time,offtake_kwh,injection_kwh\n")
    sys.stdout.writelines(f"{stamp_text(start)},{_cell(taken)},{_cell(given)}\n" for start, taken, given in rows)
    sys.stdout.flush()


def _cell(energy_kwh: float) -> str:
    """Empty for a missing reading."""
    return "" if energy_kwh != energy_kwh else f"{abs(energy_kwh):.9f}".rstrip("0").rstrip(".")
