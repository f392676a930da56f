"""The objectives: what each is worth for a clearing, and how a cleared kWh changes it."""

from dataclasses import dataclass

import numpy as np

from commonwatt_services.market_clearing.market import Clearing, Market
from commonwatt_services.market_clearing.requests import (
    BILL,
    DEVIATION,
    GRID_SUPPLY,
    RENEWABLES,
    VOLUME,
    WELFARE,
    ObjectiveName,
)


@dataclass(frozen=True)
class Goal:
    name: ObjectiveName
    maximises: bool
    #: The part of their optimum by which this goal may worsen those before it.
    slack: float = 0.0

    @property
    def sign(self) -> float:
        """Turns the objective into one to minimise."""
        return -1.0 if self.maximises else 1.0


#: What decides between clearings that the ranked objectives find equal.
TIES = (Goal(WELFARE, maximises=True), Goal(VOLUME, maximises=True))


def rise_per_kwh(
    name: ObjectiveName,
    market: Market,
    period: np.ndarray,
    is_offer: np.ndarray,
    price: np.ndarray,
    is_renewable: np.ndarray,
) -> np.ndarray:
    """By how much an objective rises with each kWh that is cleared of these deliveries."""
    if name == WELFARE:
        return np.where(is_offer, -price, price)
    if name == BILL:
        return np.where(is_offer, market.injection_price[period], -market.offtake_price[period])
    if name == DEVIATION:  # a trade takes as much off the offtake as off the injection
        return np.zeros(len(period))
    return {VOLUME: 1.0 * is_offer, GRID_SUPPLY: -1.0 * ~is_offer, RENEWABLES: 1.0 * is_renewable}[name]


def net_offtake_kw(market: Market, placement: np.ndarray) -> np.ndarray:
    """Unmatched bids less unmatched offers. Only the places of flexible blocks change it."""
    pieces, periods = market.legs(placement)
    return -market.by_period(periods, (market.pieces.sign * market.pieces.max_kwh)[pieces]) / market.horizon.step_hours


def value_of(name: ObjectiveName, market: Market, clearing: Clearing) -> float:
    if name == DEVIATION:
        return float(((net_offtake_kw(market, clearing.placement) - market.target_kw) ** 2).sum())
    pieces, periods = market.legs(clearing.placement)
    kwh = clearing.kwh - market.pieces.max_kwh if name in (BILL, GRID_SUPPLY) else clearing.kwh
    is_renewable = market.book.is_renewable[market.pieces.curve[pieces]]
    rise = rise_per_kwh(
        name, market, periods, market.pieces.is_offer[pieces], market.pieces.price[pieces], is_renewable
    )
    return float((rise * kwh[pieces]).sum())


def sorting_serves(goals: list[Goal], market: Market) -> bool:
    """Whether, whatever else is accepted, the merit order clears a period's divisible steps best for all these goals.

    It has the greatest welfare. Under a marginal price it also has the greatest volume, as steps may not cross.
    """
    book = market.book
    welfare_is_held = False
    for goal in goals:
        if goal.name == DEVIATION or (goal.name == BILL and (market.offtake_price == market.injection_price).all()):
            continue
        if goal.name == WELFARE and goal.maximises:
            welfare_is_held = True
            continue
        wants_volume = {
            VOLUME: goal.maximises,
            GRID_SUPPLY: not goal.maximises,
            RENEWABLES: goal.maximises and (book.is_renewable == book.is_offer).all(),
            BILL: (goal.sign * (market.offtake_price - market.injection_price) >= 0).all(),
        }.get(goal.name, False)
        if not wants_volume or (market.offer_weight is None and (goal.slack > 0 or not welfare_is_held)):
            return False
    return True
