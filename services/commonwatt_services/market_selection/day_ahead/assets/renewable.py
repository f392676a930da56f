"""Wind or sun, curtailed where the price and the subsidy together are negative."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from commonwatt.context import Context
from commonwatt.contracts.fields import Number
from commonwatt.contracts.series import History, Series
from commonwatt.errors import Note, Rejected
from commonwatt_services.market_selection.day_ahead.assets.asset import Asset, Plans, Size, Windows
from commonwatt_services.market_selection.days import Days


class Renewable(Asset):
    type: Literal["renewable"]
    capacity_mw: Size
    load_factors: History
    """Its output as a share of its capacity, from 0 to 1."""
    subsidy_eur_per_mwh: Annotated[Number, Field(ge=-1e9, le=1e9)] = 0.0
    """Paid on what it produces, also at negative prices."""

    power_name = "Output"

    def series(self) -> list[Series]:
        return [self.load_factors]

    def check(self, warnings: list[Note]) -> None:
        factors = self.load_factors.values
        if len(outside := factors[(factors < 0) | (factors > 1)]):
            worst = outside[np.abs(outside).argmax()]
            remedy = "If they are in per cent, divide them by 100." if worst > 1 else "Give 0 where it has no output."
            raise Rejected(self.path("load_factors"), f"{worst:g} is not a share from 0 to 1. {remedy}")

    def uncontrolled_mw(self, days: Days) -> np.ndarray:
        return self.capacity_mw * days.values(self.load_factors)

    def plan(self, windows: Windows, context: Context) -> Plans:
        return Plans(np.where(windows.prices_eur_per_mwh + self.subsidy_eur_per_mwh < 0, 0.0, windows.baseline_mw))

    def value_eur(self, windows: Windows, power_mw: np.ndarray) -> np.ndarray:
        earned = (windows.prices_eur_per_mwh + self.subsidy_eur_per_mwh) * (power_mw - windows.baseline_mw)
        return np.asarray(earned.sum(axis=-1) * windows.step_hours)

    def promise(self, prices_eur_per_mwh: np.ndarray) -> float:
        return float(np.maximum(-prices_eur_per_mwh, 0).sum())

    def sample(self, promises: np.ndarray) -> tuple[np.ndarray, float]:
        """The days with a negative price, each for itself."""
        return np.flatnonzero(promises > 0), 1.0
