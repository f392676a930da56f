"""The price of each trade: the dual of "sold equals bought", made unique by a rule that treats both sides alike.

Each peer has a value for one more kWh. A trade's price is the seller's value plus its dislike of the buyer, and also
the buyer's value less its dislike of the seller. The optimal volumes allow each value a range, and bound only
differences between values. So the lowest and the highest of all ranges are each consistent, and so is their middle.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from commonwatt.community.assets.fields import FlexibleAsset
from commonwatt.community.assets.fleet import Flows
from commonwatt_services.centralized_dispatch.p2p.matching import Matcher, Matching

#: A volume this near a bound is on it: where a price ties with a bound, the solver gets no nearer.
_ON_BOUND_KW = 2e-4


def trade_prices(matcher: Matcher, matching: Matching) -> np.ndarray:
    """One price per possible trade. Only those of trades with a volume mean anything."""
    market, active = matcher.market, matching.traded_kw > _ON_BOUND_KW
    marginal = market.a * market.side * matching.volume_kw + market.b
    values = _values(matcher, matching, marginal, active) if active.any() else marginal.ravel()
    # Both sides agree, except on a trade too small to have a say.
    return (values[matcher.seller_at] + matcher.seller_dislike + values[matcher.buyer_at] - matcher.buyer_dislike) / 2


def _values(matcher: Matcher, matching: Matching, marginal: np.ndarray, active: np.ndarray) -> np.ndarray:
    linked = _linked_in_time(matcher)
    ranges = _Ranges(matcher, active)
    lowest, highest = _own_ranges(matcher, matching, marginal, linked)
    lowest, highest = ranges.raised(lowest.ravel()), ranges.lowered(highest.ravel())

    # Peers that trade with each other, directly or not, move together: `offset` is one consistent set of their values.
    seller, buyer, weight = matcher.seller_at[active], matcher.buyer_at[active], matching.traded_kw[active]
    graph = sparse.coo_array((weight, (seller, buyer)), shape=(marginal.size,) * 2)
    count, cluster = connected_components(graph, directed=False)
    anchored = np.full(marginal.size, np.inf)
    anchored[np.unique(cluster, return_index=True)[1]] = 0
    offset = _Ranges(matcher, active, only_active=True).lowered(anchored)

    def shifted_to(prices: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The values at which each cluster's trades have these prices, on the weighted mean."""
        gaps = (prices - offset[seller] - matcher.seller_dislike[active]) * weights
        totals = np.bincount(cluster[seller], weights, count)
        return offset + (np.bincount(cluster[seller], gaps, count) / np.maximum(totals, 1e-300))[cluster]

    own, trading = marginal.ravel(), np.bincount(cluster, minlength=count)[cluster] > 1
    bounded = np.isfinite(lowest) & np.isfinite(highest)
    middle = (np.where(bounded, lowest, 0) + np.where(bounded, highest, 0)) / 2
    wanted = np.where(bounded, middle, np.where(trading, shifted_to((own[seller] + own[buyer]) / 2, weight), own))
    if linked.any() and matching.values is not None:
        by_duals, (least, most) = matching.values.ravel(), _plausible(matcher, marginal)
        arbitrary = np.bincount(cluster, (by_duals < least) | (by_duals > most), count) > 0
        follows_duals = ((np.bincount(cluster, linked.ravel(), count) > 0) & ~arbitrary)[cluster]
        wanted = np.where(follows_duals, shifted_to(by_duals[seller] + matcher.seller_dislike[active], weight), wanted)
    wanted = np.minimum(np.maximum(wanted, lowest), highest)
    # A peer without trades only has to stay consistent, so it is left free to.
    below, above = ranges.lowered(np.where(trading, wanted, highest)), ranges.raised(np.where(trading, wanted, lowest))
    return (np.where(trading, below, wanted) + np.where(trading, above, wanted)) / 2


