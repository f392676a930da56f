"""One asset's part of a period's program: its bids, and what they earn."""

import numpy as np

from commonwatt.solving.builder import Builder
from commonwatt.solving.expression import Expression, cleaned
from commonwatt_services.market_selection.selection.assets.asset import Modelled, Moves
from commonwatt_services.market_selection.selection.markets import ENERGY, RESERVES
from commonwatt_services.market_selection.selection.money import (
    Entrant,
    Plan,
    raises_peak,
    reserve_eur_per_kw,
    tariff_bill_eur,
)
from commonwatt_services.market_selection.selection.scene import Quote, Scene

#: So that nothing is done for nothing.
_FRICTION_EUR_PER_KWH = 1e-7
_NO_LIMIT = 1e12


class Part:
    def __init__(self, builder: Builder, entrant: Entrant, scene: Scene, exclusive: bool) -> None:
        self._builder, self._scene, asset = builder, scene, entrant.asset
        quotes = [scene.quotes[name] for name in entrant.market_ids]
        above_kw, below_kw = asset.room_kw(scene.baseline_kw[asset.id])
        #: By market and sign: a variable per block, and its largest value.
        self.bids: dict[tuple[str, int], tuple[Expression, np.ndarray]] = {}
        trades = [(q, self._bid(q, 1, above_kw), self._bid(q, -1, below_kw)) for q in quotes if q.market.type in ENERGY]
        reserves = [
            (quote, self._bid(quote, 1, np.full(scene.steps, asset.largest_bid_kw(quote.market, quote.rules))))
            for quote in quotes
            if quote.market.type in RESERVES
        ]
        nothing = Expression.of(np.zeros(scene.steps))
        more_kw = sum((sold for _, sold, _ in trades), nothing) if trades else builder.variables(0, above_kw)
        less_kw = sum((bought for _, _, bought in trades), nothing) if trades else builder.variables(0, below_kw)
        sells = builder.variables(0, np.ones(scene.steps), integer=exclusive)
        builder.at_most("sells", more_kw, sells * above_kw)
        builder.at_most("buys", less_kw, (1 - sells) * below_kw)
        self._moves = Moves(more_kw, less_kw, reserves)
        self._modelled: Modelled = asset.add_to(builder, scene, self._moves)
        if trades:
            hourly_eur = sum(((sold - bought) * quote.price for quote, sold, bought in trades), nothing)
            self.value_eur = hourly_eur.sum() * scene.step_hours - self._modelled.cost_eur
        else:
            settled_eur = ((more_kw - less_kw) * scene.supplier_price).sum() * scene.step_hours
            self.value_eur = self._losses_only(settled_eur - self._modelled.cost_eur)
        for quote, held_kw in reserves:
            self.value_eur += (held_kw * reserve_eur_per_kw(entrant, quote, scene)).sum()
        usual_kw = scene.site_load_kw[asset.id] - scene.baseline_kw[asset.id]
        for name in entrant.tariff_ids:
            saved_eur = self._saved_eur(scene.quotes[name], usual_kw, below_kw)
            self.value_eur += saved_eur if name in entrant.market_ids else self._losses_only(saved_eur)
        busy_kw = sum((kw for _, kw in reserves), more_kw + less_kw)
        self.friction_eur = busy_kw.sum() * (_FRICTION_EUR_PER_KWH * scene.step_hours)

    def _bid(self, quote: Quote, sign: int, most_kw: np.ndarray) -> Expression:
        most_kw = np.minimum.reduceat(most_kw, np.flatnonzero(np.diff(quote.block, prepend=-1)))
        self.bids[quote.market.id, sign] = self._builder.variables(0, most_kw, timed=False), most_kw
        return self.bids[quote.market.id, sign][0][quote.block]

    def _losses_only(self, result_eur: Expression) -> Expression:
        loss_eur = self._builder.variables(0, np.full(1, _NO_LIMIT), timed=False)
        self._builder.at_most("loss", -result_eur[None], loss_eur)
        return -loss_eur.sum()

    def _saved_eur(self, quote: Quote, usual_kw: np.ndarray, below_kw: np.ndarray) -> Expression:
        builder, scene, moves = self._builder, self._scene, self._moves
        net_kw, most_kw = moves.less_kw - moves.more_kw + usual_kw, np.maximum(usual_kw + below_kw, 0)
        bill_eur = (builder.positive_part("offtake", net_kw, most_kw) * quote.price).sum() * scene.step_hours
        if peak_price := quote.market.peak_price_eur_per_kw:
            peak_kw = builder.variables(0, most_kw.max(keepdims=True), timed=False)
            called_kw = sum((kw * raises_peak(reserve) for reserve, kw in moves.reserves), net_kw)
            builder.at_most("peak", called_kw, peak_kw[np.zeros(scene.steps, dtype=int)])
            bill_eur += peak_kw.sum() * (peak_price * scene.month_part)
        return tariff_bill_eur(quote, scene, usual_kw) - bill_eur

    def overlaps(self, x: np.ndarray) -> bool:
        return bool(np.minimum(self._moves.more_kw.value(x), self._moves.less_kw.value(x)).max() > 1e-6)

    def plan(self, x: np.ndarray) -> Plan:
        bids_kw: dict[str, np.ndarray] = {}
        for (name, sign), (bid_kw, most_kw) in self.bids.items():
            bids_kw[name] = (
                bids_kw.get(name, 0.0) + sign * cleaned(bid_kw, x, 0, most_kw)[self._scene.quotes[name].block]
            )
        return Plan(
            (self._moves.more_kw - self._moves.less_kw).value(x),
            bids_kw,
            {name: values.value(x) for name, values in self._modelled.states.items()},
            float(self._modelled.cost_eur.value(x)),
        )
