"""What the user can say about a file, and the error that asks for it."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from commonwatt.errors import shown
from commonwatt.files.units import UNITS

#: The flags of `commonwatt read`, and the fields beside `file` in a request.
NAMES = ("column", "unit", "timezone", "stamps", "dates", "decimal")
_CHOICES = {
    "unit": tuple(UNITS),
    "stamps": ("start", "end"),
    "dates": ("day-first", "month-first"),
    "decimal": ("point", "comma"),
}


class Unreadable(Exception):
    """The file or an option is at fault. The message gives the line, the value and the remedy."""


@contextmanager
def naming(file: object, fault: Callable[[str], Exception]) -> Iterator[None]:
    """Turns `Unreadable` into the caller's own kind of error, with the file in front."""
    try:
        yield
    except Unreadable as error:
        raise fault(f"{file}: {error}") from None


@dataclass(frozen=True)
class Options:
    column: str | None = None
    unit: str | None = None
    timezone: str | None = None
    stamps: str | None = None
    dates: str | None = None
    decimal: str | None = None
    #: The zone of a plain table's stamps if `timezone` is not given. An operator's export keeps its own.
    home_timezone: str | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is None:
                continue
            if not isinstance(value, str):
                raise Unreadable(f"{shown(value)} cannot be the `{name}`. Give text, in quotes.")
            if name in _CHOICES and value not in _CHOICES[name]:
                raise Unreadable(f"{shown(value)} is not known for `--{name}`. Use {', '.join(_CHOICES[name])}.")
            if name.endswith("timezone"):
                try:
                    ZoneInfo(value)
                except (ZoneInfoNotFoundError, ValueError, OSError):
                    raise Unreadable(
                        f"{shown(value)} is not a time zone. Give an IANA name, like Europe/Brussels."
                    ) from None


def as_fields(message: str) -> str:
    """A message that names flags, reworded for a request."""
    return re.sub(r"`--(\w+)`", r"`\1`", re.sub(r"`--(\w+) ([^`]+)`", r'`"\1": "\2"`', message))
