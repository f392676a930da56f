"""Supply against demand, and sellers against buyers, as Plotly's traces and layouts."""

from collections.abc import Sequence

import numpy as np

from commonwatt.reports.content import Colour, CurvesChart, GridChart, Stairs
from commonwatt.reports.drawing import GRID_COLOUR, Drawing, Json, Key, label

_SHADES = [[0, "#d5ece3"], [0.5, Colour.GREEN], [1, "#0b3d2e"]]
_LONGEST_TICK, _LONGEST_NOTE = 18, 80
_CHARACTER_PX = 6.5


def draw_curves(chart: CurvesChart) -> Drawing:
    hover = f"%{{x:,.6~r}} {chart.volume_unit} at %{{y:,.{chart.decimals}f}}"
    traces: list[Json] = [_stairs(curve, chart.decimals) | {"hovertemplate": hover} for curve in chart.curves]
    legend = [Key(curve.name, curve.colour, "line") for curve in chart.curves]
    shapes: list[Json] = []
    if point := chart.point:
        volume, price = _rounded(point.volume), round(point.price, chart.decimals + 1)
        marker = {"size": 11, "color": Colour.INK, "line": {"color": "#fff", "width": 1.5}}
        dot = {"type": "scatter", "mode": "markers", "x": [volume], "y": [price], "marker": marker}
        traces.append(dot | {"name": label(point.name), "hovertemplate": hover})
        legend.append(Key(point.name, Colour.INK, "dot"))
        dotted = {"type": "line", "layer": "below", "line": {"width": 1, "dash": "dot", "color": Colour.INK}}
        shapes = [
            dotted | {"x0": 0, "x1": volume, "y0": price, "y1": price},
            dotted | {"x0": volume, "x1": volume, "yref": "paper", "y0": 0, "y1": 1},
        ]
    prices = [price for trace in traces for price in trace["y"]] or [0]
    room = max(0.08 * (max(prices) - min(prices)), 10.0 ** (2 - chart.decimals))
    axis = {"gridcolor": GRID_COLOUR, "zerolinecolor": Colour.GREY, "tickformat": ",~r", "automargin": True}
    layout = {
        "hovermode": "closest",
        "margin": {"l": 52, "r": 24, "t": 6, "b": 46},
        "shapes": shapes,
        "xaxis": axis
        | {
            "range": [0, 1.02 * max((trace["x"][-1] for trace in traces), default=1)],
            "title": {"text": label(f"{chart.volume_name}, {chart.volume_unit}"), "font": {"size": 12}},
        },
        "yaxis": axis | {"range": [min(prices) - room, max(prices) + room], "ticklabelstandoff": 4},
    }
    return Drawing({"traces": traces, "layout": layout}, 340, legend)


def _stairs(curve: Stairs, decimals: int) -> Json:
    prices = curve.prices.round(decimals + 1).tolist()
    return {
        "type": "scatter",
        "mode": "lines",
        "name": label(curve.name),
        "x": [_rounded(volume) for volume in (curve.start, *curve.ends.tolist())],
        "y": [prices[0], *prices],
        "line": {"shape": "vh", "color": curve.colour, "width": 2},
    }


def _rounded(volume: float) -> float:
    return float(f"{volume:.6g}")


def draw_grid(chart: GridChart) -> Drawing:
    amounts = [[_rounded(amount) if amount > 0 else None for amount in row] for row in chart.amounts.tolist()]
    notes = [[""] * len(chart.columns) for _ in chart.rows]
    for (row, column), note in chart.notes.items():
        notes[row][column] = (
            f"{label(chart.rows[row])} → {label(chart.columns[column])}<br>{label(note, _LONGEST_NOTE)}"
        )
    trace = {
        "type": "heatmap",
        "z": amounts,
        "text": notes,
        "hoverinfo": "text",
        "hoverongaps": False,
        "zmin": 0,
        "zmax": _rounded(float(np.max(chart.amounts))),
        "xgap": 1,
        "ygap": 1,
        "colorscale": _SHADES,
        "colorbar": {"thickness": 10, "outlinewidth": 0, "tickformat": ",~r", "xpad": 4, "ypad": 0},
    }
    names_px = min(max(map(len, chart.columns)), _LONGEST_TICK) * _CHARACTER_PX
    layout = {
        "margin": {"l": 0, "r": 0, "t": 0, "b": 8},
        "plot_bgcolor": "#f6f8f9",
        "xaxis": _named_axis(chart.column_title, chart.columns) | {"side": "top", "autotickangles": [0, -90]},
        "yaxis": _named_axis(chart.row_title, chart.rows) | {"range": [len(chart.rows) - 0.5, -0.5]},
    }
    row_px = 40 if len(chart.rows) <= 8 else 18
    plot = {"traces": [trace], "layout": layout, "leastWidthPx": 180 + 13 * len(chart.columns)}
    return Drawing(plot, round(50 + names_px + row_px * len(chart.rows)), [])


def _named_axis(title: str, names: Sequence[str]) -> Json:
    """It counts, because Plotly would read names such as `12` as numbers, and merge those that are cut alike."""
    return {
        "title": {"text": f"<b>{label(title)}</b>", "font": {"size": 12}, "standoff": 8},
        "range": [-0.5, len(names) - 0.5],
        "tickvals": list(range(len(names))),
        "ticktext": [label(name, _LONGEST_TICK) for name in names],
        "ticklabelstandoff": 4,
        "automargin": True,
        "showgrid": False,
        "zeroline": False,
    }
