"""Times written as a count: a spreadsheet's days since 1900, or Unix seconds or milliseconds."""

import re
from datetime import UTC, datetime, timedelta

from commonwatt.files.loading import Cell
from commonwatt.files.units import words

_TIME_NAME = re.compile(
    r"(date|time|datum|zeit|tijd)\w*|\b(data|hora|heure|start|end|from|until|plug ?(in|out)|epoch|.?asovna)\b"
)
_COUNT = re.compile(r"\d+(?:[.,]\d+)?")
#: The years 2000 to 2099.
_DAYS, _SECONDS = range(36_526, 73_051), range(946_684_800, 4_102_444_800)


def names_a_time(name: Cell) -> bool:
    return bool(_TIME_NAME.search(words(name)))


def as_date(cell: Cell) -> str | None:
    """A fraction of a day is seldom saved in full, so it is rounded to the minute."""
    if (count := _count(cell)) is None:
        return None
    if int(count) in _DAYS:
        return (datetime.fromisoformat("1899-12-30") + timedelta(minutes=round(count * 1440))).isoformat()
    seconds = next((each for each in (count, count / 1000) if int(each) in _SECONDS), None)
    return None if seconds is None else datetime.fromtimestamp(round(seconds), UTC).isoformat()


def as_clock(cell: Cell) -> str | None:
    """From a fraction of a day."""
    count = _count(cell)
    return None if count is None or count > 1 else "{:02}:{:02}".format(*divmod(round(count * 1440), 60))


def _count(cell: Cell) -> float | None:
    text = str(cell).strip()
    return float(text.replace(",", ".")) if len(text) < 30 and _COUNT.fullmatch(text) else None
