"""The water heater: a store of heat that only charges, and that the taps empty.

heat = kept * previous + hours * (cop * power - draw)
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from commonwatt.community.assets.fields import Direction
from commonwatt.community.assets.fleet import Flows
from commonwatt.community.assets.forecast import Profile, planned_kw, scenarios
from commonwatt.community.assets.storage import Level, Stores
from commonwatt.community.assets.storage_fields import Cycling, Store
from commonwatt.contracts.envelope import Shortfall
from commonwatt.contracts.fields import NonNegative, Positive
from commonwatt.contracts.series import Series


class WaterHeater(Store):
    type: Literal["water_heater"]
    p_max_kw: NonNegative
    """Electric."""
    cop: Annotated[Positive, Field(ge=0.01, le=20)] = 1.0
    """The kWh of heat that one kWh of electricity gives."""
    draw_kw: Profile
    """The heat that leaves through the taps."""

    refused_fields = {
        "charge_efficiency": "A water heater has `cop` in its place. Use that.",
        **dict.fromkeys(
            ("max_cycles", "cycles_so_far", "wear_eur_per_kwh"), "A water heater has no cycles. Leave this field out."
        ),
    }

    def cycling(self) -> Cycling:
        return Cycling(self.cop)

    def profiles(self) -> list[Series]:
        return scenarios(self.draw_kw)


class WaterHeaters(Stores[WaterHeater]):
    directions = ("consumption",)
    use_limit = "draw_kw"

    def read_kind(self) -> None:
        for row, (heater, each) in enumerate(zip(self.assets, self.placed, strict=True)):
            self.used_kwh[row] = planned_kw(heater.draw_kw, self.horizon, 100 - each.risk_percent) * self.hours

    def rating_kw(self, asset: WaterHeater, direction: Direction) -> float:
        return asset.p_max_kw if direction == "consumption" else 0.0

    def own_levels(self) -> Iterator[Level]:
        """It ends no lower than it began, as far as heating all the time would get it."""
        most_kwh = self.initial_kwh[:, 0]
        for gain_kwh in (self.stored_kwh(self.take_max, 0.0) - self.used_kwh).T:
            most_kwh = np.clip(self.kept[:, 0] * most_kwh + gain_kwh, 0, self.ceiling_kwh[:, 0])
        for level in super().own_levels():
            yield replace(level, kwh=min(level.kwh, most_kwh[level.row])) if level.limit == "soc_init" else level

    def unsteered_kw(self) -> np.ndarray:
        return self._by_thermostat().take_kw

    def by_simple_rules(self, surplus_kw: np.ndarray) -> Flows:
        return self._by_thermostat()

    def _by_thermostat(self) -> Flows:
        """It makes up each draw at once, and heats ahead of one that it could not serve otherwise."""
        level_kwh = np.maximum(self.least_energy_kwh(), self.initial_kwh)
        return self.following(np.zeros(self.shape), level_kwh + self.used_kwh)

    def shortfalls(self, flows: Flows) -> Iterator[Shortfall]:
        return (each for each in super().shortfalls(flows) if each.limit != "soc_init")
