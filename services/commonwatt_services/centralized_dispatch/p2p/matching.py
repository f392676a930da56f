"""The volumes: who produces and consumes how much, and who trades it with whom."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from commonwatt.community.assets import fleets_of
from commonwatt.community.assets.fleet import Amount, Fleet, Flows, Term, Wish, net_offtake_kw
from commonwatt.community.capacity import CapacityTariff, capacity_tariff, modelled_peaks_eur
from commonwatt.context import Context
from commonwatt.solving.builder import Builder
from commonwatt.solving.expression import Expression, cleaned, sum_by
from commonwatt.solving.goals import Goal
from commonwatt.solving.optimiser import Outcome, optimise
from commonwatt.solving.problem_builder import ProblemBuilder
from commonwatt_services.centralized_dispatch.p2p.market import Market


@dataclass(frozen=True)
class Matching:
    #: One volume per possible trade.
    traded_kw: np.ndarray
    #: The rest are peers by steps, and magnitudes.
    supplier_kw: np.ndarray
    volume_kw: np.ndarray
    flows: list[Flows]
    #: What one more kWh is worth to each peer, by the solver's duals.
    values: np.ndarray | None = None


class Matcher:
    def __init__(self, market: Market, context: Context) -> None:
        self.market, self.context, self.hours = market, context, market.horizon.step_hours
        self.fleets: list[Fleet[Any]] = fleets_of(market.placed, market.horizon, context)
        self.typed = np.isin(np.arange(len(market.peers)), [each.meter for each in market.placed])[:, None]
        self.has_supplier = ~np.isnan(market.supplier_price)
        self.supplier_price = np.nan_to_num(market.supplier_price)
        #: Each capacity tariff's `account` is its peer, and beside it stands its contract's share.
        self.capacity: list[tuple[CapacityTariff, float]] = [
            (tariff, share)
            for peer, contracts in enumerate(market.contracts)
            for contract, share in contracts
            if (tariff := capacity_tariff(peer, contract, market.horizon))
        ]
        self.assets_min_kw = self.assets_kw([Flows(fleet.take_max, fleet.give_min) for fleet in self.fleets])
        self.assets_max_kw = self.assets_kw([Flows(fleet.take_min, fleet.give_max) for fleet in self.fleets])
        reach_kw = np.maximum(np.where(market.side > 0, self.assets_max_kw, -self.assets_min_kw), 0)
        self.most_kw = np.where(self.typed, np.minimum(market.most_kw, reach_kw), market.most_kw)

        # A peer that can do nothing in a step still has no say in its prices, so it gets no trades.
        sells, buys = (market.side > 0) & (self.most_kw > 0), (market.side < 0) & (self.most_kw > 0)
        seller, buyer = np.nonzero(market.partners.mutual)
        pairs = [np.flatnonzero(sells[seller, step] & buys[buyer, step]) for step in range(market.horizon.steps)]
        pair = np.concatenate(pairs)
        #: The possible trades, ordered by step.
        self.seller, self.buyer, self.step = (
            seller[pair],
            buyer[pair],
            np.arange(len(pairs)).repeat([len(each) for each in pairs]),
        )
        #: The same ends as flat indices into an array of peers by steps.
        self.seller_at, self.buyer_at = (peer * market.horizon.steps + self.step for peer in (self.seller, self.buyer))
        dislike = market.partners.dislike_eur_per_kwh
        self.seller_dislike, self.buyer_dislike = dislike[self.seller, self.buyer], dislike[self.buyer, self.seller]

    def assets_kw(self, flows: list[Flows]) -> Amount:
        """The net production of each peer's typed assets."""
        return 0.0 - net_offtake_kw(self.fleets, flows, np.zeros(self.market.shape))  # a bare minus would give -0

    def with_peers_kw(self, traded_kw: Amount) -> Amount:
        """Each peer's total over its trades."""
        size = self.most_kw.size
        flat = sum_by(self.seller_at, size, traded_kw) + sum_by(self.buyer_at, size, traded_kw)
        return flat[np.arange(size).reshape(self.market.shape)]

    def cost_eur(
        self, volume_kw: Amount, traded_kw: Amount, supplier_kw: Amount, flows: list[Flows], model: Builder
    ) -> Amount:
        """All but the capacity tariffs."""
        market = self.market
        per_hour = (volume_kw**2 * (market.a / 2) + volume_kw * (market.side * market.b) + market.c).sum()
        per_hour += (traded_kw * (self.seller_dislike + self.buyer_dislike)).sum()
        per_hour -= (supplier_kw * (market.side * self.supplier_price)).sum()
        return (
            per_hour * self.hours
            + self.term(Term.PRODUCTION_EUR, flows, model)
            + self.term(Term.PRICED_EUR, flows, model)
        )

    def term(self, term: Term, flows: list[Flows], model: Builder) -> Amount:
        totals = (fleet.term(term, each, model) for fleet, each in zip(self.fleets, flows, strict=True))
        return sum((each.sum() for each in totals if each is not None), 0.0)

    def peaks_eur(self, volume_kw: np.ndarray) -> np.ndarray:
        paid_eur = np.zeros(len(volume_kw))
        for tariff, share in self.capacity:
            paid_eur[tariff.account] += tariff.cost_eur((volume_kw * -self.market.side)[tariff.account] * share)
        return paid_eur

    def optimised(self) -> tuple[Matching | None, Outcome]:
        market, model, context = self.market, ProblemBuilder(), self.context
        with context.stage("build", 0.15, f"Building the model of {len(self.step):,} possible trades"):
            flows = [
                fleet.add_to(model, burning_pays=np.zeros(market.horizon.steps, dtype=bool)) for fleet in self.fleets
            ]
            least_kw = np.minimum(market.least_kw, self.most_kw)
            wanted = model.variables(least_kw, self.most_kw)
            volume = wanted - model.miss(Wish.LOAD, least_kw, -1, weight=1, demand=least_kw)
            # Trades get room beyond their reach, so that no bound of theirs takes a part of the price.
            room_kw = self.most_kw.ravel() + 1
            traded = model.variables(0, np.minimum(room_kw[self.seller_at], room_kw[self.buyer_at]), timed=False)
            supplier = model.variables(0, (self.most_kw + 1) * (self.has_supplier & (self.most_kw > 0)))
            model.equal("position", self.with_peers_kw(traded) + supplier, volume)
            if self.fleets:
                self._add_assets(model, self.assets_kw(flows), volume)
            # What is missed is settled first, so the cost can only act on the part that is not.
            cost = self.cost_eur(wanted, traded, supplier, flows, model) + self._peaks_eur(model, volume)
            ties = {
                "least squares of the trades": (traded**2).sum(),
                "device terms": self.term(Term.DEVICE, flows, model),
                "least activity": self.term(Term.ACTIVITY, flows, model) + supplier.sum(),
            }
            goals = [Goal(name, model.objective(total)) for name, total in {"cost": cost, **ties}.items()]
            problem = model.problem(goals[:1], goals[1:])
        with context.stage("solve", 0.2, f"Optimising {model.column_count:,} variables"):
            outcome = optimise(problem, context)
        if (x := outcome.x) is None or outcome.optimum is None:
            return None, outcome
        traded_kw, supplier_kw = traded.value(x).round(9), cleaned(supplier, x)
        traded_kw[traded_kw < 1e-6] = 0
        values = (
            None if outcome.duals is None else -market.side * outcome.duals[model.equations["position"]] / self.hours
        )
        solved = [fleet.flows_at(each, x) for fleet, each in zip(self.fleets, flows, strict=True)]
        return Matching(traded_kw, supplier_kw, self.with_peers_kw(traded_kw) + supplier_kw, solved, values), outcome

    def _add_assets(self, model: ProblemBuilder, assets_kw: Expression, volume: Expression) -> None:
        """Power that the assets cannot help taking or giving may find no counterpart. That gives way last."""
        over_kw = (np.maximum(self.assets_max_kw, 0) + self.most_kw) * self.typed
        under_kw = (np.maximum(-self.assets_min_kw, 0) + self.most_kw) * self.typed
        over, under = (model.miss(Wish.CONTRACT_LIMIT, each, -1, weight=1, demand=each) for each in (over_kw, under_kw))
        model.equal("assets", assets_kw, volume * self.market.side + over - under, self.typed)

    def _peaks_eur(self, model: Builder, volume: Expression) -> Amount:
        if not self.capacity:
            return 0.0
        peers = np.array([tariff.account for tariff, _ in self.capacity])
        part = np.array([[share] for _, share in self.capacity]) * (self.market.side[peers] < 0)
        billed = [tariff for tariff, _ in self.capacity]
        return modelled_peaks_eur(model, billed, volume[peers] * part, self.most_kw[peers] * part, np.full((1, 1), -1))

    def without_trades(self) -> Matching:
        """Each peer alone: its assets by simple rules, or else its least volume, with its supplier if it has one."""
        flows: list[Flows] = []
        for fleet in self.fleets:
            flows.append(fleet.within_operating_rules(fleet.by_simple_rules(self.assets_kw(flows))))
        wanted_kw = np.where(self.typed, self.assets_kw(flows) * self.market.side, self.market.least_kw)
        supplier_kw = np.clip(wanted_kw, 0, self.most_kw) * self.has_supplier
        return Matching(np.zeros(len(self.step)), supplier_kw, supplier_kw, flows)
