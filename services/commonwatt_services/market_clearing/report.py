"""The sections of an auction's report."""

import numpy as np

from commonwatt.reports.content import Block, Colour, Line, Section, Text, TimeChart, Trace
from commonwatt.reports.words import percent
from commonwatt_services.market_clearing import report_members
from commonwatt_services.market_clearing.report_arrays import ResultArrays
from commonwatt_services.market_clearing.report_curves import supply_and_demand
from commonwatt_services.market_clearing.report_rejections import Rejections
from commonwatt_services.market_clearing.requests import AuctionRequest
from commonwatt_services.market_clearing.results import AuctionResult


def report(request: AuctionRequest, result: AuctionResult) -> list[Section]:
    if not request.orders.ids:
        return [Section("Prices", [Text("The book has no orders, so nothing was traded and there are no prices.")])]
    arrays = ResultArrays(request, result)
    rejections = Rejections(arrays)
    caption = "Above zero are all bids, and below zero all offers. The darker part of each was traded."
    volumes = report_members.volumes(arrays, np.arange(len(arrays.entries)), "Volumes", caption, with_unmatched=True)
    return [
        Section("Prices", _prices(arrays)),
        Section("Supply and demand", [volumes, supply_and_demand(arrays)]),
        Section("Each member", [report_members.each_member(arrays, rejections), *report_members.accounts(arrays)]),
        Section("Rejected orders", rejections.blocks()),
    ]


def _prices(arrays: ResultArrays) -> list[Block]:
    if not arrays.result.clearing_price:
        return [Text("No offer and bid could be matched, so there are no prices.")]
    horizon, weight = arrays.horizon, arrays.request.offer_weight
    traces: list[Trace] = []
    if retail := arrays.request.retail_prices:
        traces.append(Line("Retail offtake price", horizon.mean(retail.offtake_price), Colour.GREY, dashed=True))
        traces.append(Line("Retail injection price", horizon.mean(retail.injection_price), Colour.YELLOW, dashed=True))
    if weight is None:
        traces.append(Line("Buyers' mean price", _mean_prices(arrays, ~arrays.is_offer), Colour.BLUE))
        traces.append(Line("Sellers' mean price", _mean_prices(arrays, arrays.is_offer), Colour.ORANGE))
        caption = "Each order trades at its own price. The clearing price is the mean of both sides, by volume."
    else:
        caption = (
            f"Everybody trades at their period's price: {percent(weight)} of the dearest accepted offer plus "
            f"{percent(1 - weight)} of the cheapest accepted bid, moved only if somebody would lose at it."
        )
    traces.append(Line("Clearing price", arrays.period_price, Colour.INK))
    if np.isnan(arrays.period_price).any():
        caption += " A period without a trade has no price."
    return [TimeChart("Price in each period", "EUR per kWh", horizon, traces, caption, decimals=4, includes=(0,))]


def _mean_prices(arrays: ResultArrays, on_side: np.ndarray) -> np.ndarray:
    kwh = arrays.by_period(arrays.kwh * on_side)
    return arrays.by_period(arrays.kwh * arrays.price * on_side) / np.where(kwh > 0, kwh, np.nan)
