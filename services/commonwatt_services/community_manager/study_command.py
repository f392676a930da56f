"""The command `study`."""

from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from commonwatt.cli.arguments import ExampleFolder, UsageError, check_folder_or_example


class ModelName(StrEnum):
    decentralised = "decentralised"
    centralised = "centralised"
    internal_pricing = "internal-pricing"
    auction = "auction"
    p2p = "p2p"


class Forecast(StrEnum):
    perfect = "perfect"
    previous_days = "previous_days"


_DAY = ["%Y-%m-%d"]


def study(
    folder: Annotated[
        Path | None, typer.Argument(metavar="FOLDER", help="As for settle, with a devices table.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the report here, and resume from here.")
    ] = None,
    example: ExampleFolder = None,
    first_day: Annotated[
        datetime | None, typer.Option("--from", formats=_DAY, metavar="YYYY-MM-DD", help="The first day.")
    ] = None,
    last_day: Annotated[
        datetime | None, typer.Option("--to", formats=_DAY, metavar="YYYY-MM-DD", help="The last day.")
    ] = None,
    model: Annotated[
        list[ModelName] | None,
        typer.Option(metavar="NAME", help=f"Only this one of {', '.join(ModelName)}. Repeatable."),
    ] = None,
    forecast: Annotated[
        Forecast, typer.Option(metavar="NAME", help="What plans are made on: perfect, or previous_days.")
    ] = Forecast.perfect,
    shared_battery_kwh: Annotated[
        list[float] | None, typer.Option(metavar="KWH", help="A variant with a shared battery. Repeatable.")
    ] = None,
    pv_factor: Annotated[
        list[float] | None, typer.Option(metavar="FACTOR", help="A variant with all injection scaled. Repeatable.")
    ] = None,
    step_minutes: Annotated[
        str | None, typer.Option(metavar="MINUTES", help="15, 30 or 60, in place of the community table's.")
    ] = None,
    timezone: Annotated[str | None, typer.Option(metavar="ZONE", help="Such as Europe/Brussels, likewise.")] = None,
    broker: Annotated[bool, typer.Option("--broker", help="Run the study's jobs on the workers.")] = False,
) -> None:
    """Compare what each member would pay under five business models, from a folder of meter exports."""
    check_folder_or_example("study", folder, out, example)
    from commonwatt.cli.terminal import tell
    from commonwatt_services.community_manager.settlement.terms import Unsettled
    from commonwatt_services.community_manager.study_folder.example import write_example
    from commonwatt_services.community_manager.study_folder.folder import Choices
    from commonwatt_services.community_manager.study_folder.run import study_folder

    settings = {"step-minutes": step_minutes, "timezone": timezone}
    choices = Choices(
        {name: value for name, value in settings.items() if value is not None},
        first_day.date() if first_day else None,
        last_day.date() if last_day else None,
        [each.value for each in model or ()],
        forecast.value,
        shared_battery_kwh or (),
        pv_factor or (),
    )
    try:
        if example:
            write_example(example)
            tell(f"Wrote a generated community. Next: commonwatt study {example} --out study")
        elif folder and out:
            raise typer.Exit(study_folder(folder, out, choices, on_broker=broker))
    except Unsettled as error:
        raise UsageError(str(error)) from None
