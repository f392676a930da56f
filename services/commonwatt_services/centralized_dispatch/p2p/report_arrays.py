"""A peer-to-peer result as the arrays that its report draws."""

from datetime import datetime

import numpy as np

from commonwatt_services.centralized_dispatch.p2p.market import Market
from commonwatt_services.centralized_dispatch.p2p.request import P2PRequest
from commonwatt_services.centralized_dispatch.p2p.result import P2PResult


class ResultArrays:
    def __init__(self, request: P2PRequest, result: P2PResult) -> None:
        self.market, self.peers, trades = Market(request), result.peer_results, result.trades
        self.horizon = horizon = self.market.horizon
        self.names = [peer.id for peer in self.peers]
        number_of = {name: number for number, name in enumerate(self.names)}
        step_of = {
            time: (int(datetime.fromisoformat(time).timestamp()) - horizon.start) // horizon.step_seconds
            for time in {trade["time"] for trade in trades}
        }
        kw_per_unit = 1 if result.series_unit == "kW" else 1 / horizon.step_hours

        #: By trade.
        self.seller = np.array([number_of[trade["seller_id"]] for trade in trades], dtype=int)
        self.buyer = np.array([number_of[trade["buyer_id"]] for trade in trades], dtype=int)
        self.step = np.array([step_of[trade["time"]] for trade in trades], dtype=int)
        self.price = np.array([trade["price"] for trade in trades], dtype=float)
        traded_kw = kw_per_unit * np.array([trade["volume"] for trade in trades], dtype=float)
        self.kwh = traded_kw * horizon.step_hours

        #: Peers by steps.
        self.sold_kw, self.bought_kw, self.offtake_kw, self.injection_kw = np.zeros((4, *self.market.shape))
        np.add.at(self.sold_kw, (self.seller, self.step), traded_kw)
        np.add.at(self.bought_kw, (self.buyer, self.step), traded_kw)
        for number, peer in enumerate(self.peers):
            self.offtake_kw[number] = kw_per_unit * peer.supplier_offtake.values
            self.injection_kw[number] = kw_per_unit * peer.supplier_injection.values

        #: Sellers by buyers.
        self.pair_kwh, self.pair_eur = np.zeros((2, len(self.names), len(self.names)))
        np.add.at(self.pair_kwh, (self.seller, self.buyer), self.kwh)
        np.add.at(self.pair_eur, (self.seller, self.buyer), self.kwh * self.price)
