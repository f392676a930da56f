"""A log in a request: readings at any times, of which some may be null."""

from dataclasses import dataclass, field
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, TypeAdapter, ValidationInfo, WithJsonSchema

from commonwatt.contracts.fields import clock_of, fault
from commonwatt.contracts.series import History, Stamped, columns, ordered_stamps, unknown_keys

MAX_READINGS = 2_000_000
_FORMS = "Give a list of {time, value}, or {start, step_minutes, values}."
_SERIES = TypeAdapter(History)


@dataclass(eq=False)
class Readings(Stamped):
    #: Since 1970, rising. Nulls are left out.
    seconds: np.ndarray
    values: np.ndarray
    unknown: list[tuple[str, tuple[str, ...]]] = field(default_factory=list)


def _read(data: Any, info: ValidationInfo) -> Readings:
    clock = clock_of(info)
    if isinstance(data, list | tuple) and len(data) > MAX_READINGS:
        raise fault(f"It has {len(data):,} rows, and the limit is {MAX_READINGS:,}. Give means over longer steps.")
    if isinstance(data, list | tuple) and data:
        stamps, raw = columns(data, "value", "", _FORMS)
        seconds, order = ordered_stamps(stamps, clock, "")
        for at, value in enumerate(raw):
            if not (
                value is None or (isinstance(value, int | float) and type(value) is not bool and abs(value) <= 1e9)
            ):
                raise fault(f"{str(value)[:40]!r} is no reading. Give a number up to 1e9, or null.", f"[{at}].value")
        values, unknown = np.array(raw, dtype=float)[order], unknown_keys(data, "value", "")
    else:
        series = _SERIES.validate_python(data, context=clock)
        seconds = (series.start or 0) + (series.step_seconds or 0) * np.arange(len(series))
        values = series.values if series.gaps is None else np.where(series.gaps, np.nan, series.values)
        unknown = series.unknown
    known = ~np.isnan(values)
    if known.sum() < 2:
        raise fault(f"A log needs readings over time, and this has {known.sum()}. {_FORMS}")
    return Readings(seconds[known], values[known], unknown)


_TIME, _VALUE = {"type": "string", "format": "date-time"}, {"type": ["number", "null"]}
_ROW = {"type": "object", "properties": {"time": _TIME, "value": _VALUE}, "required": ["time", "value"]}
_EVEN = {
    "type": "object",
    "properties": {"start": _TIME, "step_minutes": {"type": "number"}, "values": {"type": "array", "items": _VALUE}},
    "required": ["start", "step_minutes", "values"],
}

Log = Annotated[Readings, PlainValidator(_read), WithJsonSchema({"anyOf": [{"type": "array", "items": _ROW}, _EVEN]})]
