"""A load that takes the same energy within its window, in the cheapest steps."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from commonwatt.context import Context
from commonwatt_services.market_selection.day_ahead.assets.asset import Asset, Plans, Size, Windows, check_order
from commonwatt_services.market_selection.days import Days


class Load(Asset):
    type: Literal["load"]
    min_mw: Size = 0.0
    baseline_mw: Size
    """What it takes in every step when nobody controls it."""
    max_mw: Size

    power_name = "Consumption"

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        check_order(self.min_mw, self.baseline_mw, self.max_mw)
        return self

    def uncontrolled_mw(self, days: Days) -> np.ndarray:
        return np.full(days.grid.steps, self.baseline_mw)

    def plan(self, windows: Windows, context: Context) -> Plans:
        prices = windows.prices_eur_per_mwh
        steps, room_mw = prices.shape[-1], self.max_mw - self.min_mw
        by_rank_mw = np.clip(steps * (self.baseline_mw - self.min_mw) - room_mw * np.arange(steps), 0, room_mw)
        power_mw = np.empty(prices.shape)
        np.put_along_axis(power_mw, prices.argsort(kind="stable"), self.min_mw + by_rank_mw, axis=-1)
        return Plans(power_mw)

    def value_eur(self, windows: Windows, power_mw: np.ndarray) -> np.ndarray:
        saved = windows.prices_eur_per_mwh * (self.baseline_mw - power_mw)
        return np.asarray(saved.sum(axis=-1) * windows.step_hours)