def _linked_in_time(matcher: Matcher) -> np.ndarray:
    """Where a peer's value also depends on its other steps, so that its own step tells no range."""
    market = matcher.market
    linked = np.zeros(market.shape, dtype=bool)
    linked[[each.meter for each in market.placed if isinstance(each.asset, FlexibleAsset)]] = True
    linked[np.array([tariff.account for tariff, _ in matcher.capacity], dtype=np.intp)] = True
    return linked


def _own_ranges(
    matcher: Matcher, matching: Matching, marginal: np.ndarray, linked: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A peer that could produce more values a kWh at most at its marginal cost, and so on, as does its supplier."""
    market, volume_kw = matcher.market, matching.volume_kw
    produces = market.side > 0
    # Loads are not shed by choice, so they count in full.
    net_max_kw = matcher.assets_kw([Flows(fleet.take_max, fleet.give_max) for fleet in matcher.fleets])
    least_kw = np.where(
        matcher.typed,
        np.maximum(market.least_kw, np.where(produces, matcher.assets_min_kw, -net_max_kw)),
        market.least_kw,
    )
    most_kw = np.where(matcher.typed & produces, np.minimum(matcher.most_kw, net_max_kw), matcher.most_kw)
    can_rise, can_fall = (volume_kw < most_kw - _ON_BOUND_KW) & ~linked, (volume_kw > least_kw + _ON_BOUND_KW) & ~linked
    highest = np.where(np.where(produces, can_rise, can_fall), marginal, np.inf)
    lowest = np.where(np.where(produces, can_fall, can_rise), marginal, -np.inf)

    uses_supplier, price = matching.supplier_kw > _ON_BOUND_KW, matcher.supplier_price
    lowest = np.where(matcher.has_supplier & (produces | uses_supplier), np.maximum(lowest, price), lowest)
    return lowest, np.where(matcher.has_supplier & (~produces | uses_supplier), np.minimum(highest, price), highest)


def _plausible(matcher: Matcher, marginal: np.ndarray) -> tuple[float, float]:
    """Where a range has no end, a solver's dual is arbitrary. No true one lies far from the request's own prices."""
    known = np.append(marginal, matcher.supplier_price[matcher.has_supplier])
    spread = np.ptp(known) + np.abs(known).max() + np.abs(matcher.seller_dislike + matcher.buyer_dislike).max()
    return known.min() - spread, known.max() + spread


class _Ranges:
    """`value[buyer] - value[seller]` is at most both dislikes together, and equal to them where the two trade."""

    def __init__(self, matcher: Matcher, active: np.ndarray, *, only_active: bool = False) -> None:
        dislike, kept = matcher.seller_dislike + matcher.buyer_dislike, active if only_active else slice(None)
        self.tail = np.append(matcher.seller_at[kept], matcher.buyer_at[active])
        self.head = np.append(matcher.buyer_at[kept], matcher.seller_at[active])
        self.length = np.append(dislike[kept], -dislike[active])
        self.rounds = len(matcher.market.peers)

    def lowered(self, values: np.ndarray) -> np.ndarray:
        """The highest consistent values that are no higher than these."""
        return self._relaxed(values, self.tail, self.head)

    def raised(self, values: np.ndarray) -> np.ndarray:
        return -self._relaxed(-values, self.head, self.tail)

    def _relaxed(self, values: np.ndarray, tail: np.ndarray, head: np.ndarray) -> np.ndarray:
        """Bellman and Ford's method, for all steps at once. Gains within the solver's accuracy are not followed."""
        values, changed = values.copy(), np.isfinite(values)
        for _ in range(self.rounds):
            arcs = np.flatnonzero(changed[tail])
            reached = values[tail[arcs]] + self.length[arcs]
            better = reached < values[head[arcs]] - 1e-9
            if not better.any():
                break
            np.minimum.at(values, head[arcs[better]], reached[better])
            changed = np.zeros(len(values), dtype=bool)
            changed[head[arcs[better]]] = True
        return values
