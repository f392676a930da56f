"""How this worker's reports draw a force-off signal, and what it does."""

from collections.abc import Sequence

import numpy as np

from commonwatt.contracts.horizon import Horizon
from commonwatt.reports.content import Area, Band, Colour, Line, TimeChart, Trace


def before_and_after(before_kw: np.ndarray, after_kw: np.ndarray) -> list[Line]:
    return [Line("Without signals", before_kw, Colour.GREY, dashed=True), Line("With signals", after_kw, Colour.BLUE)]


def rebound(before_kw: np.ndarray, after_kw: np.ndarray) -> Band:
    return Band("Rebound", before_kw, np.maximum(before_kw, after_kw), Colour.ORANGE, 0.4)


def forced_off(off: np.ndarray, traces: Sequence[Trace]) -> list[Trace]:
    """The traces, over a shade. `off` is each step's share of the devices, and 1 reaches the top of the lines."""
    if not off.any():
        return list(traces)
    top_kw = max(trace.values.max() for trace in traces if isinstance(trace, Line))
    return [Area("Forced off", off * top_kw, Colour.PALE_BLUE), *traces]


def price_chart(day: Horizon, price_eur_per_kwh: np.ndarray, *, dated: bool = True) -> TimeChart:
    price = Line("Price", price_eur_per_kwh, Colour.ORANGE)
    return TimeChart("Energy price", "EUR per kWh", day, [price], decimals=4, dated=dated)
