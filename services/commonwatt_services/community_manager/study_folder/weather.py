"""The weather table: a time and the outdoor temperature."""

import re

import numpy as np

from commonwatt.errors import shown
from commonwatt.files.options import Unreadable
from commonwatt.files.units import words
from commonwatt.reports.words import counted
from commonwatt_services.community_manager.settlement.folder import Reader
from commonwatt_services.community_manager.settlement.tracks import Track, on_steps, time_of

_LONGEST_BRIDGED_SECONDS = 6 * 3600
_COLDEST_C, _HOTTEST_C = -60, 55


def read_outdoor_temp(reader: Reader, file: str) -> Track:
    """In °C. Short gaps are bridged in a straight line."""
    with reader.columns(file) as columns:
        names = [name for name in columns.names if "temp" in words(name)] or columns.names
        if len(names) != 1:
            raise Unreadable(
                f"It has {counted(len(names), 'column')} that may be the temperature. Keep one, named outdoor_temp_c."
            )
        if re.search(r"\b(f|fahrenheit|k|kelvin)\b", words(names[0])):
            raise Unreadable(f"{shown(names[0])} is not in °C. Convert it, and name it outdoor_temp_c.")
        values = columns.values(names[0]).copy()
        if len(wrong := np.flatnonzero((values < _COLDEST_C) | (values > _HOTTEST_C))):
            step = (columns.start + int(wrong[0]) * columns.step_seconds) // reader.community.step_seconds
            raise Unreadable(
                f"{shown(names[0])} is {values[wrong[0]]:g} at {time_of(step, reader.community):%Y-%m-%d %H:%M}. "
                f"Give °C, from {_COLDEST_C} to {_HOTTEST_C}, and leave a missing value empty."
            )
        if bridged := _bridge(values, _LONGEST_BRIDGED_SECONDS // columns.step_seconds):
            reader.notes.append(f"{file}: Short gaps are bridged in a straight line: {counted(bridged, 'value')}.")
        return on_steps(values, columns.start, columns.step_seconds, reader.community.step_seconds, "level")


def _bridge(values: np.ndarray, longest_steps: int) -> int:
    known, missing = np.flatnonzero(~np.isnan(values)), np.flatnonzero(np.isnan(values))
    if not len(known):
        return 0
    missing = missing[(missing > known[0]) & (missing < known[-1])]
    after = np.searchsorted(known, missing)
    short = missing[known[after] - known[after - 1] - 1 <= longest_steps]
    values[short] = np.interp(short, known, values[known])
    return len(short)
