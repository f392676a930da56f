"""The charts that the three reports share: value by month, the mean day, and the spread of outcomes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from commonwatt.reports.content import Bar, BarChart, Chart, Colour, TimeChart, Trace
from commonwatt_services.market_selection.days import Days

PERCENTILES = (5, 25, 50, 75, 95)


def by_month(title: str, dates: Sequence[str], values_eur: Sequence[float]) -> Chart:
    """Dates are like 2026-05-31."""
    months: dict[str, float] = {}
    for day, value_eur in zip(dates, values_eur, strict=True):
        months[day[:7]] = months.get(day[:7], 0) + value_eur
    return BarChart(title, "EUR", [Bar(month, total, Colour.GREEN) for month, total in months.items()], decimals=0)


def mean_day(title: str, unit: str, days: Days, traces: Sequence[Trace], caption: str = "") -> Chart:
    """Each trace has the values of `Days.mean_day`."""
    steps = 86_400 // days.grid.step_seconds
    plain = min(days.kept, key=lambda day: days.horizon_of(day).steps != steps)
    return TimeChart(title, unit, replace(days.horizon_of(plain), steps=steps), traces, caption)


def spread(title: str, outcomes_eur: np.ndarray, caption: str = "") -> Chart:
    """Of days' values, or of random draws."""
    levels = zip(PERCENTILES, np.percentile(outcomes_eur, PERCENTILES), strict=True)
    return BarChart(title, "EUR", [Bar(f"{part} % lie below", value, Colour.BLUE) for part, value in levels], caption)
