"""What an operation puts in its report. All text is plain text: the frame escapes it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """A headline number, ready to print."""

    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Section:
    title: str
