"""Upright columns, by month or by size, as Plotly's traces and layouts."""

import math

import numpy as np

from commonwatt.reports.content import Colour, Histogram, MonthChart
from commonwatt.reports.drawing import GRID_COLOUR, Drawing, Json, Key, label
from commonwatt.reports.words import counted, number

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_MONTHS_BETWEEN_TICKS = (1, 2, 3, 6, 12, 24, 60, 240)
#: Fewer months stand in the middle of this many, or one would fill the chart.
_LEAST_MONTHS_WIDE = 6
_MOST_BINS = 40
_BANDS = (((5, 95), "Nine in ten", "#e9eff5"), ((25, 75), "Half", "#c9d9e8"))


def draw_months(chart: MonthChart) -> Drawing:
    months = [12 * int(month[:4]) + int(month[5:]) - 1 for month in chart.amounts]
    amounts = [round(amount, chart.decimals + 1) for amount in chart.amounts.values()]
    names = [f"{_MONTHS[month % 12]} {month // 12}" for month in months]
    notes = [
        f"{name}: {number(amount, chart.decimals)} {chart.unit}" for name, amount in zip(names, amounts, strict=True)
    ]
    colours = [Colour.GREEN if amount >= 0 else Colour.ORANGE for amount in amounts]
    first, last = min(months, default=0), max(months, default=0)
    room = max(_LEAST_MONTHS_WIDE - (last - first + 1), 0) / 2 + 0.5
    plot = _columns(months, amounts, 0.75, colours, notes, {"range": [first - room, last + room], "tickangle": 0})
    choices = [_month_ticks(range(first, last + 1), every) for every in _MONTHS_BETWEEN_TICKS]
    return Drawing(plot | {"tickChoices": choices}, 260, [])


def _month_ticks(months: range, every: int) -> Json:
    """The year stands under its first tick."""
    ticked = [month for month in months if month % every == 0]
    texts = [
        f"{_MONTHS[month % 12]}<br>{month // 12 if month == ticked[0] or month % 12 == 0 else ''}" for month in ticked
    ]
    return {"every": every, "tickvals": ticked, "ticktext": texts}


def draw_histogram(chart: Histogram) -> Drawing:
    outcomes = chart.outcomes
    edges = _bin_edges(outcomes)
    counts = np.histogram(outcomes.clip(edges[0], edges[-1]), edges)[0]
    width = float(edges[1] - edges[0])
    decimals = max(-math.floor(math.log10(width) + 1e-9), 0)
    ends = [min(edges[0], outcomes.min()), *edges[1:-1], max(edges[-1], outcomes.max())]
    notes = [
        f"{number(low, decimals)} to {number(high, decimals)} {chart.unit}: {count:,} of {len(outcomes):,}"
        for low, high, count in zip(ends, ends[1:], counts.tolist(), strict=False)
    ]
    is_wider = (np.array(ends[:-1]) < edges[:-1] - width / 1000) | (np.array(ends[1:]) > edges[1:] + width / 1000)
    colours = [Colour.PURPLE if wider else Colour.BLUE for wider in is_wider]
    room = width * max(5 - len(counts) / 2, 0.5)
    axis = {"range": [float(edges[0] - room), float(edges[-1] + room)], "tickformat": ",~r", "tickangle": 0}
    shares = (100 * counts / len(outcomes)).round(2).tolist()
    plot = _columns((edges[:-1] + width / 2).tolist(), shares, 0.85 * width, colours, notes, axis)
    plot["layout"]["yaxis"]["ticksuffix"] = " %"
    plot["layout"]["margin"]["b"] = 26

    median, upright = float(np.median(outcomes)), {"yref": "paper", "y0": 0, "y1": 1}
    shapes = [upright | {"type": "line", "x0": median, "x1": median, "line": {"color": Colour.INK, "width": 2}}]
    legend: list[Key] = []
    for percentiles, share, colour in _BANDS:
        low, high = np.percentile(outcomes, percentiles).tolist()
        band = {"type": "rect", "layer": "below", "x0": low, "x1": high, "fillcolor": colour, "line": {"width": 0}}
        shapes.append(upright | band)
        legend.insert(0, Key(f"{share}: {number(low, decimals)} to {number(high, decimals)}", colour, "area"))
    legend.insert(0, Key(f"Median: {number(median, decimals)}", Colour.INK, "line"))
    if is_wider.any():
        beyond = counted(int(((outcomes < edges[0]) | (outcomes > edges[-1])).sum()), "outlier")
        extremes = " and ".join(number(ends[at], decimals) for at in (0, -1) if is_wider[at])
        legend.append(Key(f"With {beyond}, as far as {extremes}", Colour.PURPLE, "area"))
    plot["layout"]["shapes"] = shapes
    return Drawing(plot, 260, legend)


def _bin_edges(outcomes: np.ndarray) -> np.ndarray:
    """Round numbers. They leave out what lies so far off that it would squeeze the rest into a few bins."""
    low, high = np.percentile(outcomes, (5, 95))
    near = outcomes[(outcomes >= 2 * low - high) & (outcomes <= 2 * high - low)] if high - low > 0.01 else outcomes
    least = max(np.ptp(near) / min(2 * math.sqrt(len(outcomes)), _MOST_BINS), 0.01, 1e-9 * np.abs(near).max())
    power = 10.0 ** math.floor(math.log10(least))
    width = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
    first = math.floor(near.min() / width)
    return width * np.arange(first, max(math.ceil(near.max() / width), first + 1) + 1)


def _columns(
    places: list[int] | list[float],
    heights: list[float],
    width: float,
    colours: list[Colour],
    notes: list[str],
    axis: Json,
) -> Json:
    trace = {
        "type": "bar",
        "x": places,
        "y": heights,
        "width": width,
        "marker": {"color": colours, "line": {"width": 0}},
        "hovertext": [label(note, 100) for note in notes],
        "hoverinfo": "text",
    }
    lowest, highest = min([0, *heights]), max([0, *heights])
    layout = {
        "hovermode": "closest",
        "margin": {"l": 52, "r": 24, "t": 6, "b": 42},
        "xaxis": axis | {"fixedrange": True, "showgrid": False, "zeroline": False, "ticks": "outside", "ticklen": 3},
        "yaxis": {
            "gridcolor": GRID_COLOUR,
            "zerolinecolor": Colour.GREY,
            "range": [1.06 * lowest, 1.06 * highest if highest - lowest > 0.01 else 1],
            "fixedrange": True,
            "automargin": True,
            "tickformat": ",~r",
            "ticklabelstandoff": 4,
        },
    }
    return {"traces": [trace], "layout": layout}
