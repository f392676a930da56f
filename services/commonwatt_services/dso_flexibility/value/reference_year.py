"""A test reference year of the Deutscher Wetterdienst (TRY), in the layout of 2010 or of 2017."""

from datetime import UTC, date, datetime, timedelta
from itertools import product
from math import isfinite

import numpy as np

from commonwatt.contracts.documents import Document
from commonwatt.errors import shown
from commonwatt.files.options import Unreadable
from commonwatt.files.series import series_of

#: Month, day, the hour's end in CET, °C, and the direct and the diffuse irradiance on the horizontal in W/m².
_COLUMNS = ("MM", "DD", "HH", "t", "B", "D")
_REMEDY = "Use the file as it was published."


def reference_year(text: str, year: int) -> Document | None:
    """A request's `weather`: 365 days from 1 January of `year`. None for any other text. Raises `Unreadable`."""
    lines = [line.split() for line in text.split("\n")]
    header = next((at for at, names in enumerate(lines[:100]) if set(_COLUMNS) <= set(names)), None)
    if header is None:
        return None
    names = lines[header]
    rows = [
        (number, cells) for number, cells in enumerate(lines, 1) if number > header + 1 and cells not in ([], ["***"])
    ]
    days = [date(2001, 1, 1) + timedelta(days=day) for day in range(365)]
    values = []
    for (number, cells), (day, hour) in zip(rows, product(days, range(1, 25)), strict=False):
        try:
            row = [float(cells[names.index(name)]) for name in _COLUMNS]
        except (ValueError, IndexError):
            row = []
        if len(cells) != len(names) or not row or not all(map(isfinite, row)):
            raise Unreadable(f"Line {number:,} is {shown(' '.join(cells))}, and not {len(names)} numbers. {_REMEDY}")
        if row[:3] != [day.month, day.day, hour]:
            raise Unreadable(f"Line {number:,} should hold hour {hour} of {day.day} {day:%B}. {_REMEDY}")
        values.append((row[3], row[4] + row[5]))
    if len(rows) != 8760:
        raise Unreadable(f"It has {len(rows):,} hours, and a reference year has 8,760. {_REMEDY}")
    start = int(datetime(year, 1, 1, tzinfo=UTC).timestamp()) - 3600
    temperature_c, irradiance = np.array(values).T
    return {
        "temperature_c": series_of(start, 3600, temperature_c),
        "irradiance_w_per_m2": series_of(start, 3600, irradiance),
    }
