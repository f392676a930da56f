"""A charging site. It goes up by charging less now, and buys that energy later."""

from typing import Literal

import numpy as np

from commonwatt.contracts.fields import Efficiency
from commonwatt.contracts.series import Values
from commonwatt_services.flex_selection.assets.fleet import Asset, Costs, Fleet


class ChargingSite(Asset):
    type: Literal["ev"]
    baseline_kw: Values
    """The forecast of its charging."""
    charge_efficiency: Efficiency = 1.0


class ChargingSites(Fleet[ChargingSite]):
    asset_model, sign = ChargingSite, -1

    def _prepare(self) -> None:
        self.up_kw = self.baseline_kw = self.series("baseline_kw", 0)
        self.down_kw, self._efficiency = np.zeros(self.up_kw.shape), self.field("charge_efficiency")

    def costs(self, slots: slice, direction: np.ndarray, drawn: np.ndarray) -> Costs:
        return {
            "energy": -self.slots.price_eur_per_kwh[slots, None],
            "opportunity": self.slots.refill_eur_per_kwh[slots, None] / self._efficiency,
        }
