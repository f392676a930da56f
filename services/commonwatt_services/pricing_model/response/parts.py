"""The meters' readings in one file, whichever of the three layouts it has."""

import re
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from commonwatt.errors import shown
from commonwatt.files.columns import columns_of
from commonwatt.files.formats import export_of, plain
from commonwatt.files.meters import readings_of
from commonwatt.files.options import Options, Unreadable
from commonwatt.files.tables import Table, read_table
from commonwatt_services.pricing_model.response.large_tables import by_meter_on_disk
from commonwatt_services.pricing_model.response.long_tables import Owners, by_meter, meter_column
from commonwatt_services.pricing_model.response.roster import Roster

ENDING = re.compile(r"(\.(csv|tsv|txt|xlsx))(\.gz)?$", re.IGNORECASE)
#: Fewer rows of a meter in a long table do not tell its step.
LEAST_ROWS = 4

#: A meter's id, the first step's start, the step in seconds, and the mean kW.
Part = tuple[str, int, int, np.ndarray]


@dataclass
class Reader:
    roster: Roster
    options: Options
    #: Its name in a long table, if the user gave it.
    meter_column: str | None
    notes: list[str]
    tell: Callable[[str], None]

    def parts(self, path: Path) -> Iterator[Part]:
        """Raises `Unreadable`."""
        owner, notes = self.roster.find(ENDING.sub("", path.name)), list[str]()
        may_be_long = owner is None or self.meter_column is not None
        try:
            table = read_table(path)
        except Unreadable as refusal:
            if not may_be_long:
                raise
            with closing(by_meter_on_disk(path, self.roster, self.meter_column, refusal, notes, self.tell)) as tables:
                yield from self._of_rows(tables, notes)
        else:
            if may_be_long and (column := meter_column(table, self.roster, self.meter_column)) is not None:
                yield from self._of_rows(by_meter(table, Owners(self.roster, column), notes), notes)
            elif not export_of(table) and any(map(self.roster.find, table.names)):
                yield from self._of_columns(table, notes)
            elif owner:
                yield self._of_one(owner[0], table)
            else:
                notes.append(
                    "It is left out: no listed meter is in its name, in its header or in a column of meters. If it "
                    "has such a column, name that with `--meter-column`."
                )
        self.notes += [f"{path}: {note}" for note in notes]

    def _of_one(self, meter: str, table: Table) -> Part:
        readings = readings_of(table, replace(self.options, column=None) if export_of(table) else self.options)
        if "offtake" not in readings.directions:
            raise Unreadable("It has no offtake. Export that direction.")
        self.notes += table.notes
        return meter, readings.start, readings.step_seconds, readings.offtake_kwh * (3600 / readings.step_seconds)

    def _of_rows(self, tables: Iterator[tuple[str, Table]], notes: list[str]) -> Iterator[Part]:
        too_short = []
        for meter, table in tables:
            if len(table.lines) < LEAST_ROWS or not plain.value_columns(table):
                too_short.append(meter)
                continue
            try:
                yield self._of_one(meter, table)
            except Unreadable as error:
                raise Unreadable(f"Meter {shown(meter)}: {error}") from None
        if too_short:
            notes.append(
                f"Meters passed over, with no number or under {LEAST_ROWS} rows here: {len(too_short):,}. The first is "
                f"{shown(too_short[0])}."
            )

    def _of_columns(self, table: Table, notes: list[str]) -> Iterator[Part]:
        columns = columns_of(table, replace(self.options, column=None))
        meters = {name: self.roster.find(name) for name in columns.names}
        if unlisted := [name for name, found in meters.items() if not found]:
            notes.append(f"Columns of no listed meter: {len(unlisted):,}. The first is {shown(unlisted[0])}.")
        for name, found in meters.items():
            if found:
                meter, named = found  # the whole name of a meter called m2 would read as a quantity per area
                if (unit := columns.unit(name) or named) is None or not unit.is_metered:
                    raise Unreadable(
                        f"The column {shown(name)} has no unit of energy or power. Give `--unit kWh` or `--unit kW`."
                    )
                to_kw = unit.kwh_per_step(columns.step_seconds) * 3600 / columns.step_seconds
                yield meter, columns.start, columns.step_seconds, columns.values(name) * to_kw
        self.notes += columns.notes
