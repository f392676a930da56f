"""The command `tariff-request`."""

from pathlib import Path
from typing import Annotated

import typer

from commonwatt.cli.arguments import DateOrder, DecimalMark, StampsMark, UsageError


def _write_example(folder: Path | None) -> None:
    if folder:
        from commonwatt.cli.terminal import tell
        from commonwatt_services.pricing_model.response.example_files import write_example

        commands = write_example(folder)
        tell(f"Wrote the files of 60 generated homes to {folder}. Next:")
        print(*commands, sep="\n")
        raise typer.Exit


def tariff_request(
    readings: Annotated[
        list[Path], typer.Argument(metavar="READINGS", help="Files or folders: rows, a column or a file per meter.")
    ],
    groups: Annotated[Path, typer.Option(metavar="FILE", help="A table with the columns meter and group.")],
    tariff: Annotated[Path, typer.Option(metavar="FILE", help="A table of prices, or of 0 for low and 1 for high.")],
    timezone: Annotated[str, typer.Option(metavar="ZONE", help="Of the hours, and of stamps without an offset.")],
    tariff_start: Annotated[str | None, typer.Option(metavar="TIME", help="By default the table's start.")] = None,
    tariff_end: Annotated[str | None, typer.Option(metavar="TIME", help="By default its end.")] = None,
    earlier_start: Annotated[str | None, typer.Option(metavar="TIME", help="For a difference in differences.")] = None,
    earlier_end: Annotated[str | None, typer.Option(metavar="TIME", help="By default the tariff's start.")] = None,
    high_above: Annotated[float | None, typer.Option(metavar="N", help="For over two prices, in their unit.")] = None,
    tariff_column: Annotated[str | None, typer.Option(metavar="NAME", help="If that table has several.")] = None,
    meter_column: Annotated[str | None, typer.Option(metavar="NAME", help="Of the ids, in a long table.")] = None,
    column: Annotated[str | None, typer.Option(metavar="NAME", help="Of the offtake, among several.")] = None,
    unit: Annotated[str | None, typer.Option(metavar="NAME", help="Of readings that name none, like kWh.")] = None,
    stamps: StampsMark = None,
    dates: DateOrder = None,
    decimal: DecimalMark = None,
    example: Annotated[
        Path | None,
        typer.Option(metavar="DIR", callback=_write_example, is_eager=True, help="Only write generated files to try."),
    ] = None,
) -> None:
    """Add up any number of meters' files, and print a tariff-response request for `solve` or `submit`."""
    from commonwatt.cli.running import print_json
    from commonwatt.cli.terminal import tell
    from commonwatt.errors import Rejected
    from commonwatt.files.options import Options, Unreadable
    from commonwatt_services.pricing_model.response.gathering import as_flags, gather

    fields = {
        "timezone": timezone,
        "tariff_start": tariff_start,
        "tariff_end": tariff_end,
        "earlier_start": earlier_start,
        "earlier_end": earlier_end,
        "high_above": high_above,
    }
    try:
        options = Options(column, unit, None, stamps, dates, decimal, home_timezone=timezone)
        print_json(gather(readings, groups, tariff, fields, options, tariff_column, meter_column, tell))
    except Unreadable as error:
        raise UsageError(str(error)) from None
    except Rejected as rejection:
        raise UsageError(" ".join(as_flags(f"`{note.path}`: {note.message}") for note in rejection.notes)) from None
