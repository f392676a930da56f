"""What every kind of chart is turned into."""

import html
from dataclasses import dataclass
from typing import Any, Literal

Json = dict[str, Any]

GRID_COLOUR = "#e6eaee"
_LONGEST_NAME = 40


@dataclass(frozen=True)
class Key:
    """An entry of a legend. The page sets it as HTML, which wraps on a narrow screen."""

    name: str
    colour: str
    shape: Literal["area", "line", "dashed", "dot"]


@dataclass(frozen=True)
class Drawing:
    plot: Json
    height_px: int
    legend: list[Key]


def label(text: str, longest: int = _LONGEST_NAME) -> str:
    """Plotly reads tags and entities in every label. Never put the outcome in a template, which also reads `%{`."""
    short = text if len(text) <= longest else text[: longest - 1] + "…"
    return html.escape(short, quote=False)
