"""A priced clearing, as the result states it."""

import numpy as np

from commonwatt.contracts.stamps import stamp_texts
from commonwatt_services.market_clearing.goals import value_of
from commonwatt_services.market_clearing.market import Clearing, Market
from commonwatt_services.market_clearing.rejections import rejections_of
from commonwatt_services.market_clearing.requests import BILL, RENEWABLES, VOLUME, WELFARE, AuctionRequest
from commonwatt_services.market_clearing.results import (
    AuctionResult,
    ClearedCurve,
    ClearedOrder,
    EchoedStep,
    Reason,
    Statistics,
)

#: Enough that volume x price is right to the cent in a national market, and few enough that 0.3 reads 0.3.
_VOLUME_DIGITS, _PRICE_DIGITS, _TOTAL_DIGITS = 10, 13, 9


def result_of(request: AuctionRequest, market: Market, clearing: Clearing, prices: np.ndarray) -> AuctionResult:
    horizon = market.horizon
    stamps = stamp_texts(horizon.start, horizon.step_seconds, horizon.steps)
    prices = prices.round(_PRICE_DIGITS) + 0.0
    rejections = rejections_of(market, clearing, prices)
    ranked = [each.name for each in request.ranking()]
    names = {WELFARE, VOLUME, RENEWABLES, BILL, *ranked}
    values = {name: round(value_of(name, market, clearing), _TOTAL_DIGITS) + 0.0 for name in names}
    statistics: Statistics = {
        "social_welfare": values[WELFARE],
        "total_volume": values[VOLUME],
        "renewable_volume": values[RENEWABLES],
        "manager_surplus": values[WELFARE] if market.offer_weight is None else 0.0,
    }
    if request.retail_prices is not None:
        statistics["community_bill"] = values[BILL]
    return AuctionResult.model_construct(  # validation would only copy half a million steps
        cleared_orders=_cleared_orders(market, clearing, np.nan_to_num(prices), rejections.reasons, stamps),
        clearing_price=[{"time": stamps[at], "value": float(prices[at])} for at in np.flatnonzero(~np.isnan(prices))],
        statistics=statistics,
        rejected_in_the_money=rejections.missed,
        timestep_minutes=horizon.step_seconds / 60,
        series_unit=request.series_unit,
        objective_values={name: values[name] for name in ranked},
    )


def _cleared_orders(
    market: Market, clearing: Clearing, prices: np.ndarray, reasons: list[Reason | None], stamps: tuple[str, ...]
) -> list[ClearedOrder]:
    book = market.book
    cleared_kwh = market.by_curve(clearing.kwh)
    as_bid = (cleared_kwh > 0) & (market.offer_weight is None)
    own_price = market.by_curve(clearing.kwh * market.pieces.price) / np.where(as_bid, cleared_kwh, 1.0)

    counts = np.ones(len(book.ids), dtype=np.intp)
    counts[book.is_block] = [places.shape[1] for places in market.placements]
    as_sent = book.sent_at.argsort()
    curve = as_sent.repeat(counts[as_sent])
    period = market.period[curve]
    first_entry = np.empty_like(counts)
    first_entry[as_sent] = np.cumsum(counts[as_sent]) - counts[as_sent]
    for block, places, placement in zip(book.blocks, market.placements, clearing.placement, strict=True):
        period[first_entry[block.curve] :][: places.shape[1]] = places[placement]
    price = np.where(as_bid[curve], own_price[curve].round(_PRICE_DIGITS) + 0.0, prices[period])

    entries = []
    columns = curve, period, cleared_kwh[curve].round(_VOLUME_DIGITS), price
    for at, when, kwh, paid in zip(*(column.tolist() for column in columns), strict=True):
        written = book.curves[at]
        steps: list[EchoedStep] = written["price_volume_curve"]
        entry: ClearedCurve = {
            "order_id": written["order_id"],
            "linked_order_id": written.get("linked_order_id"),
            "price_volume_curve": steps,
            "timestep": stamps[when],
            "cleared_volume": kwh,
            "cleared_price": paid,
        }
        if reason := reasons[at]:
            entry["rejection_reason"] = reason
        entries.append(entry)
    edges = np.searchsorted(book.owner[curve], np.arange(len(book.orders) + 1)).tolist()
    return [
        {"member_id": order["member_id"], "is_offer": order["is_offer"], "cleared_timestep_orders": entries[first:end]}
        for order, first, end in zip(book.orders, edges, edges[1:], strict=False)
    ]
