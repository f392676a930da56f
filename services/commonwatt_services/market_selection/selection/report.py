"""The headline and the report: markets ranked with reasons, value by month, the mean day and the spread."""

from itertools import cycle
from typing import Any

import numpy as np

from commonwatt.reports.content import Area, Block, Colour, Figure, Line, Remarks, Section, Table, Text, Trace
from commonwatt.reports.words import counted, euros, number, percent
from commonwatt_services.market_selection import views
from commonwatt_services.market_selection.hindsight import UPPER_BOUND, PreviousDay
from commonwatt_services.market_selection.selection.inputs import Inputs
from commonwatt_services.market_selection.selection.markets import ENERGY
from commonwatt_services.market_selection.selection.request import MarketsRequest
from commonwatt_services.market_selection.selection.result import MarketsResult, Mix, Valuation

_COLOURS = (
    Colour.BLUE,
    Colour.SKY,
    Colour.GREEN,
    Colour.YELLOW,
    Colour.ORANGE,
    Colour.PURPLE,
    Colour.BROWN,
    Colour.GREY,
)
_MOST_ASSETS = 30


def headline(result: dict[str, Any]) -> list[Figure]:
    best = result["portfolio"]["best"]
    if not best["periods"]:
        return [Figure("Best mix", "Unknown", "as the time was up")]
    days = counted(sum(period["days"] for period in best["periods"]), "day")
    figures = [
        Figure(
            "Best mix, at most", euros(best["value_eur"]), f"in {days}, on {', '.join(best['markets']) or 'no market'}"
        )
    ]
    if guess := best["previous_day"]:
        note = f"against {euros(guess['known_prices_eur'])} on the same {counted(guess['days'], 'day')}"
        figures.append(Figure("On the previous day's prices", euros(guess["value_eur"]), note))
    if len(result["assets"]) > 1:
        apart_eur = sum(each["best"]["value_eur"] for each in result["assets"])
        figures.append(
            Figure("Gained by pooling", euros(best["value_eur"] - apart_eur), f"apart, they earn {euros(apart_eur)}")
        )
    return figures


def report(request: MarketsRequest, result: MarketsResult) -> list[Section]:
    best, is_pool = result.portfolio.best, len(result.assets) > 1
    title = "The pool's markets" if is_pool else f"The markets of {result.assets[0].asset_id}"
    if not best.periods:
        return [Section(title, [Text("No day was valued within the time limit."), _exclusions(result.portfolio)])]
    values_eur = [period.value_eur for period in best.periods]
    charts: list[Block] = [views.by_month("Value by month", [each.first_day for each in best.periods], values_eur)]
    charts += _mean_day(request, best)
    if len(best.periods) > 1:
        daily_eur = np.array([period.value_eur / period.days for period in best.periods])
        caption = "Each month counts with its mean." * any(period.days > 1 for period in best.periods)
        charts.append(views.spread("The spread of a day's value", daily_eur, caption))
    sections = [Section(title, [Text(UPPER_BOUND), *_ranking(result.portfolio)]), Section("The best mix", charts)]
    if is_pool:
        sections += [Section(f"{each.asset_id} by itself", _ranking(each)) for each in result.assets[:_MOST_ASSETS]]
    if len(result.assets) > _MOST_ASSETS:
        sections.append(Section("Other assets", [Text(f"The result has {len(result.assets) - _MOST_ASSETS:,} more.")]))
    return sections


def _ranking(valuation: Valuation) -> list[Block]:
    best = valuation.best

    def foreseen(guess: PreviousDay | None) -> tuple[str, str]:
        if guess is None:
            return "", ""
        return number(guess.value_eur, 2), percent(
            guess.value_eur / guess.known_prices_eur
        ) if guess.known_prices_eur > 0.005 else ""

    rows = [
        (
            each.market_id,
            number(each.value_eur, 2),
            *foreseen(each.previous_day),
            number(best.earnings_eur.get(each.market_id, 0), 2),
        )
        for each in valuation.alone
    ]
    if abs(best.other_costs_eur) >= 0.005:
        rows.append(("Wear, fuel and other costs", "", "", "", number(-best.other_costs_eur, 2)))
    headings = (
        "Market",
        "Alone, EUR",
        "On the previous day's prices, EUR",
        "Of the same days' value",
        "In the best mix, EUR",
    )
    total = ("Best mix", "", *foreseen(best.previous_day), number(best.value_eur, 2))
    return [*[Table(headings, rows, total)] * bool(rows), _exclusions(valuation)]


def _exclusions(valuation: Valuation) -> Remarks:
    return Remarks([f"Not {each.market_id}. {each.reason}" for each in valuation.excluded], "caution")


def _mean_day(request: MarketsRequest, best: Mix) -> list[Block]:
    inputs = Inputs(request, [])
    days = inputs.days
    days.kept = days.kept[: sum(period.days for period in best.periods)]
    on_grid = inputs.steps_of(days.kept)

    def mean_kw(rows: list[list[float]] | list[np.ndarray]) -> np.ndarray:
        values = np.zeros(days.grid.steps)
        values[on_grid] = np.sum(rows, axis=0)
        return days.mean_day(values)

    held: list[Trace] = []
    for market, colour in zip(request.markets, cycle(_COLOURS)):
        if market.type not in ENERGY and (bids := [bid.power_kw for bid in best.bids if bid.market_id == market.id]):
            held += [
                Area(market.id, sign * mean_kw(bids), colour)
                for sign, goes in ((1, market.goes_up), (-1, market.goes_down))
                if goes
            ]
    output: list[Trace] = [
        Line("Baseline", mean_kw([each[on_grid] for each in inputs.baseline_kw.values()]), Colour.GREY, dashed=True),
        Line("Best mix", mean_kw([each.power_kw for each in best.schedule]), Colour.BLUE),
    ]
    charts: list[Block] = [views.mean_day("Output on the mean day", "kW", days, output, "Consumption is negative.")]
    return charts + [views.mean_day("Reserves held on the mean day", "kW", days, held, "Up is positive.")] * bool(held)
