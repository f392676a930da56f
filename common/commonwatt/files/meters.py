"""One meter's file as offtake and injection on even steps in UTC."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from commonwatt.files.channels import DIRECTIONS
from commonwatt.files.formats import export_of, plain, price_export_of
from commonwatt.files.options import Options, Unreadable
from commonwatt.files.steps import span, time_text
from commonwatt.files.tables import Table, read_table


@dataclass
class Readings:
    #: The first step's start, in seconds since 1970 in UTC.
    start: int
    step_seconds: int
    #: NaN where the reading is missing.
    offtake_kwh: np.ndarray
    injection_kwh: np.ndarray
    #: Per step, whether either direction is an estimate.
    estimated: np.ndarray
    #: Those that the file has. The other is 0 throughout, and a note says so.
    directions: tuple[str, ...]
    #: What was assumed. They quote the file, so show them as text.
    notes: list[str]

    @property
    def starts(self) -> np.ndarray:
        return self.start + self.step_seconds * np.arange(len(self.offtake_kwh))

    @property
    def missing(self) -> np.ndarray:
        """Per step, whether either direction has no reading."""
        return np.isnan(self.offtake_kwh) | np.isnan(self.injection_kwh)


def read_meter(path: Path | str, options: Options | None = None) -> Readings:
    """Raises `Unreadable`, whose message does not name the file."""
    return readings_of(read_table(Path(path)), options or Options())


def readings_of(table: Table, options: Options) -> Readings:
    if prices := price_export_of(table):
        raise Unreadable(f"It is {prices.NAME}, with prices. Give a meter's readings here.")
    export = export_of(table)
    if export and options.column:
        raise Unreadable(f"It is {export.NAME}, whose columns are known. Leave out `--column`.")
    channels = export.read(table, options) if export else plain.read(table, options)
    every = [channel.steps for channel in channels.values()]
    (start, count), step_seconds = span(every), every[0].step_seconds
    notes = [
        f"Read as {export.NAME if export else plain.NAME}: {count:,} steps of {step_seconds / 60:g} minutes, from "
        f"{time_text(start)} until {time_text(start + count * step_seconds)}.",
        *dict.fromkeys(table.notes),
    ]
    energy_kwh = {direction: np.zeros(count) for direction in DIRECTIONS}
    estimated = np.zeros(count, dtype=bool)
    for direction in DIRECTIONS:
        if (channel := channels.get(direction)) is None:
            notes.append(f"The file has no {direction}, so that is taken as 0 throughout.")
            continue
        energy_kwh[direction] = channel.steps.spread(channel.energy_kwh, start, count, np.nan)
        guessed = channel.steps.spread(channel.estimated, start, count, False)
        estimated |= guessed
        for what, flags in (("Missing", np.isnan(energy_kwh[direction])), ("Estimated", guessed)):
            if flags.any():
                first = time_text(start + int(flags.argmax()) * step_seconds)
                notes.append(f"{what} readings of {direction}: {flags.sum():,}. The first is at {first}.")
    offtake_kwh, injection_kwh = energy_kwh.values()
    return Readings(start, step_seconds, offtake_kwh, injection_kwh, estimated, tuple(channels), notes)
