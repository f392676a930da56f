"""The headline and the report: value by month, the mean day, and the spread of the days' values."""

from typing import Any

import numpy as np

from commonwatt.reports.content import Block, Colour, Figure, Line, Remarks, Section, Table, Text, Trace
from commonwatt.reports.words import counted, euros, number, percent
from commonwatt_services.market_selection import views
from commonwatt_services.market_selection.day_ahead.inputs import Inputs
from commonwatt_services.market_selection.day_ahead.request import DayAheadRequest
from commonwatt_services.market_selection.day_ahead.result import DayAheadResult, Sampling


def headline(result: dict[str, Any]) -> list[Figure]:
    used, every = sum(day["activated"] for day in result["days"]), counted(len(result["days"]), "day")
    span = every if used == len(result["days"]) else f"{used:,} of {every}"
    caveat = "an upper bound" if result["status"] == "ok" else "what was found before the time ran out"
    figures = [Figure("On known prices", euros(result["total_eur"]), f"{caveat}, over {span}")]
    if blind := result["previous_day"]:
        note = f"against {euros(blind['known_prices_eur'])} on the same {counted(blind['days'], 'day')}"
        figures.append(Figure("On the previous day's prices", euros(blind["value_eur"]), note))
    figures.append(Figure("A year", euros(result["yearly_eur"]), f"on known prices, scaled from {every}"))
    if result["mean_daily_cycles"] is not None:
        figures.append(Figure("Cycles a day", number(result["mean_daily_cycles"], 2), "on the days of use"))
    return figures


def report(request: DayAheadRequest, result: DayAheadResult) -> list[Section]:
    used = [day for day in result.days if day.activated]
    by_month = views.by_month("On known prices", [day.date for day in used], [day.value_eur for day in used])
    caption = "" if len(used) == len(result.days) else "Of all days, also those on which the asset is not used."
    spread = views.spread("A day's value", np.array([day.value_eur for day in result.days]), caption)
    return [
        Section("Value by month", [Remarks([result.note]), by_month, _months(result)]),
        Section("The mean day", _mean_day(request, result)),
        Section("Spread of the days", [spread]),
        *([Section("Sampling", [_sampling(result.sampling)])] if result.sampling else []),
    ]


def _months(result: DayAheadResult) -> Table:
    months: dict[str, np.ndarray] = {}
    for day in result.days:
        if day.activated:
            blind_eur = day.previous_day.value_eur if day.previous_day else 0
            months[day.date[:7]] = months.get(day.date[:7], 0) + np.array(
                [1, day.value_eur, bool(day.previous_day), blind_eur]
            )

    def row(name: str, sums: np.ndarray) -> list[str]:
        days, known_eur, blind_days, blind_eur = sums
        blind = number(blind_eur, 2) if blind_days else "-"
        return [name, number(days, 0), number(known_eur, 2), number(blind_days, 0), blind]

    headings = ("Month", "Days used", "Known prices, EUR", "Days with one before", "Previous day's prices, EUR")
    return Table(headings, [row(*each) for each in months.items()], row("All", np.sum(list(months.values()), axis=0)))


def _mean_day(request: DayAheadRequest, result: DayAheadResult) -> list[Block]:
    inputs = Inputs(request, [])
    days, power_mw = inputs.days, inputs.baseline_mw.copy()
    for day, own in zip(days.kept, result.days, strict=True):
        if own.activated:
            power_mw[day.steps] = own.power_mw
    powers: list[Trace] = [
        Line("Baseline", days.mean_day(inputs.baseline_mw), Colour.GREY, dashed=True),
        Line("Planned", days.mean_day(power_mw), Colour.BLUE),
    ]
    prices = [Line("Price", days.mean_day(inputs.prices_eur_per_mwh), Colour.ORANGE)]
    caption = "The mean of all days, by the clock."
    return [
        views.mean_day("Price", "EUR per MWh", days, prices, caption),
        views.mean_day(request.asset.power_name, "MW", days, powers, caption),
    ]


def _sampling(sampling: Sampling) -> Text:
    share = "" if sampling.relative_error is None else f" ({percent(abs(sampling.relative_error), 1)})"
    return Text(
        f"A sample of {counted(len(sampling.dates), 'day')} puts the total at {euros(sampling.total_eur)}. That is "
        f"{euros(abs(sampling.error_eur))}{share} {'below' if sampling.error_eur < 0 else 'above'} the total of all "
        "days."
    )
