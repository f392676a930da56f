"""The command `value`."""

import signal
from enum import StrEnum
from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from commonwatt.cli.arguments import Column, DateOrder, DecimalMark, OutFile, ReportFile, StampsMark, UsageError

if TYPE_CHECKING:
    from commonwatt.files.prices import Prices

_OPERATION = "day-ahead-value"


class Frequency(StrEnum):
    daily = "daily"
    weekly = "weekly"
    monthly = "monthly"
    yearly = "yearly"


def _number(explanation: str) -> Any:
    return typer.Option(metavar="N", help=explanation)


def value(
    file: Annotated[Path, typer.Argument(metavar="PRICES", help="An ENTSO-E or SMARD export, or a plain table.")],
    power_mw: Annotated[float, _number("The battery's power, each way.")],
    capacity_mwh: Annotated[float, _number("Its usable energy.")],
    efficiency: Annotated[float | None, _number("Each way, like 0.94. Lossless by default.")] = None,
    wear_eur_per_mwh: Annotated[float | None, _number("Per MWh discharged.")] = None,
    offtake_fee_eur_per_mwh: Annotated[float | None, _number("Per MWh taken from the grid.")] = None,
    max_cycles_per_day: Annotated[float | None, _number("No limit by default.")] = None,
    window_hours: Annotated[float | None, _number("Trade in one window a day, of this length.")] = None,
    frequency: Annotated[Frequency, typer.Option(help="Trade on the best day of each such period.")] = Frequency.daily,
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="Of the days, and of stamps without one. The file's by default.")
    ] = None,
    column: Column = None,
    unit: Annotated[str | None, typer.Option(metavar="NAME", help="EUR/MWh, EUR/kWh or ct/kWh.")] = None,
    stamps: StampsMark = None,
    dates: DateOrder = None,
    decimal: DecimalMark = None,
    out: OutFile = None,
    report: ReportFile = None,
) -> None:
    """Value a battery on a file of day-ahead prices. A pipe gets JSON, and a terminal a summary."""
    from commonwatt.cli.running import hand_over, in_process
    from commonwatt.cli.terminal import progress
    from commonwatt.files.series import series_of
    from commonwatt.job import with_instance_id

    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Python's own handler would wait for the solver to return
    prices = _read(file, column=column, unit=unit, stamps=stamps, dates=dates, decimal=decimal, home_timezone=timezone)
    asset = {
        "type": "storage",
        "power_mw": power_mw,
        "capacity_mwh": capacity_mwh,
        "efficiency": efficiency,
        "wear_eur_per_mwh": wear_eur_per_mwh,
        "offtake_fee_eur_per_mwh": offtake_fee_eur_per_mwh,
        "max_cycles_per_day": max_cycles_per_day,
    }
    request = with_instance_id(
        {
            "description": f"A battery of {power_mw:g} MW and {capacity_mwh:g} MWh, on {prices.name} in {file.name}",
            "timezone": _timezone_of_days(timezone, prices),
            "prices_eur_per_mwh": series_of(prices.start, prices.step_seconds, prices.eur_per_mwh),
            "asset": {name: given for name, given in asset.items() if given is not None},
            "window_hours": window_hours,
            "frequency": frequency.value,
        }
    )
    with progress() as on_log:
        result = in_process(_OPERATION, request, on_log)
    for note in (*result["warnings"], *result["errors"]):
        note["message"] = _with_flags(note["message"])
    raise typer.Exit(hand_over(request, result, out, report))


def _read(file: Path, **options: str | None) -> "Prices":
    from commonwatt.cli.terminal import tell
    from commonwatt.files.options import Options, naming
    from commonwatt.files.prices import read_prices

    with naming(file, UsageError):
        prices = read_prices(file, Options(**options))
    for note in prices.notes:
        tell(note)
    return prices


def _timezone_of_days(given: str | None, prices: "Prices") -> str:
    from commonwatt.cli.terminal import tell

    timezone = given or prices.timezone or "UTC"
    remedy = "" if given or timezone != "UTC" else " For the market's own days, give `--timezone`."
    tell(f"Days run from midnight to midnight in {timezone}.{remedy}")
    return timezone


def _with_flags(message: str) -> str:
    for field in signature(value).parameters:
        message = message.replace(f"`{field}`", f"`--{field.replace('_', '-')}`")
    return message
