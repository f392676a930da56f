"""Charts as Plotly's traces and layouts, in plain data. `assets/report.js` adds what depends on the screen."""

import math
from datetime import datetime, tzinfo
from typing import Any

import numpy as np

from commonwatt.contracts.horizon import Horizon
from commonwatt.reports.column_charts import draw_histogram, draw_months
from commonwatt.reports.content import (
    Area,
    Band,
    BarChart,
    Chart,
    Colour,
    CurvesChart,
    GridChart,
    Histogram,
    Level,
    Line,
    MonthChart,
    Picker,
    TimeChart,
    Trace,
    YearChart,
)
from commonwatt.reports.drawing import GRID_COLOUR, Drawing, Json, Key, label
from commonwatt.reports.market_charts import draw_curves, draw_grid
from commonwatt.reports.words import number

#: With more steps than pixels, a bold line would paint over all that lies under it.
_MOST_BOLD_STEPS = 800


def draw(chart: Chart | Picker, zone: tzinfo) -> Drawing:
    match chart:
        case TimeChart():
            return _over_time(chart, zone)
        case YearChart():
            return _over_years(chart)
        case BarChart():
            return _bars(chart)
        case MonthChart():
            return draw_months(chart)
        case Histogram():
            return draw_histogram(chart)
        case CurvesChart():
            return draw_curves(chart)
        case GridChart():
            return draw_grid(chart)
        case Picker():
            return _to_pick_from(chart, zone)


def _to_pick_from(picker: Picker, zone: tzinfo) -> Drawing:
    drawings = [draw(chart, zone) for chart in picker.charts]
    plots = [{**each.plot, "caption": chart.caption} for each, chart in zip(drawings, picker.charts, strict=True)]
    legend = list(dict.fromkeys(key for each in drawings for key in each.legend))
    return Drawing({"choices": plots}, max(each.height_px for each in drawings), legend)


def clock_of(horizon: Horizon, zone: tzinfo) -> Json:
    """Plotly knows no time zones, so the axis counts steps, and the page labels them from this.

    Each entry of `offsets` is the first step edge with a UTC offset, that offset in seconds, and its short name.
    """
    offsets: list[tuple[int, int, str]] = []
    for edge in range(horizon.steps + 1):
        local = datetime.fromtimestamp(horizon.start + edge * horizon.step_seconds, zone)
        offset = local.utcoffset()
        seconds = round(offset.total_seconds()) if offset else 0
        if not offsets or offsets[-1][1] != seconds:
            offsets.append((edge, seconds, label(local.tzname() or "")))
    return {"start": horizon.start, "stepSeconds": horizon.step_seconds, "steps": horizon.steps, "offsets": offsets}


def _over_time(chart: TimeChart, zone: tzinfo) -> Drawing:
    clock = clock_of(chart.horizon, zone)
    if not chart.dated:
        clock |= {"offsets": clock["offsets"][:1], "undated": True}
    traces = [drawn for trace in chart.traces for drawn in _traces(trace, chart)]
    layout = {
        "hovermode": "x unified",
        "margin": {"l": 52, "r": 24, "t": 20 if len(clock["offsets"]) > 1 else 6, "b": 42 if chart.dated else 26},
        "xaxis": {"range": [0, chart.horizon.steps], "gridcolor": GRID_COLOUR, "zeroline": False, "hoverformat": ".1f"},
        "yaxis": _vertical_axis(chart),
    }
    plot = {"traces": traces, "layout": layout, "clock": clock, "states": chart.states}
    return Drawing(plot, 290, list(dict.fromkeys(_key(trace) for trace in chart.traces)))


def _over_years(chart: YearChart) -> Drawing:
    years = list(chart.years)
    traces = [drawn | {"x": years} for trace in chart.traces for drawn in _traces(trace, chart)]
    every = next((step for step in (1, 2, 5, 10) if years[-1] - years[0] <= 7 * step), 20)
    axis = {"range": [years[0], years[-1]], "dtick": every, "tickformat": "d", "tickangle": 0, "fixedrange": True}
    layout = {
        "hovermode": "x unified",
        "margin": {"l": 52, "r": 24, "t": 6, "b": 26},
        "xaxis": axis | {"gridcolor": GRID_COLOUR},
        "yaxis": _vertical_axis(chart),
    }
    legend = list(dict.fromkeys(_key(trace) for trace in chart.traces))
    return Drawing({"traces": traces, "layout": layout}, 270, legend)


def _vertical_axis(chart: TimeChart | YearChart) -> Json:
    return {
        "gridcolor": GRID_COLOUR,
        "zerolinecolor": Colour.GREY,
        "range": _vertical_range(chart),
        "fixedrange": True,
        "automargin": True,
        "tickformat": ",~r",
        "ticklabelstandoff": 4,
    }


