"""What came of each scenario: for the terminal, for Scenarios.csv and as the exit code."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from commonwatt.cli.terminal import print_list, print_table
from commonwatt.errors import Note
from commonwatt.reports.spreadsheets import Column, Sheet, to_csv
from commonwatt.reports.words import counted, number
from commonwatt_services.household_operation.year_tables.output import SUMMARY

_MOST_ROWS, _MOST_IDS = 20, 8


@dataclass(frozen=True)
class Outcome:
    status: str
    #: Under the fixed rules, at the optimum, and the saving.
    amounts_eur: Sequence[float | None] = (None, None, None)
    errors: Sequence[str] = ()
    shortfalls: Sequence[str] = ()
    warnings: Sequence[str] = ()
    #: The names of its files.
    tables: list[str] = field(default_factory=list)


def worded(notes: Sequence[Note]) -> list[str]:
    return list(map(str, notes))


def summary_csv(outcomes: Mapping[int, Outcome]) -> bytes:
    amounts = [Column(name, 2) for name in ("RefCost_EUR", "OptCost_EUR", "Saving_EUR")]
    columns = [Column("ID_Scenario"), Column("Status"), *amounts, *map(Column, ("Errors", "Shortfalls", "Warnings"))]
    rows = [
        [str(at), each.status, *each.amounts_eur, *map(" | ".join, (each.errors, each.shortfalls, each.warnings))]
        for at, each in sorted(outcomes.items())
    ]
    return to_csv(Sheet("Scenarios", columns, rows))


def print_outcomes(outcomes: Mapping[int, Outcome]) -> None:
    rows = [
        [str(at), each.status, *("" if amount is None else number(amount, 2) for amount in each.amounts_eur)]
        for at, each in sorted(outcomes.items())[:_MOST_ROWS]
    ]
    print_table(("Scenario", "Status", "Fixed rules, EUR", "Optimum, EUR", "Saving, EUR"), rows, text_columns=2)
    if len(outcomes) > _MOST_ROWS:
        counts = Counter(each.status for each in outcomes.values())
        print_list(counted(len(outcomes), "scenario"), "cyan", [f"{count:,} {name}" for name, count in counts.items()])
    for kind, colour in (("shortfalls", "yellow"), ("warnings", "yellow"), ("errors", "red")):
        ids_by_line = defaultdict(list)
        for at, each in sorted(outcomes.items()):
            for line in getattr(each, kind):
                ids_by_line[line].append(at)
        print_list(kind.capitalize(), colour, [f"{_named(ids)}: {line}" for line, ids in ids_by_line.items()], SUMMARY)


def _named(ids: list[int]) -> str:
    more = f" and {len(ids) - _MOST_IDS:,} more" if len(ids) > _MOST_IDS else ""
    return f"Scenario{'s' * (len(ids) > 1)} {', '.join(map(str, ids[:_MOST_IDS]))}{more}"
