"""The charts that the three reports share: value by month, the mean day, and the spread of outcomes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from commonwatt.reports.content import Chart, Histogram, MonthChart, TimeChart, Trace
from commonwatt_services.market_selection.days import Days


def by_month(title: str, dates: Sequence[str], values_eur: Sequence[float]) -> Chart:
    """Dates are like 2026-05-31."""
    months: dict[str, float] = {}
    for day, value_eur in zip(dates, values_eur, strict=True):
        months[day[:7]] = months.get(day[:7], 0) + value_eur
    return MonthChart(title, "EUR", months, decimals=0 if max(map(abs, months.values()), default=0) >= 100 else 2)


def mean_day(title: str, unit: str, days: Days, traces: Sequence[Trace], caption: str = "") -> Chart:
    """Each trace has the values of `Days.mean_day`."""
    steps = 86_400 // days.grid.step_seconds
    horizon = replace(days.horizon_of(days.kept[0]), steps=steps)
    return TimeChart(title, unit, horizon, traces, f"{caption} Times are in {days.zone}.".strip(), dated=False)


def spread(title: str, outcomes_eur: np.ndarray, caption: str = "") -> Chart:
    """Of days' values, or of random draws."""
    return Histogram(title, "EUR", np.asarray(outcomes_eur, dtype=float), caption)
