"""The headline and the report: strategies ranked, the saving by month, the mean day and the spread of outcomes."""

from itertools import cycle
from typing import Any

import numpy as np

from commonwatt.contracts.horizon import Horizon
from commonwatt.reports.content import (
    Area,
    Block,
    Chart,
    Colour,
    Figure,
    Line,
    Picker,
    Section,
    Table,
    Text,
    TimeChart,
    Trace,
)
from commonwatt.reports.words import counted, euros, number, percent, quantity
from commonwatt_services.market_selection import views
from commonwatt_services.market_selection.days import Days
from commonwatt_services.market_selection.fleet.inputs import read_inputs
from commonwatt_services.market_selection.fleet.request import FleetRequest
from commonwatt_services.market_selection.fleet.result import FleetResult, Row

_NAMES = {
    "day_ahead": "Day-ahead",
    "day_ahead_limited": "Day-ahead, limited hours",
    "day_ahead_afrr": "Day-ahead and aFRR",
}
_COLOURS = (Colour.BLUE, Colour.GREEN, Colour.ORANGE, Colour.PURPLE, Colour.YELLOW, Colour.BROWN, Colour.SKY)


def _name(strategy: str, share: float) -> str:
    return f"{_NAMES[strategy]} at {100 * share:g} %"


def _rank(undelivered_days: list[Any], saving_eur: float) -> tuple[bool, float]:
    """Those that deliver every day's energy come first."""
    return bool(undelivered_days), -saving_eur


def headline(result: dict[str, Any]) -> list[Figure]:
    best = min(result["results"], key=lambda row: _rank(row["undelivered_days"], row["saving_eur"]))
    part = "" if best["relative_saving"] is None else f", {percent(best['relative_saving'])} of the cost"
    period = f"{number(result['energy_kwh'], 0)} kWh in {counted(len(result['dates']), 'day')}"
    figures = [
        Figure("Cost as charged", euros(result["original_cost_eur"]), period),
        Figure(
            "Best saving, on known prices", euros(best["saving_eur"]), _name(best["strategy"], best["share"]) + part
        ),
    ]
    if before := best["previous_day"]:
        note = f"against {euros(before['known_prices_eur'])} on the same {counted(before['days'], 'day')}"
        figures.append(Figure("On the previous day's prices", euros(before["value_eur"]), note))
    if short := best["undelivered_days"]:
        figures.append(
            Figure("Undelivered", quantity(best["undelivered_kwh"], "kWh"), f"on {counted(len(short), 'day')}")
        )
    return figures


def report(request: FleetRequest, result: FleetResult) -> list[Section]:
    days = read_inputs(request, []).days
    ranked = sorted(result.results, key=lambda row: _rank(row.undelivered_days, row.saving_eur))
    months = [views.by_month(_name(row.strategy, row.share), result.dates, row.daily_savings_eur) for row in ranked]
    return [
        _ranking(request, result, ranked),
        Section("Saving by month", [Picker("Saving on known prices", "Strategy", months), _by_day(days, ranked[0])]),
        Section("The mean day", _mean_days(days, result)),
        Section("The spread of outcomes", _spreads(ranked)),
    ]


