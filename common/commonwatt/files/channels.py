"""What a format's reader returns: the rows of one direction, in kWh."""

from dataclasses import dataclass

import numpy as np

from commonwatt.errors import shown
from commonwatt.files.options import Options, Unreadable
from commonwatt.files.spelling import split_unit
from commonwatt.files.stamps import Stamps
from commonwatt.files.steps import Steps, place
from commonwatt.files.tables import Table
from commonwatt.files.units import UNITS, Unit, unit_in

DIRECTIONS = ("offtake", "injection")


@dataclass
class Channel:
    steps: Steps
    #: NaN where the reading is missing.
    energy_kwh: np.ndarray
    estimated: np.ndarray


def channel(
    table: Table, column: int, values: np.ndarray, unit: Unit, steps: Steps, estimated: np.ndarray | None
) -> Channel:
    if (negative := values < 0).any():
        raise table.fault(
            negative.argmax(),
            column,
            "is negative. Give offtake and injection a column each, without a sign, or put `net` in the name of a "
            "column whose negative values are injection.",
        )
    what = "mean power" if unit.kind == "power" else "energy per step"
    table.notes.append(f"The column {shown(table.names[column])} is {what}, in {unit.name}.")
    flags = np.zeros(len(values), dtype=bool) if estimated is None else estimated & ~np.isnan(values)
    return Channel(steps, values * unit.kwh_per_step(steps.step_seconds), flags)


def unit_of(table: Table, column: int, options: Options) -> Unit | None:
    """By the column's name, a column of units, its cells, or the option. They must agree."""
    stated = unit_in(table.names[column])
    if stated is None and (units := table.find("units?|eenheid|einheit|unite")) is not None:
        codes, labels = table.labels(units)
        if len(set(labels)) > 1:
            row = (np.array(labels)[codes] != labels[0]).argmax()
            raise table.fault(row, units, "is not the unit of the first row. Use one unit throughout.")
        stated = unit_in(str(table.top[units][0]))
    if stated is None:
        stated = split_unit(str(table.first_number(column)))[1]
    if stated and options.unit not in (None, "none", stated.name):
        name = shown(table.names[column])
        raise Unreadable(f"The file gives {name} in {stated.name}, and not in {options.unit}. Leave out `--unit`.")
    return UNITS[options.unit] if options.unit else stated


def metered_unit(table: Table, column: int, options: Options) -> Unit:
    unit = unit_of(table, column, options)
    if unit is None or not unit.is_metered:
        raise Unreadable(
            f"The column {shown(table.names[column])} has no unit of energy or power. Give `--unit kWh` for energy "
            "per step or `--unit kW` for mean power. Wh, MWh, W and MW are known too."
        )
    return unit


def steps_of(stamps: Stamps, options: Options, timezone: str, marks: str, step_seconds: int | None = None) -> Steps:
    timezone, at_end = settle_clock(stamps, options, timezone, marks)
    return place(stamps, timezone, at_end=at_end, step_seconds=step_seconds)


def settle_clock(stamps: Stamps, options: Options, timezone: str, marks: str) -> tuple[str, bool]:
    """The zone, and whether stamps mark the end of their step. The options come before the format's own."""
    timezone, marks = options.timezone or timezone, options.stamps or marks
    clock = f"are on the clock of {timezone}" if stamps.offset_seconds is None else "carry their UTC offset"
    stamps.table.notes.append(f"Stamps {clock}, and mark the {marks} of each step.")
    return timezone, marks == "end"
