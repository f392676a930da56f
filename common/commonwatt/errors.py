"""Faults in a request, each with its place."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


@dataclass(frozen=True)
class Note:
    """A warning or an error. The path is like `households[0].assets[2].soc_init`, and empty for the whole request."""

    path: str
    message: str


class Rejected(Exception):
    """The request is at fault. Each message gives the value, the limit and the remedy."""

    def __init__(self, path: str, message: str, *more: Note) -> None:
        super().__init__(path, message, *more)
        self.notes = [Note(path, message), *more]

    def __str__(self) -> str:
        return "; ".join(f"{note.path}: {note.message}" if note.path else note.message for note in self.notes)

    @classmethod
    def of(cls, notes: list[Note]) -> "Rejected":
        return cls(notes[0].path, notes[0].message, *notes[1:])


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that looks most like this one."""
    return next(iter(get_close_matches(name[:100], list(known), n=1, cutoff=0)), None)


def shown(value: object, length: int = 60) -> str:
    """A user's value, short enough for a message."""
    if isinstance(value, dict):
        return "an object"
    if isinstance(value, list | tuple):
        return f"a list of {len(value)}"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    text = "NaN" if value != value else repr(value)
    return text if len(text) <= length else text[: length - 3] + "..."
