"""A PV plant. It goes down by curtailing, and loses what that energy would have earned."""

from typing import Literal

import numpy as np

from commonwatt.contracts.series import Prices, Values
from commonwatt_services.flex_selection.assets.fleet import Asset, Costs, Fleet


class PvPlant(Asset):
    type: Literal["pv"]
    baseline_kw: Values
    """The forecast of its output."""
    feed_in_eur_per_kwh: Prices | None = None
    """By default the request's price."""


class PvPlants(Fleet[PvPlant]):
    asset_model, sign = PvPlant, 1

    def _prepare(self) -> None:
        self.down_kw = self.baseline_kw = self.series("baseline_kw", 0)
        self.up_kw = np.zeros(self.down_kw.shape)
        given = self.slots.prices([asset.feed_in_eur_per_kwh for asset in self.assets])
        self._feed_in_eur_per_kwh = np.where(np.isnan(given), self.slots.price_eur_per_kwh[:, None], given)

    def costs(self, slots: slice, direction: np.ndarray, drawn: np.ndarray) -> Costs:
        return {"opportunity": self._feed_in_eur_per_kwh[slots]}
