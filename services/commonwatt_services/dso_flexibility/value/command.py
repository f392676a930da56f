"""The command `ripple-requests`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from commonwatt.cli.arguments import DateOrder


def _option(metavar: str, explanation: str, **limits: Any) -> Any:
    return typer.Option(metavar=metavar, help=explanation, **limits)


def _write_example(folder: Path | None) -> None:
    if folder:
        from commonwatt.cli.terminal import tell
        from commonwatt_services.dso_flexibility.value.example_files import write_example

        command = write_example(folder)
        tell(f"Wrote a generated load, prices and weather to {folder}. Next:")
        print(command)
        raise typer.Exit


def ripple_requests(
    load: Annotated[Path, _option("FILE", "The operator's whole load, as a table.")],
    prices: Annotated[Path, _option("FILE", "An ENTSO-E or SMARD export, or a plain table.")],
    weather: Annotated[Path, _option("FILE", "A DWD reference year, or a table of temperature and irradiance.")],
    timezone: Annotated[str, _option("ZONE", "Of the days, and of the load's and prices' stamps without an offset.")],
    out: Annotated[Path, _option("DIR", "Where the requests go.")],
    heat_pumps: Annotated[int, _option("N", "How many the operator could control.", min=0)] = 0,
    boilers: Annotated[int, _option("N", "Likewise.", min=0)] = 0,
    buildings: Annotated[Path | None, _option("FILE", "Your own table, in place of a generated fleet.")] = None,
    scale: Annotated[int, _option("N", "Simulate one device for every so many.", min=1)] = 1,
    levels: Annotated[int, _option("N", "The matrix's rows and columns, from none to all.", min=1, max=11)] = 4,
    peak_price_eur_per_kw: Annotated[float, _option("N", "On each month's highest quarter-hour.")] = 0.0,
    co2_kg_per_kwh: Annotated[str | None, _option("N|FILE", "One number, or a table with one column.")] = None,
    first_day: Annotated[
        datetime | None, _option("DATE", "By default the prices' first.", formats=["%Y-%m-%d"])
    ] = None,
    days: Annotated[int | None, _option("N", "By default as far as the prices go, up to a year.")] = None,
    price_column: Annotated[str | None, _option("NAME", "A zone like CH, or a plain table's column.")] = None,
    price_unit: Annotated[str | None, _option("NAME", "Like EUR/MWh, if the table names none.")] = None,
    price_decimal: Annotated[str | None, _option("MARK", "point or comma.")] = None,
    load_column: Annotated[str, _option("NAME", "If the table has several.")] = "offtake",
    load_unit: Annotated[str | None, _option("NAME", "Like kW or MW, if the table names none.")] = None,
    load_stamps: Annotated[str | None, _option("WHICH", "They mark a step's start or end.")] = None,
    load_decimal: Annotated[str | None, _option("MARK", "point or comma.")] = None,
    weather_timezone: Annotated[str, _option("ZONE", "Of a weather table's stamps without an offset.")] = "UTC",
    dates: DateOrder = None,
    example: Annotated[
        Path | None, _option("DIR", "Only write generated files to try.", callback=_write_example, is_eager=True)
    ] = None,
) -> None:
    """Write the three requests that lead from a fleet to what ripple control saves, from files as published."""
    from commonwatt_services.dso_flexibility.value.sequence import write_requests
    from commonwatt_services.dso_flexibility.value.sources import Choices

    write_requests(
        Choices(
            load={
                "file": load,
                "column": load_column,
                "unit": load_unit,
                "stamps": load_stamps,
                "decimal": load_decimal,
                "dates": dates,
            },
            prices={
                "file": prices,
                "column": price_column,
                "unit": price_unit,
                "decimal": price_decimal,
                "dates": dates,
            },
            weather={"file": weather, "timezone": weather_timezone, "dates": dates},
            timezone=timezone,
            devices={"heat_pumps": heat_pumps, "boilers": boilers},
            buildings=buildings,
            scale=scale,
            levels=levels,
            peak_price_eur_per_kw=peak_price_eur_per_kw,
            co2=co2_kg_per_kwh,
            first_day=first_day.date() if first_day else None,
            days=days,
            dates=dates,
        ),
        out,
    )
