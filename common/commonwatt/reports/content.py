"""What an operation puts in its report. All text is plain text: the frame escapes it.

Operations import this on every solve, so it holds data only. A new kind of chart is a class here and a function in
`charts`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, tzinfo
from enum import StrEnum
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import numpy as np

    from commonwatt.contracts.horizon import Horizon

Tone = Literal["note", "caution", "fault"]


class Colour(StrEnum):
    INK = "#1c2733"
    GREY = "#8d99a6"
    BLUE = "#2f74b5"
    SKY = "#62b1dd"
    GREEN = "#1f9470"
    YELLOW = "#e8b021"
    ORANGE = "#dd7433"
    RED = "#bf3636"
    PURPLE = "#8a63b8"
    BROWN = "#8f6b4a"


@dataclass(frozen=True)
class Figure:
    """A headline number, ready to print."""

    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Remarks:
    """A list that stands out. The frame folds a long one."""

    lines: Sequence[str]
    tone: Tone = "note"


@dataclass(frozen=True)
class Table:
    """Cells are ready to print. Without `headings` it is a list of facts."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    total: Sequence[str] = ()
    #: The columns after these hold numbers, and are aligned to the right.
    text_columns: int = 1


@dataclass(frozen=True)
class Line:
    name: str
    values: "np.ndarray"
    colour: Colour
    dashed: bool = False


@dataclass(frozen=True)
class Area:
    """Stacked away from zero, so its values have one sign."""

    name: str
    values: "np.ndarray"
    colour: Colour


@dataclass(frozen=True)
class Band:
    name: str
    low: "np.ndarray"
    high: "np.ndarray"
    colour: Colour
    opacity: float = 0.16


@dataclass(frozen=True)
class Level:
    """A limit or a target that does not change."""

    name: str
    value: float
    colour: Colour = Colour.RED


Trace = Line | Area | Band | Level


@dataclass(frozen=True)
class TimeChart:
    """Traces are drawn in order, the last on top."""

    title: str
    unit: str
    horizon: "Horizon"
    traces: Sequence[Trace]
    caption: str = ""
    decimals: int = 2
    #: A trace has one value per step, which holds over it. For states it has one more: the start, then each step's end.
    states: bool = False
    #: Values that the vertical axis takes in, whatever the traces are.
    includes: Sequence[float] = ()


@dataclass(frozen=True)
class Bar:
    name: str
    value: float
    colour: Colour


@dataclass(frozen=True)
class BarChart:
    title: str
    unit: str
    bars: Sequence[Bar]
    caption: str = ""
    decimals: int = 2


Chart = TimeChart | BarChart
Block = Text | Remarks | Table | Chart


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block] = ()


@dataclass(frozen=True)
class Page:
    """A whole file. `page.render` makes one from a result, and a statement can make its own."""

    title: str
    sections: Sequence[Section]
    figures: Sequence[Figure] = ()
    subtitles: Sequence[str] = ()
    badge: str = ""
    tone: Tone = "note"
    zone: tzinfo = UTC
