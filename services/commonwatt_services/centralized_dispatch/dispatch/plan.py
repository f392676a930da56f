"""A plan in numbers: each asset's power, and all that follows from it by plain arithmetic."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from commonwatt.community.assets.fleet import SMALLEST_SHORTFALL, Fleet, Flows, Term, shortfall
from commonwatt.community.members import Contract
from commonwatt.contracts.envelope import Shortfall
from commonwatt.solving.builder import Builder
from commonwatt.solving.expression import sum_by
from commonwatt_services.centralized_dispatch.dispatch.results import CostParts
from commonwatt_services.centralized_dispatch.dispatch.site import Site


@dataclass(frozen=True)
class Plan:
    site: Site
    flows: list[Flows]
    #: What a household chose to buy from its community and to sell to it.
    trades_kw: tuple[np.ndarray, np.ndarray] | None = None
    extra_load_kw: np.ndarray | float = 0.0

    @classmethod
    def by_simple_rules(cls, site: Site) -> "Plan":
        flows: list[Flows] = []
        for fleet in site.fleets:
            flows.append(fleet.by_simple_rules(-site.net_kw(flows)))
        return cls(site, flows)

    def within_operating_rules(self) -> "Plan":
        return Plan(self.site, [fleet.within_operating_rules(each) for fleet, each in self.by_fleet()])

    def by_fleet(self) -> Iterator[tuple[Fleet[Any], Flows]]:
        return zip(self.site.fleets, self.flows, strict=True)

    @cached_property
    def net_kw(self) -> np.ndarray:
        return self.site.net_kw(self.flows) + self.extra_load_kw

    @property
    def offtake_kw(self) -> np.ndarray:
        return np.maximum(self.net_kw, 0)

    @property
    def injection_kw(self) -> np.ndarray:
        return np.maximum(-self.net_kw, 0)

    @property
    def net_exchange_kw(self) -> np.ndarray:
        return self.net_kw.sum(axis=0)

    @property
    def import_kw(self) -> np.ndarray:
        return np.maximum(self.net_exchange_kw, 0)

    @property
    def export_kw(self) -> np.ndarray:
        return np.maximum(-self.net_exchange_kw, 0)

    @cached_property
    def community_kw(self) -> tuple[np.ndarray, np.ndarray]:
        """What the meters receive from the community, and what they give to it."""
        tariffs, offer = self.site.tariffs, self.site.offer
        if offer is None:
            shared_kw = tariffs.shared_kw(self.net_kw)
            return shared_kw, shared_kw
        offtake_kw, injection_kw = tariffs.split(self.offtake_kw), tariffs.split(self.injection_kw)
        received_kw, given_kw = self.trades_kw or (
            (offtake_kw * (tariffs.supply > offer.supply + tariffs.fee_eur_per_kwh)).sum(axis=0),
            (injection_kw * (tariffs.resale < offer.resale)).sum(axis=0),
        )
        return (
            np.min([received_kw, offtake_kw.sum(axis=0), offer.supply_max_kw], axis=0),
            np.min([given_kw, injection_kw.sum(axis=0), offer.resale_max_kw], axis=0),
        )

    @property
    def grid_supply_kw(self) -> np.ndarray:
        return self.import_kw if self.site.offer is None else self.offtake_kw.sum(axis=0) - self.community_kw[0]

    @property
    def cleared_kw(self) -> np.ndarray:
        return self.offtake_kw.sum(axis=0) - self.import_kw if self.site.offer is None else np.add(*self.community_kw)

    def energy_and_fee_eur(self) -> np.ndarray:
        """Both, for each step."""
        site, (received_kw, given_kw) = self.site, self.community_kw
        energy_eur = site.tariffs.energy_eur(self.net_kw, received_kw, given_kw)
        if site.offer is not None:
            energy_eur += (received_kw * site.offer.supply - given_kw * site.offer.resale) * site.hours
        return np.array([energy_eur, received_kw * site.hours * site.tariffs.fee_eur_per_kwh])

    @cached_property
    def cost_parts(self) -> CostParts:
        site, (energy_eur, fee_eur) = self.site, self.energy_and_fee_eur().sum(axis=1)
        return CostParts(
            energy_eur=energy_eur,
            capacity_eur=site.tariffs.capacity_eur(self.net_kw),
            sharing_fee_eur=fee_eur,
            production_eur=site.term(Term.PRODUCTION_EUR, self.flows, Builder()),
        )

    @property
    def bill_eur(self) -> float:
        return self.cost_parts.energy_eur + self.cost_parts.capacity_eur + self.cost_parts.sharing_fee_eur

    @property
    def cost_without_sharing_eur(self) -> float:
        production_eur = float(self.site.term(Term.PRODUCTION_EUR, self.flows, Builder()))
        return (
            float(self.site.tariffs.energy_eur(self.net_kw).sum())
            + self.site.tariffs.capacity_eur(self.net_kw)
            + production_eur
        )

    @property
    def mean_indoor_temp(self) -> float | None:
        rooms = [each.state for fleet, each in self.by_fleet() if fleet.state_quantity == "indoor_temp"]
        return round(float(np.mean(np.vstack(rooms))), 6) if rooms else None

    def self_consumption_and_sufficiency(self) -> tuple[float | None, float | None]:
        """A store's losses and its gain in charge count as consumption."""
        measured_kw = self.site.measured_kw
        produced, consumed = np.maximum(-measured_kw, 0).sum(), np.maximum(measured_kw, 0).sum()
        for fleet, each in self.by_fleet():
            consumed += np.maximum((each.take_kw - each.give_kw).sum(axis=1), 0).sum()
            produced += each.give_kw.sum() if fleet.directions == ("production",) else 0.0
        return _part_kept(produced, self.export_kw.sum()), _part_kept(consumed, self.import_kw.sum())

    def household_flows_kw(self) -> tuple[np.ndarray, np.ndarray]:
        """Each household's offtake and injection. Those behind one meter split its flow by what each adds to it."""
        layout, households = self.site.layout, self.site.layout.household_count
        measured = [each for each in layout.measured if each.household is not None]
        keys = [[each.household + households * each.meter for each in fleet.placed] for fleet in self.site.fleets]
        keys.append([each.household + households * each.meter for each in measured if each.household is not None])
        powers_kw = [each.take_kw - each.give_kw for each in self.flows]
        powers_kw.append(self.site.measured_kw[[each.meter for each in measured]])
        parts, part_of = np.unique(np.concatenate(keys).astype(np.intp), return_inverse=True)
        net_kw, (meters, owners) = sum_by(part_of, len(parts), np.vstack(powers_kw)), np.divmod(parts, households)

        def split(meter_kw: np.ndarray, part_kw: np.ndarray) -> np.ndarray:
            together_kw = sum_by(meters, layout.meter_count, part_kw)
            return sum_by(owners, households, part_kw * (meter_kw / np.maximum(together_kw, 1e-12))[meters])

        return split(self.offtake_kw, np.maximum(net_kw, 0)), split(self.injection_kw, np.maximum(-net_kw, 0))

    def asset_shortfalls(self) -> Iterator[Shortfall]:
        return (each for fleet, flows in self.by_fleet() for each in fleet.shortfalls(flows))

    def shortfalls(self) -> list[Shortfall]:
        layout = self.site.layout
        bound = [(each.contract, self.net_kw[each.meter]) for each in layout.accounts if not each.is_managers]
        bound += [(layout.manager, self.net_exchange_kw)] if layout.manager else []
        return [
            *(each for contract, net_kw in bound for each in self._excesses(contract, net_kw)),
            *self.asset_shortfalls(),
        ]

    def _excesses(self, contract: Contract, net_kw: np.ndarray) -> Iterator[Shortfall]:
        for field, flow_kw in (("max_power_consumed_kw", net_kw), ("max_power_injected_kw", -net_kw)):
            if (limit_kw := getattr(contract, field)) is not None:
                for step in np.flatnonzero(flow_kw > limit_kw + SMALLEST_SHORTFALL):
                    yield shortfall(
                        contract.id, field, self.site.horizon.step_starts[step], flow_kw[step] - limit_kw, "kW"
                    )


def _part_kept(whole: float, exchanged: float) -> float | None:
    return round(max(0.0, 1 - float(exchanged / whole)), 6) if whole > 1e-6 else None
