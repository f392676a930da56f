"""A request as arrays on one time grid."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from commonwatt.community.assets import fleets_of
from commonwatt.community.assets.fleet import Amount, Fleet, Flows, Term, net_offtake_kw
from commonwatt.community.assets.flexible import added
from commonwatt.community.assets.forecast import unsigned_kw
from commonwatt.community.bills import Tariffs
from commonwatt.community.members import CommunityContract
from commonwatt.context import Context
from commonwatt.contracts.horizon import Horizon
from commonwatt.solving.builder import Builder
from commonwatt.solving.expression import sum_by
from commonwatt_services.centralized_dispatch.dispatch.requests import DispatchRequest, HouseholdRequest
from commonwatt_services.centralized_dispatch.dispatch.steadiness import PreviousPlan

#: No retail price comes near it, so a higher one is probably per MWh.
_SUSPECT_EUR_PER_KWH = 10.0


@dataclass(frozen=True)
class Offer:
    """What the community offers one household, per step."""

    supply: np.ndarray
    resale: np.ndarray
    supply_max_kw: np.ndarray
    resale_max_kw: np.ndarray

    @classmethod
    def of(cls, contract: CommunityContract | None, horizon: Horizon) -> "Offer":
        if contract is None:
            return cls(*np.zeros((4, horizon.steps)))
        limits = (contract.max_supply_community, contract.max_offtake_community)
        return cls(
            horizon.mean(contract.supply_prices),
            horizon.mean(contract.resale_prices),
            *(np.full(horizon.steps, np.inf) if limit is None else unsigned_kw(limit, horizon) for limit in limits),
        )


class Site:
    def __init__(self, request: DispatchRequest, context: Context) -> None:
        frame = request.frame()
        context.warnings += frame.warnings
        self.request, self.layout, self.horizon = request, frame.layout, frame.horizon
        self.hours, self.applied_steps = self.horizon.step_hours, frame.applied_steps
        self.fleets: list[Fleet[Any]] = fleets_of(self.layout.placed, self.horizon, context)
        self.previous = [PreviousPlan(fleet) for fleet in self.fleets]
        self.tariffs = Tariffs(self.layout, self.horizon, request.sharing_fee_eur_per_kwh or 0.0)
        #: A household trades with its community on these terms. In a community the meters share instead.
        self.offer = (
            Offer.of(request.community_contract, self.horizon) if isinstance(request, HouseholdRequest) else None
        )

        self.measured_kw = np.zeros((self.layout.meter_count, self.horizon.steps))
        for each in self.layout.measured:
            self.measured_kw[each.meter] = self.horizon.power_kw(each.net_offtake)
        self.net_max_kw = self.net_kw([Flows(fleet.take_max, fleet.give_min) for fleet in self.fleets])
        self.net_min_kw = self.net_kw([Flows(fleet.take_min, fleet.give_max) for fleet in self.fleets])

        for row in np.flatnonzero(np.abs(self.tariffs.supply).max(axis=1) > _SUSPECT_EUR_PER_KWH)[:1]:
            context.warn(
                self.layout.accounts[row].contract.supplier.path("supply_prices"),
                f"A price of {np.abs(self.tariffs.supply[row]).max():g} is read as EUR per kWh. Check its unit.",
            )

    def at_meters(self, fleet: Fleet[Any], per_asset: Amount) -> Amount:
        return sum_by(fleet.meters, self.layout.meter_count, per_asset)

    def net_kw(self, flows: list[Flows]) -> Amount:
        """Each meter's offtake less its injection."""
        return net_offtake_kw(self.fleets, flows, self.measured_kw)

    def term(self, term: Term, flows: list[Flows], model: Builder, weight_by_meter: np.ndarray | None = None) -> Amount:
        """The total of a term over all assets."""
        total = 0.0
        for fleet, previous, each in zip(self.fleets, self.previous, flows, strict=True):
            per_asset, price = fleet.term(term, each, model), self.request.replan_cost_eur_per_kwh
            if term is Term.PRICED_EUR and price and (moved_kwh := previous.moved_kwh(each, model)) is not None:
                per_asset = added(per_asset, moved_kwh * price)
            if per_asset is not None:
                total += (per_asset if weight_by_meter is None else per_asset * weight_by_meter[fleet.meters]).sum()
        return total
