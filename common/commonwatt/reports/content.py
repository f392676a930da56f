"""What an operation puts in its report. All text is plain text: the frame escapes it.

Operations import this on every solve, so it holds data only. A new kind of chart is a class here and a function in
`charts`.
"""

from collections.abc import Mapping, Sequence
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
    PALE_BLUE = "#bcd4ea"
    PALE_ORANGE = "#f5cfb6"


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
    #: Whether a long one scrolls within the page, on a screen.
    scrolls: bool = True


@dataclass(frozen=True)
class Line:
    """It has a gap wherever a value is NaN."""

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
    #: False for a mean day, whose axis has clock times only.
    dated: bool = True


@dataclass(frozen=True)
class YearChart:
    """A trace has one value for each year, joined by straight lines. The last trace is on top."""

    title: str
    unit: str
    years: Sequence[int]
    traces: Sequence[Trace]
    caption: str = ""
    decimals: int = 0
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


@dataclass(frozen=True)
class MonthChart:
    """A column for each month. A month without an amount stays blank."""

    title: str
    unit: str
    #: By a month like 2026-05.
    amounts: Mapping[str, float]
    caption: str = ""
    decimals: int = 0


@dataclass(frozen=True)
class Histogram:
    """The share of the outcomes by their size, with the median and the 5th, 25th, 75th and 95th percentiles."""

    title: str
    unit: str
    #: One at least.
    outcomes: "np.ndarray"
    caption: str = ""


@dataclass(frozen=True)
class Stairs:
    """Each price holds from the end before it, or from `start`, to its own end."""

    name: str
    ends: "np.ndarray"
    prices: "np.ndarray"
    colour: Colour
    start: float = 0.0


@dataclass(frozen=True)
class Point:
    name: str
    volume: float
    price: float


@dataclass(frozen=True)
class CurvesChart:
    """Prices against a volume that adds up from left to right."""

    title: str
    unit: str
    volume_unit: str
    curves: Sequence[Stairs]
    point: Point | None = None
    caption: str = ""
    decimals: int = 4
    #: What adds up.
    volume_name: str = "Volume"


@dataclass(frozen=True)
class GridChart:
    """An amount for each pair of a row and a column, as a shade. A pair with none stays blank."""

    title: str
    unit: str
    row_title: str
    rows: Sequence[str]
    column_title: str
    columns: Sequence[str]
    amounts: "np.ndarray"
    #: By row and column: what pointing at a pair adds to its names.
    notes: Mapping[tuple[int, int], str]
    caption: str = ""


Chart = TimeChart | YearChart | BarChart | MonthChart | Histogram | CurvesChart | GridChart


@dataclass(frozen=True)
class Picker:
    """Charts of one kind and unit, of which the reader picks one by its title."""

    title: str
    #: What is picked, like "Period".
    label: str
    charts: Sequence[Chart]
    #: The one that is shown at first.
    first: int = 0


Block = Text | Remarks | Table | Chart | Picker


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block] = ()
    #: On paper.
    starts_sheet: bool = False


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
