"""How dates, clock times and numbers are written in one cell."""

import re
from functools import lru_cache

from commonwatt.files.units import UNITS, Unit, unit_in

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]*"
DATE = re.compile(
    r"\s*(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?(?:[-/]\d\d?[-/]|\. ?\d\d?\. ?)(?:\d{4}|\d\d)"
    rf"|\d\d?[- ]{_MONTH}[- ](?:\d{{4}}|\d\d)|{_MONTH} \d\d?,? \d{{4}})(?!\d)",
    re.IGNORECASE,
)
_CLOCK = re.compile(
    r"[T,_ ]*(\d\d?)[:.h](\d\d)(?:[:.](\d\d)(?:[.,]0+)?)? ?([AP]M)? ?(Z|UTC|GMT)?(?:([-+])([01]\d)(?::?([0-5]\d))?)?",
    re.IGNORECASE,
)
_UNIT = re.compile(r"(?<=\d)\s?((?:(?:€|eur|ct?) ?/ ?)?[km]?wh?|%)\s*$", re.IGNORECASE)
_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d[\d.,'\u2019\s]*(?:[eE][-+]?\d+)?")


@lru_cache(maxsize=4096)
def clock_of(text: str) -> tuple[int, int | None] | None:
    """Seconds since midnight, and the seconds ahead of UTC if they are given. None if this is no clock time."""
    match = _CLOCK.fullmatch(" ".join(text.split()))
    if not match:
        return None
    hour, minute, second = int(match[1]), int(match[2]), int(match[3] or 0)
    if match[4]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (match[4].upper() == "PM")
    seconds = hour * 3600 + minute * 60 + second
    if minute > 59 or second > 59 or seconds > 86_400:
        return None
    if match[6]:
        return seconds, int(f"{match[6]}1") * (int(match[7]) * 3600 + int(match[8] or 0) * 60)
    return seconds, 0 if match[5] else None


def is_date(cell: object) -> bool:
    """A date, alone or with a time."""
    match = DATE.match(cell) if isinstance(cell, str) else None
    return match is not None and not re.search(r"[;|\t]", match.string)


def is_clock(cell: object) -> bool:
    return isinstance(cell, str) and ":" in cell and clock_of(cell) is not None


def is_number(cell: object) -> bool:
    return not isinstance(cell, str) or (bool(_NUMBER.fullmatch(split_unit(cell)[0].strip())) and not is_date(cell))


def split_unit(cell: str) -> tuple[str, Unit | None]:
    """A cell like `0.25 kWh` as its number and its unit. Any other stays whole."""
    match = _UNIT.search(cell)
    unit = (UNITS["%"] if match[1] == "%" else unit_in(match[1])) if match else None
    return (cell[: match.start()], unit) if match and unit else (cell, None)


def is_rule(text: str) -> bool:
    """Empty, or only dashes and the like."""
    return not text.strip().strip("-=_+:*\u2013\u2014 ")
