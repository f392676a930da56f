"""The command `settle`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from commonwatt.cli.arguments import ExampleFolder, UsageError, check_folder_or_example

if TYPE_CHECKING:
    from commonwatt_services.community_manager.settlement.outcome import Outcome


class Filling(StrEnum):
    typical = "typical"
    zero = "zero"


def settle(
    folder: Annotated[Path | None, typer.Argument(metavar="FOLDER", help="The members table and the exports.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the statements here.")] = None,
    example: ExampleFolder = None,
    month: Annotated[list[str] | None, typer.Option(metavar="YYYY-MM", help="Only this month. Repeatable.")] = None,
    issue: Annotated[bool, typer.Option("--issue", help="Number the statements and freeze them for good.")] = False,
    compare: Annotated[bool, typer.Option("--compare", help="Set every method side by side.")] = False,
    fill: Annotated[Filling | None, typer.Option(help="Fill missing readings.")] = None,
    details: Annotated[bool, typer.Option("--details", help="Write each member's steps as CSV too.")] = False,
    rebill: Annotated[
        list[str] | None, typer.Option(metavar="YYYY-MM", help="Correct this issued month to today's terms.")
    ] = None,
    method: Annotated[str | None, typer.Option(metavar="NAME", help="In place of the community table's.")] = None,
    price: Annotated[str | None, typer.Option(metavar="EUR", help="The internal price per kWh, likewise.")] = None,
    timezone: Annotated[str | None, typer.Option(metavar="ZONE", help="Such as Europe/Brussels, likewise.")] = None,
) -> None:
    """Turn a folder of meter exports into a statement for each member and month."""
    check_folder_or_example("settle", folder, out, example)
    from commonwatt.cli.terminal import own_progress, tell
    from commonwatt_services.community_manager.settlement.audit import FailedAudit
    from commonwatt_services.community_manager.settlement.example import write_example
    from commonwatt_services.community_manager.settlement.run import Choices, settle_folder
    from commonwatt_services.community_manager.settlement.terms import Unsettled

    settings = {"method": method, "price": price, "timezone": timezone}
    choices = Choices(
        {name: value for name, value in settings.items() if value is not None},
        month or (),
        None if fill is None else "zero" if fill == Filling.zero else "typical",
        issue,
        rebill or (),
        compare,
        details,
    )
    try:
        if example:
            write_example(example)
            tell(f"Wrote a generated community. Next: commonwatt settle {example} --out statements")
        elif folder and out:
            with own_progress() as show:
                outcome = settle_folder(folder, out, choices, show)
            _summarise(outcome, out, choices.compare)
            if not outcome.is_complete:
                raise typer.Exit(2)
    except Unsettled as error:
        raise UsageError(str(error)) from None
    except FailedAudit as error:
        tell(f"Error: {error}", "red")
        raise typer.Exit(1) from None


def _summarise(outcome: "Outcome", out: Path, compared: bool) -> None:
    from commonwatt.cli.terminal import print_list, print_table
    from commonwatt_services.community_manager.settlement.overview import MONTH_HEADINGS, month_row
    from commonwatt_services.community_manager.settlement.wording import month_name

    print_table(MONTH_HEADINGS, [month_row(each) for each in outcome.months], text_columns=2)
    more = "overview.html"
    for title, colour, is_held in (("Not settled", "red", True), ("Months", "yellow", False)):
        months = [each for each in outcome.months if each.remark and (each.statements is None) == is_held]
        print_list(title, colour, [f"{month_name(each.month)}: {each.remark}" for each in months], more)
    gaps = [f"{member}: {readings} {when}" for member, readings, when in outcome.gaps_by_member()]
    print_list("Missing readings", "yellow", gaps, "missing.csv")
    print_list("Notes", "yellow", outcome.notes, more)
    written = [f"{out / 'overview.html'}: the months, and how each file was read"]
    if settled := [each for each in outcome.months if each.statements]:
        last = out / max(settled, key=lambda each: (each.state != "running", each.month)).month
        written += [
            f"{last / 'all-members.html'}: every statement of that month, to print. Each is also in {last / 'members'}",
            f"{last / 'manager.html'}: whom to collect from and whom to pay",
            f"{out / 'settlement.xlsx'}: all amounts and lines",
            *[f"{out / 'comparison.html'}: the methods side by side"] * compared,
        ]
    print_list("Written", "green", written, more)
    if any(each.state == "draft" for each in outcome.months):
        print_list("Next", "green", ["Check the drafts. Then add --issue to number them and freeze them."], more)
