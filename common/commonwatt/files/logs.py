"""`{file, column}` under a request's `logs`: readings at their own times, which need not be evenly spaced."""

from typing import Any

import numpy as np

from commonwatt.contracts.stamps import stamp_text
from commonwatt.errors import shown
from commonwatt.files.channels import metered_unit, unit_of
from commonwatt.files.fields import CELSIUS, converted, in_w_per_m2
from commonwatt.files.formats import plain
from commonwatt.files.numbers import read_numbers
from commonwatt.files.options import Options, Unreadable
from commonwatt.files.steps import instants_of
from commonwatt.files.tables import Table


def log_of(table: Table, options: Options, names: list[Any], path: str) -> list[dict[str, Any]]:
    """Rows of `{time, value}`. Of several columns, energy and power are summed, and all else is averaged."""
    if not names or not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise Unreadable("That list cannot be the `column`. Give a name, or a list of different names.")
    stamps, timezone, marks = plain.read_clock(table, options)
    timezone, at_end = options.timezone or timezone, (options.stamps or marks) == "end"
    columns = [plain.required_column(table, name) for name in names]
    is_metered = path.endswith(("_kw", "_kwh"))
    units = [(metered_unit if is_metered else unit_of)(table, column, options) for column in columns]
    values = np.array([read_numbers(table, at, options, unit=unit) for at, unit in zip(columns, units, strict=True)])

    filled = ~np.isnan(values).any(axis=0)  # an empty row may stand for the hour that clocks skip
    if filled.sum() < 2:
        raise Unreadable(f"Fewer than two rows have a value for {table.listed(columns)}. Check the columns.")
    seconds = instants_of(stamps.where(filled), timezone, at_end=at_end)
    order = seconds.argsort()
    seconds, values = seconds[order], values[:, filled][:, order]
    spans = _spans(seconds[::-1])[::-1] if at_end else _spans(seconds)
    for row, name, column, unit in zip(values, names, columns, units, strict=True):
        if path.endswith("_c"):
            row[:], how = converted(row, name, unit, 0, CELSIUS)
        elif path.endswith("_w_per_m2") and (unit is None or unit.is_metered):
            row[:], how = in_w_per_m2(row, name, unit, spans)
        elif unit is None or not is_metered:
            how = "as it stands"
        elif path.endswith("_kwh"):
            if unit.kind != "energy":
                raise Unreadable(f"{shown(name)} is in {unit.name}, and no running total. Give it as the log in kW.")
            row[:], how = row * unit.factor, f"as a running total in {unit.name}"
        elif unit.kind == "energy":
            _refuse_a_total(table, column, row)
            row[:], how = row * unit.factor * 3600 / spans, f"from {unit.name} per step to kW"
        else:
            row[:], how = row * unit.factor, f"as power in {unit.name}"
        table.notes.append(f"{shown(name) if len(names) == 1 else 'Each column'} goes into the request {how}.")
    if at_end and not path.endswith(("_c", "_kwh")):  # those are read at an instant
        seconds = seconds - spans
    if stamps.offset_seconds is None:
        table.notes.append(f"Stamps are on the clock of {timezone}.")
    merged = values.sum(axis=0) if is_metered else values.mean(axis=0)
    return [{"time": stamp_text(at), "value": each} for at, each in zip(seconds.tolist(), merged.tolist(), strict=True)]


def _spans(seconds: np.ndarray) -> np.ndarray:
    """The seconds that each row stands for: up to the next one, unless that is further than the rows around it are."""
    spacing = np.abs(np.diff(seconds))
    usual = np.median(np.lib.stride_tricks.sliding_window_view(np.pad(spacing, 3, mode="reflect"), 3), axis=1)
    before, after = usual[: len(spacing)], usual[4:]
    spans = np.where(spacing > 1.5 * np.maximum(before, after), np.minimum(before, spacing), spacing).astype(np.int64)
    return np.append(spans, spans[-1])


def _refuse_a_total(table: Table, column: int, values: np.ndarray) -> None:
    """A running total falls only at a rare reset."""
    moves = np.diff(values)
    if (moves > 0).sum() >= 24 * max(1, (moves < 0).sum()):
        complaint = "begins a column that keeps rising, like a running total. Give it as the meter's log, in kWh."
        raise table.fault(0, column, complaint)
