"""A table with a row for each meter and time, taken apart into a plain table for each meter."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from commonwatt.errors import shown
from commonwatt.files.formats import export_of
from commonwatt.files.grid import Grid
from commonwatt.files.loading import text_of
from commonwatt.files.options import Unreadable
from commonwatt.files.spelling import is_date, is_number
from commonwatt.files.tables import Table
from commonwatt.files.units import words
from commonwatt_services.pricing_model.response.roster import Roster

_NAMED_FOR_METERS = re.compile(
    r"((smart ?)?meter(ing)?( ?point)?|customer|household|pod|ean|mpan|cups|zahler|zahlpunkt|messpunkt)"
    r"( ?(id|no|nr|number|nummer|code|name|bezeichnung))?"
)


def meter_column(table: Table, roster: Roster, name: str | None) -> int | None:
    """The column that says whose row it is, if there is one. Raises `Unreadable`."""
    if export_of(table):
        return None
    if name is not None:
        return table.find(re.escape(words(name)))
    if any(map(roster.find, table.names)):
        return None
    named = [at for at, key in enumerate(table.keys) if _NAMED_FOR_METERS.fullmatch(key)]
    # Without such a name, a column of numbers may equal a meter's id by chance.
    of_text = [at for at, cells in enumerate(table.top) if not any(is_number(cell) or is_date(cell) for cell in cells)]
    for columns in (named, of_text):
        if found := [at for at in columns if any(roster.meter(text_of(cell)) for cell in table.distinct(at)[1])]:
            break
    found = found or named or [at for at, key in enumerate(table.keys) if key == "id"]
    if len(found) > 1:
        raise Unreadable(f"The columns {table.listed(found)} may each hold the meter. Name one with `--meter-column`.")
    return found[0] if found else None


class Owners:
    """Tells each row's meter, and counts the rows that are nobody's."""

    def __init__(self, roster: Roster, column: int) -> None:
        self.column, self.meters = column, list(roster.groups)
        self._roster, self._places = roster, {meter: at for at, meter in enumerate(self.meters)}
        self._unlisted_rows, self._first_unlisted = 0, ""

    def of(self, table: Table) -> np.ndarray:
        """Each row's place in `meters`, or -1."""
        codes, cells = table.distinct(self.column)
        ids = list(map(text_of, cells))
        if "" in ids:
            row = np.isin(codes, [at for at, each in enumerate(ids) if not each]).argmax()
            raise table.fault(row, self.column, "names no meter. Give the meter's id in every row.")
        places = np.array([self._places.get(self._roster.meter(each) or "", -1) for each in ids])[codes]
        if (unlisted := places < 0).any():
            self._unlisted_rows += int(unlisted.sum())
            self._first_unlisted = self._first_unlisted or ids[codes[unlisted.argmax()]]
        return places

    def grouped(self, places: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """Each meter's place and its rows, in the file's order."""
        order = places.argsort(kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(places[order])) + 1):
            if (place := int(places[rows[0]])) >= 0:
                yield place, rows

    def own_table(self, table: Table) -> Table:
        """One meter's rows without the ids, which may look like readings."""
        keep = [at for at, key in enumerate(table.keys) if at != self.column and key.split()[-1:] != ["id"]]
        cells = table.columns
        columns = (
            Grid(cells.data, cells.befores[:, keep], cells.afters[:, keep])
            if isinstance(cells, Grid)
            else [cells[at] for at in keep]
        )
        return replace(table, names=[table.names[at] for at in keep], columns=columns, notes=[])

    @property
    def notes(self) -> list[str]:
        note = f"Rows of no listed meter: {self._unlisted_rows:,}. The first is of {shown(self._first_unlisted)}."
        return [note] if self._unlisted_rows else []


def by_meter(table: Table, owners: Owners, notes: list[str]) -> Iterator[tuple[str, Table]]:
    places = owners.of(table)
    notes += table.notes + owners.notes
    for place, rows in owners.grouped(places):
        yield owners.meters[place], owners.own_table(table.where(rows))
