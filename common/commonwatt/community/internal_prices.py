"""The prices at which members buy from their community and sell to it. Prices are in EUR per kWh, one per step."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class InternalPrices:
    buy: np.ndarray
    sell: np.ndarray
    #: Zero where injecting pays more than offtake costs.
    shared_kwh: np.ndarray
    #: The steps that the supply-demand rule left to the mid-market rate.
    fell_back: np.ndarray


def mid_market_prices(
    load_kwh: np.ndarray,
    production_kwh: np.ndarray,
    offtake_price: np.ndarray,
    injection_price: np.ndarray,
    weight: float = 0.5,
) -> InternalPrices:
    """Shared energy changes hands `weight` of the way from the injection price to the offtake price."""
    spread = np.maximum(offtake_price - injection_price, 0)
    matched_kwh = np.minimum(load_kwh, production_kwh)
    buy = offtake_price - (1 - weight) * spread * _part(matched_kwh, load_kwh, production_kwh > 0)
    sell = injection_price + weight * spread * _part(matched_kwh, production_kwh, True)
    shared_kwh = np.where(export_pays_more(offtake_price, injection_price), 0.0, matched_kwh)
    return InternalPrices(buy, sell, shared_kwh, np.zeros(len(buy), dtype=bool))


def supply_demand_prices(
    load_kwh: np.ndarray,
    production_kwh: np.ndarray,
    offtake_price: np.ndarray,
    injection_price: np.ndarray,
    compensation: np.ndarray | float = 0.0,
    fallback_weight: float = 0.5,
) -> InternalPrices:
    """Prices fall as production nears the load. `compensation` lies between 0 and the spread of the retail prices."""
    mid_market = mid_market_prices(load_kwh, production_kwh, offtake_price, injection_price, fallback_weight)
    floor = np.round(injection_price + compensation, 12)  # so that noise decides no step's rule
    sharing = ~export_pays_more(offtake_price, injection_price)
    applies = sharing & (floor >= 0)

    covered = _part(np.minimum(load_kwh, production_kwh), load_kwh, production_kwh > 0)
    divisor = offtake_price * covered + floor * (1 - covered)
    scarce_sell = offtake_price * _part(floor, divisor, False)
    surplus_sell = injection_price + compensation * _part(np.minimum(load_kwh, production_kwh), production_kwh, True)
    surplus = production_kwh > load_kwh
    buy = np.where(surplus, floor, scarce_sell * covered + offtake_price * (1 - covered))
    sell = np.where(surplus, surplus_sell, scarce_sell)
    return InternalPrices(
        np.where(applies, buy, mid_market.buy),
        np.where(applies, sell, mid_market.sell),
        mid_market.shared_kwh,
        sharing & ~applies,
    )


def export_pays_more(offtake_price: np.ndarray, injection_price: np.ndarray) -> np.ndarray:
    """The steps in which sharing would lose money, so that nothing is shared."""
    return injection_price - offtake_price > 1e-12


def bills_eur(
    offtake_kwh: np.ndarray, injection_kwh: np.ndarray, buy_price: np.ndarray, sell_price: np.ndarray
) -> np.ndarray:
    """Each member's purchases less sales. The energies have a row per member."""
    return (offtake_kwh * buy_price - injection_kwh * sell_price).sum(axis=1)


def fairness_index(gains_eur: np.ndarray) -> float | None:
    """Jain's index: 1 if all gain alike, 1/n if one gains it all, and nothing if nobody gains."""
    squares = float(np.square(gains_eur).sum())
    return float(gains_eur.sum()) ** 2 / (len(gains_eur) * squares) if squares else None


def _part(part: np.ndarray, whole: np.ndarray, of_nothing: np.ndarray | bool) -> np.ndarray:
    return np.divide(part, whole, out=np.zeros(len(whole)) + of_nothing, where=whole > 0)
