"""When an asset may be steered."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import PlainValidator, ValidationInfo, WithJsonSchema

from commonwatt.contracts.fields import clock_of, fault
from commonwatt.contracts.series import Stamped, columns, ordered_stamps, unknown_keys
from commonwatt.errors import shown

_REMEDY = "Give a list of {time, availability}."


@dataclass(frozen=True, eq=False)
class Availability(Stamped):
    """Each entry holds until the next. Before the first, the asset is available."""

    seconds: np.ndarray
    available: np.ndarray
    unknown: list[tuple[str, tuple[str, ...]]]

    def throughout(self, step_starts: np.ndarray, step_seconds: int) -> np.ndarray:
        """Whether the asset is available for the whole of each step."""
        absences = np.concatenate([[0, 0], np.cumsum(~self.available)])
        first = self.seconds.searchsorted(step_starts, side="right")
        last = self.seconds.searchsorted(step_starts + step_seconds, side="left")
        return absences[last + 1] == absences[first]


def _read(data: object, info: ValidationInfo) -> Availability:
    if not isinstance(data, list | tuple):
        raise fault(f"{shown(data)} is not a list. {_REMEDY}")
    stamps, values = columns(data, "availability", "", _REMEDY)
    if not set(map(type, values)) <= {bool}:
        for row, value in enumerate(values):
            if value not in (0, 1):
                raise fault(f"{shown(value)} is not true or false. Give one of them.", f"[{row}].availability")
    seconds, order = ordered_stamps(stamps, clock_of(info), "")
    return Availability(seconds, np.array(values, dtype=bool)[order], unknown_keys(data, "availability", ""))


_ENTRY = {
    "type": "object",
    "properties": {"time": {"type": "string", "format": "date-time"}, "availability": {"type": "boolean"}},
    "required": ["time", "availability"],
}
AvailabilityEntries = Annotated[Availability, PlainValidator(_read), WithJsonSchema({"type": "array", "items": _ENTRY})]
