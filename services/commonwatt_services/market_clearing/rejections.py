"""Why each rejected order is rejected, and what those in the money miss."""

from dataclasses import dataclass

import numpy as np

from commonwatt_services.market_clearing.market import Clearing, Market, changes, sums_before
from commonwatt_services.market_clearing.merit_order import DUST_KWH, DUST_PART
from commonwatt_services.market_clearing.pricing import Margins
from commonwatt_services.market_clearing.results import MissedTrade, Reason

#: In EUR/kWh. An order that would gain no more than this is at the money, not in it.
_AT_THE_MONEY = 1e-9


@dataclass(frozen=True)
class Rejections:
    #: For each curve, or None where it is accepted.
    reasons: list[Reason | None]
    missed: list[MissedTrade]


@dataclass(frozen=True)
class _Outlook:
    """What an order could get in each period: the price, or where there is none, the other side's best limit."""

    is_priced: np.ndarray
    selling: np.ndarray
    buying: np.ndarray


def rejections_of(market: Market, clearing: Clearing, prices: np.ndarray) -> Rejections:
    book, cleared_kwh = market.book, market.by_curve(clearing.kwh)
    outlook = _outlook(market, prices)
    reasons = _reasons_of_steps(market, outlook)
    missed = _missed_steps(market, cleared_kwh, prices)
    accepted = cleared_kwh[book.is_block] > 0
    displaced = {block for group in market.links.exclusive_groups if accepted[group].any() for block in group}
    for block in np.flatnonzero(~accepted).tolist():
        curve, unit = book.blocks[block].curve, market.links.unit(block)
        gain_eur = _gain_eur(market, unit, outlook, only_priced=True)
        if gain_eur > 0:
            missed.append({"order_id": book.ids[curve], "step": None, "forgone_surplus_eur": round(gain_eur, 9)})
        if block in market.links.parent and not accepted[market.links.parent[block]]:
            reasons[curve] = "parent"
        elif block in displaced:
            reasons[curve] = "exclusive_group"
        elif gain_eur > 0:
            reasons[curve] = "in_the_money"
        elif _gain_eur(market, unit, outlook, only_priced=False) > 0:
            has_minimum = any(market.pieces.min_kwh[market.pieces_of(each)].any() for each in unit)
            reasons[curve] = "minimum_volume" if has_minimum else "no_counterparty"
    reasons[cleared_kwh > 0] = None
    return Rejections(reasons.tolist(), sorted(missed, key=lambda each: each["order_id"]))


def _outlook(market: Market, prices: np.ndarray) -> _Outlook:
    is_priced = ~np.isnan(prices)
    if is_priced.all():
        return _Outlook(is_priced, prices, prices)
    pieces, periods = market.legs(market.home)
    best = Margins(np.full(len(prices), np.inf), np.full(len(prices), -np.inf))
    is_offer, price = market.pieces.is_offer[pieces], market.pieces.price[pieces]
    np.minimum.at(best.offer, periods[is_offer], price[is_offer])
    np.maximum.at(best.bid, periods[~is_offer], price[~is_offer])
    # To meet the other side's limit exactly would be enough for a trade.
    enough = 2 * _AT_THE_MONEY
    return _Outlook(
        is_priced, np.where(is_priced, prices, best.bid + enough), np.where(is_priced, prices, best.offer - enough)
    )


def _reasons_of_steps(market: Market, outlook: _Outlook) -> np.ndarray:
    """As if every order were rejected. One is out of the money only if none of its steps would gain."""
    reasons = np.full(len(market.book.ids), "out_of_the_money", dtype=object)
    pieces = market.pieces
    own = market.single
    curve, price = pieces.curve[own], pieces.price[own]
    period = market.period[curve]
    gain = np.where(pieces.is_offer[own], outlook.selling[period] - price, price - outlook.buying[period])
    reasons[curve[gain > _AT_THE_MONEY]] = "no_counterparty"
    reasons[curve[(gain > _AT_THE_MONEY) & outlook.is_priced[period]]] = "in_the_money"
    reasons[curve[(gain >= -_AT_THE_MONEY) & (pieces.min_kwh[own] > 0) & pieces.is_first[own]]] = "minimum_volume"
    return reasons


def _missed_steps(market: Market, cleared_kwh: np.ndarray, prices: np.ndarray) -> list[MissedTrade]:
    book = market.book
    curve = book.curve_of_step
    gain = np.where(book.is_offer[curve], 1.0, -1.0) * (prices[market.period[curve]] - book.price)
    left_kwh = cleared_kwh[curve] - sums_before(book.max_kwh, changes(curve)).astype(float)
    rejected = (left_kwh < (DUST_KWH + DUST_PART * cleared_kwh[curve]) / 2) & (book.max_kwh > 0)
    steps = np.flatnonzero(rejected & (gain > _AT_THE_MONEY) & ~book.is_block[curve])
    indices, forgone_eur = steps - book.first_step[curve[steps]], (gain * book.max_kwh)[steps].round(9)
    return [
        {"order_id": book.ids[at], "step": index, "forgone_surplus_eur": eur}
        for at, index, eur in zip(curve[steps].tolist(), indices.tolist(), forgone_eur.tolist(), strict=True)
    ]


def _gain_eur(market: Market, unit: list[int], outlook: _Outlook, *, only_priced: bool) -> float:
    """The most that a block could gain, at its best place and volume; or a whole loop. Zero if that is nothing."""
    total_eur = total_kwh = 0.0
    for block in unit:
        own, places = market.pieces_of(block), market.placements[block]
        if only_priced:
            places = places[outlook.is_priced[places].all(axis=1)]
        if not len(own) or not len(places):
            return 0.0
        sign, kwh = market.pieces.sign[own[0]], market.pieces.max_kwh[own] * places.shape[1]
        best_mean = (outlook.selling if sign > 0 else -outlook.buying)[places].mean(axis=1).max()
        gains_eur = np.cumsum(kwh * (best_mean - sign * market.pieces.price[own]))
        total_eur += gains_eur[-1] if len(unit) > 1 else gains_eur.max()
        total_kwh += kwh.sum()
    return float(total_eur) if total_eur > _AT_THE_MONEY * total_kwh else 0.0
