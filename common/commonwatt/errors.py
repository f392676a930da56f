"""Faults in a request, each with its place."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import TypeVar

ItemT = TypeVar("ItemT")
OutcomeT = TypeVar("OutcomeT")

#: Finding the nearest name is slow, and a result lists no more than this many notes anyway.
MAX_NOTES = 100


@dataclass(frozen=True)
class Note:
    """A warning or an error. The path is like `households[0].assets[2].soc_init`, and empty for the whole request."""

    path: str
    message: str

    def __str__(self) -> str:
        return f"{self.path}: {self.message}" if self.path else self.message


class Rejected(Exception):
    """The request is at fault. Each message gives the value, the limit and the remedy."""

    def __init__(self, path: str, message: str, *more: Note) -> None:
        super().__init__(path, message, *more)
        self.notes = [Note(path, message), *more]

    def __str__(self) -> str:
        return "; ".join(map(str, self.notes))

    @classmethod
    def of(cls, notes: list[Note]) -> "Rejected":
        return cls(notes[0].path, notes[0].message, *notes[1:])


def for_each(items: Iterable[ItemT], work: Callable[[ItemT], OutcomeT], most: int = MAX_NOTES) -> list[OutcomeT]:
    """Goes on past an item that is at fault, and then raises `Rejected` with the faults, up to `most` of them."""
    outcomes: list[OutcomeT] = []
    notes: list[Note] = []
    for item in items:
        try:
            outcomes.append(work(item))
        except Rejected as rejection:
            notes += rejection.notes
            if len(notes) >= most:
                break
    if notes:
        raise Rejected.of(notes)
    return outcomes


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
