"""The prices of a clearing: those nearest to the pricing rule at which nobody loses."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from commonwatt_services.market_clearing.market import Clearing, Market

#: A loss of this part of the largest price, per kWh, is rounding. The second is for ratios that came from a solver.
_ROUNDING = (1e-14, 1e-11)


@dataclass(frozen=True)
class Margins:
    """In each period, the dearest accepted offer and the cheapest accepted bid. Infinite where there is none."""

    offer: np.ndarray
    bid: np.ndarray

    @classmethod
    def of(cls, market: Market, clearing: Clearing, pieces: np.ndarray, periods: np.ndarray) -> "Margins":
        offer, bid = np.full(market.horizon.steps, -np.inf), np.full(market.horizon.steps, np.inf)
        accepted, is_offer = clearing.kwh[pieces] > 0, market.pieces.is_offer[pieces]
        price = market.pieces.price[pieces]
        np.maximum.at(offer, periods, np.where(accepted & is_offer, price, -np.inf))
        np.minimum.at(bid, periods, np.where(accepted & ~is_offer, price, np.inf))
        return cls(offer, bid)

    @property
    def cross(self) -> np.ndarray:
        return self.offer > self.bid

    @classmethod
    def of_steps(cls, market: Market, clearing: Clearing) -> "Margins":
        """Without the blocks, which are judged over all their periods."""
        return cls.of(market, clearing, market.single, market.period[market.pieces.curve[market.single]])


@dataclass(frozen=True)
class Conflict:
    """Proof that no prices exist: a weighted sum of families' surpluses that is negative at its best."""

    #: The head of each of those families.
    heads: list[int]
    #: By how much the sum rises with each period's price, and by how much it stays below zero.
    slope: np.ndarray
    deficit: float
    margins: Margins


def prices_of(market: Market, clearing: Clearing) -> np.ndarray | list[Conflict]:
    """NaN in a period without trade. Under a marginal price, no accepted steps may cross."""
    pieces, periods = market.legs(clearing.placement)
    if market.offer_weight is None:
        kwh = market.by_period(periods, clearing.kwh[pieces])
        eur = market.by_period(periods, (clearing.kwh * market.pieces.price)[pieces])
        return eur / np.where(kwh > 0, kwh, np.nan)
    last = Margins.of(market, clearing, pieces, periods)
    traded = np.isfinite(last.offer) | np.isfinite(last.bid)
    # One side alone is accepted where the other's shares are all dust.
    offer = np.where(np.isfinite(last.offer), last.offer, last.bid)[traded]
    bid = np.where(np.isfinite(last.bid), last.bid, last.offer)[traded]
    by_rule = np.zeros(len(traded))
    by_rule[traded] = market.offer_weight * offer + (1 - market.offer_weight) * bid
    prices = _without_losses(market, clearing, by_rule) if market.book.blocks else by_rule
    return prices if isinstance(prices, list) else np.where(traded, prices, np.nan)


def _without_losses(market: Market, clearing: Clearing, by_rule: np.ndarray) -> np.ndarray | list[Conflict]:
    """Projects onto the families that lose, and again with any that lose then, until none does."""
    margins = Margins.of_steps(market, clearing)
    heads, slopes, floors = _family_surpluses(market, clearing)
    scale = np.abs(market.pieces.price[clearing.kwh > 0]).max(initial=0.0) or 1.0
    at_best = slopes.maximum(0) @ margins.bid + slopes.minimum(0) @ margins.offer
    if len(hopeless := np.flatnonzero(at_best < floors - 10 * _ROUNDING[-1] * scale)):
        return [_conflict(heads[[at]], slopes[[at]], floors[[at]], np.ones(1), margins) for at in hopeless]
    prices = np.clip(by_rule, margins.offer, margins.bid)
    held = np.zeros(len(heads), dtype=bool)
    while (losing := ~held & (slopes @ prices < floors - _ROUNDING[0] * scale)).any():
        held |= losing
        rows = slopes[held]
        periods = np.unique(rows.indices)
        low, high, unit = margins.offer[periods], margins.bid[periods], np.eye(len(periods))
        matrix = np.vstack([rows[:, periods].toarray(), unit[np.isfinite(low)], -unit[np.isfinite(high)]])
        least = np.concatenate([floors[held], low[np.isfinite(low)], -high[np.isfinite(high)]])
        move, weights = _shortest_move(matrix, (least - matrix @ by_rule[periods]) / scale)
        if move is None:
            weights = weights[: rows.shape[0]]
            return [_conflict(heads[held], rows, floors[held], weights, margins)]
        prices[periods] = np.clip(by_rule[periods] + move * scale, low, high)
    return prices


def _family_surpluses(market: Market, clearing: Clearing) -> tuple[np.ndarray, sparse.csr_array, np.ndarray]:
    """For each accepted block or loop, with what carries it: its surplus per kWh is `slopes @ prices - floors`."""
    count = len(market.book.blocks)
    pieces, periods = (each[len(market.single) :] for each in market.legs(clearing.placement))
    block = np.searchsorted([each.curve for each in market.book.blocks], market.pieces.curve[pieces])
    sold_kwh = (clearing.kwh * market.pieces.sign)[pieces]
    own_slopes = sparse.csr_array((sold_kwh, (block, periods)), shape=(count, market.horizon.steps))
    own_floors = np.bincount(block, sold_kwh * market.pieces.price[pieces], count)
    own_kwh = np.bincount(block, clearing.kwh[pieces], count)

    heads = np.array([at for at in np.flatnonzero(own_kwh).tolist() if market.links.unit(at)[0] == at], dtype=np.intp)
    families = [market.links.family(head) for head in heads]
    sizes = [len(family) for family in families]
    members = np.array([member for family in families for member in family], dtype=np.intp)
    per_kwh = np.repeat([1 / own_kwh[family].sum() for family in families], sizes)
    pooling = sparse.csr_array((per_kwh, members, np.cumsum([0, *sizes])), shape=(len(heads), count))
    return heads, pooling @ own_slopes, pooling @ own_floors


def _shortest_move(matrix: np.ndarray, least: np.ndarray) -> tuple[np.ndarray | None, np.ndarray]:
    """The shortest x with `matrix @ x >= least`, or None; and the weights of the rows that decide it.

    This is Lawson and Hanson's least-distance method. Unlike an interior-point method it ends exactly on the bounds,
    also where they leave room for only one price.
    """
    from scipy.optimize import nnls  # slow to import, and seldom needed

    target = np.append(np.zeros(matrix.shape[1]), 1.0)
    for rounding in _ROUNDING:
        system = np.vstack([matrix.T, least - rounding])
        weights, _ = nnls(system, target, maxiter=30 * len(least) + 100)
        residual = system @ weights - target
        if residual[-1] < -1e-12:
            binding = weights > 0
            move = np.linalg.lstsq(matrix[binding], least[binding])[0]
            if (matrix @ move >= least - 10 * rounding).all():
                return move, weights
    return None, weights


def _conflict(
    heads: np.ndarray, slopes: sparse.csr_array, floors: np.ndarray, weights: np.ndarray, margins: Margins
) -> Conflict:
    weights = np.where(weights > 1e-9 * weights.max(), weights / (weights.max() or 1.0), 0.0)
    slope = weights @ slopes
    slope[np.abs(slope) < 1e-12] = 0.0
    best = np.where(slope > 0, margins.bid, np.where(slope < 0, margins.offer, 0.0))
    return Conflict(heads[weights > 0].tolist(), slope, float(weights @ floors - slope @ best), margins)