def _vertical_range(chart: TimeChart | YearChart) -> list[float]:
    """Plotly's own leaves no room beyond a filled trace, and magnifies a solver's noise on a flat one."""
    values = list(chart.includes)
    for trace in chart.traces:
        match trace:
            case Line():
                known = trace.values[~np.isnan(trace.values)]
                values += [known.min(), known.max()] if len(known) else []
            case Band():
                values += [trace.low.min(), trace.high.max()]
            case Level():
                values.append(trace.value)
    if areas := [trace.values for trace in chart.traces if isinstance(trace, Area)]:
        values += [np.minimum(areas, 0).sum(axis=0).min(), np.maximum(areas, 0).sum(axis=0).max()]
    lowest, highest = float(min(values, default=0)), float(max(values, default=0))
    room = max(0.06 * (highest - lowest), 10.0**-chart.decimals)
    return [lowest - room, highest + room]


def _traces(trace: Trace, chart: TimeChart | YearChart) -> list[Json]:
    states = isinstance(chart, YearChart) or chart.states
    count = len(chart.years) if isinstance(chart, YearChart) else chart.horizon.steps + states

    def drawn(name: str, values: np.ndarray, line: Json, **more: Any) -> Json:
        if len(values) != count:
            raise ValueError(f"{trace.name!r} in {chart.title!r} has {len(values)} values, and needs {count}.")
        return {
            "type": "scatter",
            "mode": "lines",
            "name": name,
            "y": _compact(values.round(chart.decimals + 1)),
            # Simplifying drops the points between which a step is centred.
            "line": {"shape": "linear" if states else "hvh", "simplify": states, **line},
            "hovertemplate": f"%{{y:,.{chart.decimals}f}}",
            **more,
        }

    name, edge = label(trace.name), {"width": 0, "color": trace.colour}
    match trace:
        case Line():
            width_px = 1.8 if count <= _MOST_BOLD_STEPS else 0.5
            style = {"color": trace.colour, "width": width_px, "dash": "4px,3px" if trace.dashed else "solid"}
            return [drawn(name, trace.values, style)]
        case Level():
            return [drawn(name, np.full(count, trace.value), {"color": trace.colour, "width": 1.4, "dash": "4px,3px"})]
        case Area():
            side = "below" if trace.values.sum() < 0 else "above"
            return [drawn(name, trace.values, edge, stackgroup=side, fillcolor=_fill(trace))]
        case Band():
            return [
                drawn(f"{name}, from", trace.low, edge),
                drawn(f"{name}, to", trace.high, edge, fill="tonexty", fillcolor=_fill(trace)),
            ]


def _compact(values: np.ndarray) -> list[float | None]:
    return [None if math.isnan(value) else value or 0 for value in values.tolist()]


def _fill(trace: Area | Band) -> str:
    red, green, blue = bytes.fromhex(trace.colour[1:])
    return f"rgba({red},{green},{blue},{0.8 if isinstance(trace, Area) else trace.opacity})"


def _key(trace: Trace) -> Key:
    match trace:
        case Line():
            return Key(trace.name, trace.colour, "dashed" if trace.dashed else "line")
        case Level():
            return Key(trace.name, trace.colour, "dashed")
        case _:
            return Key(trace.name, _fill(trace), "area")


def _bars(chart: BarChart) -> Drawing:
    """Each bar lies under its name and its value, so that a narrow screen leaves it the whole width."""
    rows = list(range(len(chart.bars)))
    trace = {
        "type": "bar",
        "orientation": "h",
        "x": [bar.value for bar in chart.bars],
        "y": rows,
        "width": 0.36,
        "marker": {"color": [bar.colour for bar in chart.bars]},
        "hoverinfo": "skip",
    }
    names = [
        {"text": text, "xref": "paper", "x": side, "xanchor": anchor, "y": row - 0.42, "showarrow": False}
        for row, bar in enumerate(chart.bars)
        for text, side, anchor in (
            (label(bar.name), 0, "left"),
            (f"<b>{number(bar.value, chart.decimals)}</b>", 1, "right"),
        )
    ]
    ends = [0.0, *(bar.value for bar in chart.bars)]
    layout = {
        "margin": {"l": 0, "r": 0, "t": 0, "b": 0},
        "font": {"size": 14, "color": Colour.INK},
        "annotations": names,
        "xaxis": {"visible": False, "fixedrange": True, "range": [min(ends), max(ends) if any(ends) else 1]},
        "yaxis": {"visible": False, "fixedrange": True, "range": [len(rows) - 0.7, -0.7]},
    }
    return Drawing({"traces": [trace], "layout": layout}, 54 * len(rows), [])
