"""Clearing by sorting.

Start from a price below all others, where every bid is taken and no offer. Each level passed on the way up takes an
offer or drops a bid, and so closes the shortage by its volume. Where the shortage ends, the period is balanced and
welfare is greatest. At one price offers are passed first, which trades the most.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from commonwatt_services.market_clearing.market import Market, changes, sums, sums_before

#: Less than this is left by rounding. It is not traded, and sets no price.
DUST_KWH = 1e-9
#: The same, as a part of the volumes that were added up.
DUST_PART = 1e-14


@dataclass(frozen=True)
class Levels:
    """Pieces pooled by period, price and side, in the order in which they are passed."""

    period: np.ndarray
    price: np.ndarray
    is_offer: np.ndarray
    is_renewable: np.ndarray
    kwh: np.ndarray
    #: The pooled pieces, and the level of each.
    pieces: np.ndarray
    level: np.ndarray
    periods: int

    @classmethod
    def of(cls, market: Market, pieces: np.ndarray, *, renewables_apart: bool) -> "Levels":
        curve, price = market.pieces.curve[pieces], market.pieces.price[pieces]
        period, is_offer = market.period[curve], market.pieces.is_offer[pieces]
        is_renewable = market.book.is_renewable[curve] & renewables_apart
        # One whole number per piece sorts several times faster than four keys do.
        _, price_rank = np.unique(price, return_inverse=True)
        key = (period * len(pieces) + price_rank) * 4 + 2 * ~is_offer + ~is_renewable
        order = key.argsort()
        is_start = changes(key[order])
        level = np.empty(len(pieces), dtype=np.intp)
        level[order] = np.cumsum(is_start) - 1
        first = order[is_start]
        kwh = np.add.reduceat(market.pieces.max_kwh[pieces][order], np.flatnonzero(is_start))
        periods = market.horizon.steps
        return cls(period[first], price[first], is_offer[first], is_renewable[first], kwh, pieces, level, periods)

    @cached_property
    def shortage_kwh(self) -> np.ndarray:
        """What the period still lacks when each level is reached."""
        is_start = changes(self.period)
        starts = np.flatnonzero(is_start)
        bids = np.add.reduceat(np.where(self.is_offer, 0.0, self.kwh).astype(np.longdouble), starts)
        return (bids.repeat(np.diff(starts, append=len(self.kwh))) - sums_before(self.kwh, is_start)).astype(float)

    def cleared(self, supplied_kwh: np.ndarray, dust_kwh: float = DUST_KWH) -> np.ndarray:
        """The kWh of each level, where others supply this much to each period, net."""
        passed = np.clip(self.shortage_kwh - supplied_kwh[self.period], 0.0, self.kwh)
        kwh = np.where(self.is_offer, passed, self.kwh - passed)
        dust = (dust_kwh + DUST_PART * sums(self.period, kwh, self.periods))[self.period]
        return np.where(kwh < dust, 0.0, np.where(self.kwh - kwh < dust, self.kwh, kwh))

    def shared(self, level_kwh: np.ndarray, market: Market) -> np.ndarray:
        """The kWh of every piece of the market: each level's is split pro rata, and other pieces get none."""
        kwh = np.zeros(len(market.pieces.curve))
        kwh[self.pieces] = (level_kwh / self.kwh)[self.level] * market.pieces.max_kwh[self.pieces]
        return kwh


def without_dust(kwh: np.ndarray, market: Market) -> np.ndarray:
    return np.where(kwh < DUST_KWH + DUST_PART * market.by_curve(kwh)[market.pieces.curve], 0.0, kwh)
