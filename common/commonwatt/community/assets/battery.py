"""The stationary battery."""

from typing import Literal

import numpy as np

from commonwatt.community.assets.fleet import Amount, Flows, Term
from commonwatt.community.assets.storage import Stores
from commonwatt.community.assets.storage_fields import Storage
from commonwatt.errors import Rejected
from commonwatt.solving.builder import Builder
from commonwatt.solving.expression import sum_by


class Battery(Storage):
    type: Literal["battery_storage"]


class Batteries(Stores[Battery]):
    def read_kind(self) -> None:
        for battery in self.assets:
            if battery.p_max_kw is not None:
                continue
            half = battery.storage_capacity / 2
            if (battery.p_min_kw or 0) > half:
                raise Rejected(
                    battery.path("p_max_kw"),
                    f"It is missing, and `p_min_kw` is above its default of {half:g}. Give it.",
                )
            self.context.warn(battery.path("p_max_kw"), f"It is missing, so it is taken as {half:g} kW. Give it.")

    def by_simple_rules(self, surplus_kw: np.ndarray) -> Flows:
        """It follows its meter's surplus, and keeps its target within reach, so that the bills compare fairly."""
        size_kwh = self.capacity_kwh * ~self.pinned[:, :1]
        part = size_kwh / np.maximum(sum_by(self.meters, len(surplus_kw), size_kwh)[self.meters], 1e-9)
        return self.following(surplus_kw[self.meters] * part, self.least_energy_kwh())

    def term(self, term: Term, flows: Flows, model: Builder) -> Amount | None:
        if term is Term.BATTERY_CHARGE_KWH:
            return (flows.take_kw * self.hours).sum(axis=1)
        return super().term(term, flows, model)
