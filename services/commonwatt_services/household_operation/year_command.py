"""The command `household-year`."""

from pathlib import Path
from typing import Annotated

import typer

from commonwatt.cli.arguments import DecimalMark, ExampleFolder, check_folder_or_example


def household_year(
    folder: Annotated[Path | None, typer.Argument(metavar="FOLDER", help="FLEX-Operation's input tables.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the result tables here, and resume from here.")
    ] = None,
    example: ExampleFolder = None,
    like_flex: Annotated[bool, typer.Option("--like-flex", help="Keep FLEX's accounting, with its faults.")] = False,
    scenario: Annotated[list[int] | None, typer.Option(metavar="N", help="Only this ID_Scenario. Repeatable.")] = None,
    reports: Annotated[
        bool, typer.Option("--reports", help="Also write each scenario's HTML report, and its request as JSON.")
    ] = False,
    broker: Annotated[bool, typer.Option("--broker", help="Run the scenarios as jobs on the workers.")] = False,
    processes: Annotated[int | None, typer.Option(metavar="N", help="Use only so many cores.")] = None,
    decimal: DecimalMark = None,
) -> None:
    """Work out each house's year under fixed rules and under the optimum, from FLEX-Operation's tables."""
    check_folder_or_example("household-year", folder, out, example)
    if example:
        from commonwatt.cli.terminal import tell
        from commonwatt_services.household_operation.year_tables.example import write_example

        write_example(example)
        tell(f"Wrote three generated scenarios. Next: commonwatt household-year {example} --out years --reports")
    elif folder and out:
        from commonwatt_services.household_operation.year_tables.run import Choices, run_folder

        choices = Choices(like_flex, scenario or (), reports, broker, processes, decimal)
        raise typer.Exit(run_folder(folder, out, choices))
