"""The model of the meters: their balance, their limits and their bill."""

from functools import cached_property

import numpy as np

from commonwatt.community.assets.fleet import Amount, Flows, Wish
from commonwatt.community.capacity import modelled_peaks_eur
from commonwatt.solving.expression import Expression, sum_by
from commonwatt.solving.problem_builder import Exclusive, ProblemBuilder
from commonwatt_services.centralized_dispatch.dispatch.site import Site

#: Flows get this much room beyond their reach, so that a bound never hides a price from the balance's dual.
_HEADROOM_KW = 1.0


class ExchangeModel:
    """Offers the same amounts as `Plan`, so that one formula gives an objective and its value."""

    offtake_kw: Expression
    injection_kw: Expression
    bill_eur: Expression

    def __init__(self, site: Site, flows: list[Flows], model: ProblemBuilder) -> None:
        self.site, self.flows, self.model = site, flows, model
        self.group = np.arange(site.layout.meter_count)[:, None]
        self.offtake_max, self.injection_max = np.maximum(site.net_max_kw, 0), np.maximum(-site.net_min_kw, 0)
        self._bought_kw: Amount = None
        self._traded_kw: Amount = None
        self._injecting: Expression | None = None
        if site.offer is None and site.tariffs.all_equal and site.layout.accounts:
            self._add_netting()
        else:
            self._add_accounts()
        model.equal("meter balance", self.offtake_kw - self.injection_kw, site.net_kw(flows))
        self._add_limits()
        self._add_capacity_tariffs()

    def _add_netting(self) -> None:
        """With equal prices, sharing is netting. Where it does not pay, the fee that counts is the whole spread."""
        tariffs = self.site.tariffs
        supply, resale = tariffs.supply[0], tariffs.resale[0]
        fee = np.minimum(tariffs.fee_eur_per_kwh, supply - resale)
        self.offtake_kw = self.model.variables(0, _roomy(self.offtake_max), self.group)
        self.injection_kw = self.model.variables(0, _roomy(self.injection_max), self.group)
        per_hour = (self.offtake_kw * fee).sum() + (self.import_kw * (supply - fee) - self.export_kw * resale).sum()
        self.bill_eur = per_hour * self.site.hours
        self.reselling_pays = np.broadcast_to(supply < resale, self.offtake_max.shape)

    def _add_accounts(self) -> None:
        """Each account buys from its supplier or receives from the community, and sells or gives likewise."""
        site, model, tariffs, offer = self.site, self.model, self.site.tariffs, self.site.offer
        fee, group, meters = tariffs.fee_eur_per_kwh, tariffs.meter[:, None], site.layout.meter_count
        offtake_max, injection_max = _roomy(tariffs.split(self.offtake_max)), _roomy(tariffs.split(self.injection_max))
        if offer is None:
            cheapest = np.where(injection_max > 0, tariffs.resale, np.inf).min(axis=0, initial=np.inf) + fee
            dearest = np.where(offtake_max > 0, tariffs.supply, -np.inf).max(axis=0, initial=-np.inf) - fee
            receives, gives = tariffs.supply > cheapest, tariffs.resale < dearest
        else:
            receives, gives = offer.supply_max_kw > 0, offer.resale_max_kw > 0
            cheapest, dearest = np.where(receives, offer.supply + fee, np.inf), np.where(gives, offer.resale, -np.inf)
        bought, sold = model.variables(0, offtake_max, group), model.variables(0, injection_max, group)
        received = model.variables(0, offtake_max * receives, group)
        given = model.variables(0, injection_max * gives, group)
        self.offtake_kw = sum_by(tariffs.meter, meters, bought + received)
        self.injection_kw = sum_by(tariffs.meter, meters, sold + given)
        if len(tariffs.meter) > meters:
            later = np.append(False, tariffs.meter[1:] == tariffs.meter[:-1])[:, None]
            model.equal("share of offtake", bought + received, self.offtake_kw[tariffs.meter] * tariffs.share, later)
            model.equal("share of injection", sold + given, self.injection_kw[tariffs.meter] * tariffs.share, later)

        self.received_kw, self.given_kw = received.sum(axis=0), given.sum(axis=0)
        per_hour = (bought * tariffs.supply - sold * tariffs.resale).sum() + self.received_kw.sum() * fee
        if offer is None:
            model.equal("shared energy", self.received_kw, self.given_kw)
        else:
            model.at_most("supply from the community", self.received_kw, offer.supply_max_kw)
            model.at_most("sales to the community", self.given_kw, offer.resale_max_kw)
            per_hour += (self.received_kw * offer.supply - self.given_kw * offer.resale).sum()
            self._bought_kw, self._traded_kw = bought.sum(axis=0), self.received_kw + self.given_kw
        self.bill_eur = per_hour * site.hours

        starts = np.searchsorted(tariffs.meter, np.arange(meters))
        lowest_supply, highest_resale = (
            np.minimum.reduceat(tariffs.supply, starts),
            np.maximum.reduceat(tariffs.resale, starts),
        )
        self.reselling_pays = (lowest_supply < np.maximum(highest_resale, dearest)) | (cheapest < highest_resale)
        if offer is not None:
            self.reselling_pays |= cheapest < dearest

    @cached_property
    def _grid_kw(self) -> tuple[Expression, Expression]:
        imported = self.model.variables(0, self.offtake_max.sum(axis=0) + _HEADROOM_KW)
        exported = self.model.variables(0, self.injection_max.sum(axis=0) + _HEADROOM_KW)
        self.model.equal("community balance", imported - exported, (self.offtake_kw - self.injection_kw).sum(axis=0))
        return imported, exported

    @property
    def import_kw(self) -> Expression:
        return self._grid_kw[0]

    @property
    def export_kw(self) -> Expression:
        return self._grid_kw[1]

    @cached_property
    def net_exchange_kw(self) -> Expression:
        """One variable per step, so that it can be squared."""
        net_kw = self.model.variables(-self.injection_max.sum(axis=0) - 1, self.offtake_max.sum(axis=0) + 1)
        self.model.equal("net exchange", net_kw, self.import_kw - self.export_kw)
        return net_kw

    @property
    def grid_supply_kw(self) -> Amount:
        return self.import_kw if self._bought_kw is None else self._bought_kw

    @property
    def cleared_kw(self) -> Amount:
        return self.offtake_kw.sum(axis=0) - self.import_kw if self._traded_kw is None else self._traded_kw

    def _add_limits(self) -> None:
        layout = self.site.layout
        for field, flow_kw, reach_kw, side in (
            ("max_power_consumed_kw", self.offtake_kw, self.offtake_max, 0),
            ("max_power_injected_kw", self.injection_kw, self.injection_max, 1),
        ):
            limit_kw = np.full((layout.meter_count, 1), np.inf)
            for account in layout.accounts:
                if not account.is_managers and (limit := getattr(account.contract, field)) is not None:
                    limit_kw[account.meter] = min(limit, limit_kw[account.meter, 0])
            self._limit(f"meter's {field}", flow_kw, reach_kw, limit_kw, self.group)
            limit = getattr(layout.manager, field, None)
            if limit is not None and (reach_kw.sum(axis=0) > limit).any():
                self._limit(f"manager's {field}", self._grid_kw[side], reach_kw.sum(axis=0), limit, -1)

    def _limit(self, name: str, flow_kw: Expression, reach_kw: np.ndarray, limit_kw: Amount, group: Amount) -> None:
        if (binding := reach_kw > limit_kw).any():
            over = self.model.miss(
                Wish.CONTRACT_LIMIT, reach_kw - limit_kw, group, weight=self.site.hours, demand=limit_kw
            )
            self.model.at_most(name, flow_kw - over, limit_kw, binding)

    def _add_capacity_tariffs(self) -> None:
        tariffs = self.site.tariffs
        for of_accounts in (True, False):
            billed = [each for each in tariffs.capacity if (each.account is not None) == of_accounts]
            if not billed:
                continue
            if of_accounts:
                accounts = np.array([each.account for each in billed])
                meters, share = tariffs.meter[accounts], tariffs.share[accounts]
                flow_kw, reach_kw = self.offtake_kw[meters] * share, self.offtake_max[meters] * share
            else:
                meters = np.array([-1])
                flow_kw, reach_kw = self.import_kw[None], self.offtake_max.sum(axis=0)[None]
            self.bill_eur += modelled_peaks_eur(self.model, billed, flow_kw, reach_kw, meters[:, None])

    def forbid_reselling(self, *, everywhere: bool) -> None:
        """One meter never imports and exports at once. That is only stated where doing so could gain something.

        Left to itself, the relaxation would pass energy straight through such a meter. So each step is split into a
        part `injecting` and the rest, and the injection is held to what the devices can give within that part. This
        is the convex hull of the two cases.
        """
        site, model = self.site, self.model
        both = (self.reselling_pays | everywhere) & (self.offtake_max > 0) & (self.injection_max > 0)
        if not both.any():
            return
        first_row = model.row_count
        self._injecting = injecting = model.variables(0, 1.0 * both, self.group)
        most_kw = injecting * -site.net_min_kw
        for fleet, flows in zip(site.fleets, self.flows, strict=True):
            part, applies = injecting[fleet.meters], both[fleet.meters]
            take_room, give_room = (
                (fleet.take_max - fleet.take_min) * applies,
                (fleet.give_max - fleet.give_min) * applies,
            )
            if fleet.stays_at_most:  # a looser row, which is exact while nothing is shed or curtailed, and much smaller
                lost_kw = part * take_room - (fleet.take_max - flows.take_kw)
            else:
                taken_kw = flows.take_kw - fleet.take_max + part * take_room
                withheld_kw = part * give_room - (flows.give_kw - fleet.give_min)
                lost_kw = model.positive_part("taken while injecting", taken_kw, take_room, fleet.group)
                lost_kw += model.positive_part("withheld while injecting", withheld_kw, give_room, fleet.group)
            most_kw -= site.at_meters(fleet, lost_kw)
        model.at_most("injection within reach", self.injection_kw, most_kw, both)
        rows = np.arange(first_row, model.row_count)
        exclusive = Exclusive(
            self.offtake_kw, self.offtake_max * both, self.injection_kw, self.injection_max * both, both, rows
        )
        model.exclusives.insert(0, exclusive)

    def prices_at_meters(self, x: np.ndarray, duals: np.ndarray) -> np.ndarray:
        """What one more kWh of load behind each meter would cost."""
        equations = self.model.equations
        per_kw = duals[equations["meter balance"]]
        if self._injecting is not None:
            per_kw = per_kw - duals[equations["injection within reach"]] * self._injecting.value(x)
        return per_kw / self.site.hours


def _roomy(most_kw: np.ndarray) -> np.ndarray:
    return np.where(most_kw > 0, most_kw + _HEADROOM_KW, 0.0)
