"""One zone's prices, from a market's export or a plain table, on even steps in UTC."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from commonwatt.errors import shown
from commonwatt.files.formats import export_of, plain_prices, price_export_of
from commonwatt.files.options import Options, Unreadable
from commonwatt.files.steps import time_text
from commonwatt.files.tables import Table, read_table
from commonwatt.files.units import UNITS, Unit


@dataclass
class Prices:
    #: The first step's start, in seconds since 1970 in UTC.
    start: int
    step_seconds: int
    #: In `unit`, which is the file's. NaN where the price is missing.
    values: np.ndarray
    unit: Unit
    #: The zone or the column.
    name: str
    #: Of the file's own clock. None if it shows none.
    timezone: str | None
    #: What was assumed. They quote the file, so show them as text.
    notes: list[str]

    @property
    def starts(self) -> np.ndarray:
        return self.start + self.step_seconds * np.arange(len(self.values))

    @property
    def eur_per_mwh(self) -> np.ndarray:
        return self.values * (self.unit.factor / UNITS["EUR/MWh"].factor)


def read_prices(path: Path | str, options: Options | None = None) -> Prices:
    """Raises `Unreadable`, whose message does not name the file."""
    return energy_prices_of(read_table(Path(path)), options or Options())


def holds_prices(table: Table, options: Options) -> bool:
    """Rather than a meter's readings."""
    return not export_of(table) and bool(price_export_of(table) or plain_prices.recognises(table, options))


def energy_prices_of(table: Table, options: Options) -> Prices:
    prices = prices_of(table, options)
    if prices.unit.kind != "price":
        raise Unreadable(
            f"{shown(prices.name)} is in {prices.unit.name}, and not in EUR/MWh, EUR/kWh or ct/kWh. Check the column."
        )
    return prices


def prices_of(table: Table, options: Options) -> Prices:
    """In whatever unit the column has."""
    if meter := export_of(table):
        raise Unreadable(f"It is {meter.NAME}, which holds no prices. Give a file of prices here.")
    export = price_export_of(table)
    found = export.read(table, options) if export else plain_prices.read(table, options)
    run, name = found.run, shown(found.name)
    if (missing := np.isnan(run.values)).all():
        raise Unreadable(f"{name} has no values. Fill them in: a missing value is never taken as zero.")
    notes = [
        f"Read as {export.NAME if export else plain_prices.NAME}: {len(run.values):,} steps of "
        f"{run.step_seconds / 60:g} minutes, from {time_text(run.start)} until "
        f"{time_text(run.start + len(run.values) * run.step_seconds)}.",
        f"The prices are those of {name}, in {found.unit.name}.",
        *dict.fromkeys(table.notes),
    ]
    if missing.any():
        first = time_text(run.start + int(missing.argmax()) * run.step_seconds)
        notes.append(f"Missing prices: {missing.sum():,}. The first is at {first}.")
    return Prices(run.start, run.step_seconds, run.values, found.unit, found.name, found.timezone, notes)
