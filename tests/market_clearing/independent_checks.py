"""What must hold of every clearing, worked out from the request and the published orders alone."""

from collections import defaultdict
from itertools import combinations

import numpy as np
import pytest

import commonwatt
from tests.market_clearing.brute_force import NOISE, Market
from tests.market_clearing.independent_books import period_of

CLOSE = 1e-5


class Clearing:
    """A book, cleared by the service. Making one checks every rule that does not need an optimum."""

    def __init__(self, request):
        self.market, self.result = Market(request), commonwatt.solve("market-clearing", request)
        assert self.result["status"] == "ok", self.result["errors"]
        self.entries = entries_of(self.result)
        self.prices = {period_of(row["time"]): row["value"] for row in self.result["clearing_price"]}
        self.ratios = self._ratios()
        self._check_volumes()
        self._check_money()
        if self.market.offer_weight is not None:
            self._check_marginal_prices()

    def _ratios(self):
        market, ratios = self.market, np.zeros(len(self.market.pieces))
        assert set(self.entries) == {piece.order_id for piece in market.pieces}
        for order_id, by_period in self.entries.items():
            own = np.flatnonzero(market.of_order(order_id))
            own = [index for index in own if market.pieces[index].periods == tuple(sorted(by_period))]
            assert own, f"{order_id} is in periods that it did not ask for"
            (left_kwh,) = {entry["cleared_volume"] for entry in by_period.values()}
            assert left_kwh >= 0
            for index in own:
                taken_kwh = min(left_kwh, market.pieces[index].most_kwh)
                ratios[index], left_kwh = taken_kwh / market.pieces[index].most_kwh, left_kwh - taken_kwh
            assert left_kwh < CLOSE, f"{order_id} clears more than its volume"
        return np.where(ratios > NOISE, ratios, 0)

    def _check_volumes(self):
        market, ratios = self.market, self.ratios
        assert market.kwh @ (market.sign * ratios) == pytest.approx(0, abs=CLOSE), "a period is out of balance"
        for piece, ratio in zip(market.pieces, ratios, strict=True):
            assert ratio == 0 or ratio * piece.most_kwh >= piece.least_kwh - CLOSE, f"{piece} is below its minimum"
        for row, lower, upper in market.link_rows():
            assert lower - CLOSE <= row @ ratios <= upper + CLOSE, "a link is broken"
        assert not any(market.rivals(*pair) for pair in combinations(np.flatnonzero(ratios), 2))
        assert set(self.prices) == set(np.flatnonzero(market.kwh @ ratios)), "only periods with trade have a price"

    def _check_money(self):
        market, ratios, statistics = self.market, self.ratios, self.result["statistics"]
        pays_as_bid, kept_eur = market.offer_weight is None, 0
        for order_id, by_period in self.entries.items():
            own = market.of_order(order_id) * ratios
            for period, entry in by_period.items():
                own_kwh = market.kwh[period] * own
                due = (
                    np.average(market.price, weights=own_kwh) if pays_as_bid and own.any() else self.prices.get(period)
                )
                assert entry["cleared_price"] == pytest.approx(due or 0, abs=CLOSE), f"{order_id} shows a wrong price"
                kept_eur += market.sign @ own_kwh * entry["cleared_price"]
        welfare_eur = market.welfare_eur @ ratios
        assert kept_eur == pytest.approx(welfare_eur if pays_as_bid else 0, abs=CLOSE)
        assert statistics["manager_surplus"] == pytest.approx(kept_eur, abs=CLOSE)
        assert statistics["social_welfare"] == pytest.approx(welfare_eur, abs=CLOSE)
        assert statistics["total_volume"] == pytest.approx(market.volume_kwh @ ratios, abs=CLOSE)
        assert statistics["renewable_volume"] == pytest.approx(market.renewable_kwh @ ratios, abs=CLOSE)
        for period, price in self.prices.items() if pays_as_bid else ():
            assert price == pytest.approx(np.average(market.price, weights=market.kwh[period] * ratios), abs=CLOSE)

    def _check_marginal_prices(self):
        market, ratios = self.market, self.ratios
        published, by_rule = np.zeros((2, market.periods))
        for period, price in self.prices.items():
            accepted = market.kwh[period] * ratios > 0
            dearest_offer = market.price[accepted & (market.sign < 0)].max()
            cheapest_bid = market.price[accepted & (market.sign > 0)].min()
            published[period] = price
            by_rule[period] = market.offer_weight * dearest_offer + (1 - market.offer_weight) * cheapest_bid
        for paid_kwh, _, worth_eur in market.no_loss_rows(ratios):
            assert paid_kwh @ published <= worth_eur + CLOSE, "an order is accepted at a loss"
        # A point of a convex set is the nearest to another if no point of the set lies further in that direction.
        away = by_rule - published
        if (distance := np.linalg.norm(away)) > CLOSE:
            furthest = market.prices_without_loss(ratios, away)
            assert furthest is not None
            step = furthest - published
            assert away @ step <= CLOSE * max(distance, np.linalg.norm(step)), "prices nearer to the rule exist"


def entries_of(result):
    """By order id, then by period."""
    entries = defaultdict(dict)
    for order in result["cleared_orders"]:
        for entry in order["cleared_timestep_orders"]:
            assert period_of(entry["timestep"]) not in entries[entry["order_id"]]
            entries[entry["order_id"]][period_of(entry["timestep"])] = entry
    return dict(entries)