def _ranking(request: FleetRequest, result: FleetResult, ranked: list[Row]) -> Section:
    headings = (
        "Strategy and share",
        "Cost, EUR",
        "Saving, EUR",
        "Saving",
        "Previous day, EUR",
        "Days short",
        "Undelivered, kWh",
    )
    rows = [
        (
            f"{rank}. {_name(row.strategy, row.share)}",
            number(row.cost_eur, 2),
            number(row.saving_eur, 2),
            "" if row.relative_saving is None else percent(row.relative_saving),
            number(row.previous_day.value_eur, 2) if row.previous_day else "",
            f"{len(row.undelivered_days):,}",
            number(row.undelivered_kwh),
        )
        for rank, row in enumerate(ranked, 1)
    ]
    rules = (
        f"Each day, from {request.day_start_hour:02}:00, keeps its energy, within a share of what the chargers could "
        f"give. Limited hours allow {request.day_full_power_hours:g} full-power hours by day, and "
        f"{request.night_full_power_hours:g} from {request.night_start_hour:02}:00. With aFRR, that plan's night "
        "energy "
        f"costs {request.afrr_price_factor:g} times the price with a chance of "
        f"{percent(request.activation_probability)}, "
        "and else the imbalance price. Strategies that deliver all energy rank first. Energy that does not fit is "
        "charged at its day's highest price."
    )
    pooled = "The fleet is one pool, so energy may move between vehicles, which flatters the saving too."
    if before := ranked[0].previous_day:
        pooled += f" The previous day's prices exist for {before.days:,} of the {counted(len(result.dates), 'day')}."
    return Section("Strategies ranked", [Table(headings, rows), Text(rules), Text(f"{result.note} {pooled}")])


def _by_day(days: Days, best: Row) -> Chart:
    edges = np.array([(day.steps.start, day.steps.stop) for day in days.kept]) - days.kept[0].steps.start
    stride = int(np.gcd.reduce(edges.ravel()))
    savings_eur = np.full(edges[-1, 1] // stride, np.nan)
    for (first, end), saving_eur in zip(edges // stride, best.daily_savings_eur, strict=True):
        savings_eur[first:end] = saving_eur
    horizon = Horizon(days.horizon_of(days.kept[0]).start, stride * days.grid.step_seconds, len(savings_eur))
    line = Line(_name(best.strategy, best.share), savings_eur, Colour.GREEN)
    return TimeChart("Saving by day", "EUR", horizon, [line], includes=(0,))


def _mean_days(days: Days, result: FleetResult) -> list[Block]:
    """With aFRR, the plan is that of the limited hours."""
    charts: list[Block] = []
    for title, is_limited in (("Day-ahead", False), ("Limited hours, with or without aFRR", True)):
        profiles = {row.share: row.mean_day_kw for row in result.results if (row.strategy != "day_ahead") == is_limited}
        traces: list[Trace] = [
            Area("As charged", np.array(result.original_mean_day_kw), Colour.PALE_BLUE),
            Line("Available", np.array(result.available_mean_day_kw), Colour.GREY, dashed=True),
        ]
        for (share, profile_kw), colour in zip(profiles.items(), cycle(_COLOURS)):
            traces.append(Line(f"Share of {100 * share:g} %", np.array(profile_kw), colour))
        if profiles:
            charts.append(views.mean_day(title, "kW", days, traces))
    return charts


def _spreads(ranked: list[Row]) -> list[Block]:
    best, levels = ranked[0], (5, 25, 50, 75, 95)
    by_day = [(row, np.percentile(row.daily_savings_eur, levels).tolist()) for row in ranked]
    blocks: list[Block] = [
        views.spread(f"A day's saving: {_name(best.strategy, best.share)}", np.array(best.daily_savings_eur)),
        Text("Percentiles of a day's saving, in EUR."),
        _percentiles([f"{level} %" for level in levels], by_day),
    ]
    if drawn := [(row, row.draws) for row in ranked if row.draws]:
        _, first = drawn[0]
        blocks += [
            Text(
                f"Percentiles of the whole period's saving by draw, in EUR, of {counted(first.count, 'draw')}. Only "
                "the "
                "activations are random: the prices are not."
            ),
            _percentiles(
                [f"{name[1:]} %" for name in first.saving_percentiles_eur],
                [(row, list(draws.saving_percentiles_eur.values())) for row, draws in drawn],
            ),
        ]
    return blocks


def _percentiles(headings: list[str], rows: list[tuple[Row, list[float]]]) -> Table:
    cells = [[_name(row.strategy, row.share), *(number(eur, 2) for eur in amounts_eur)] for row, amounts_eur in rows]
    return Table(["Strategy and share", *headings], cells)
