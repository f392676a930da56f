"""Heating or cooling. It goes up by doing less and down by doing more, within a comfort band.

T' = T + reversion x (outdoor - T) +/- effect x power / nominal power
"""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from commonwatt.contracts.fields import Fraction, Number, fault
from commonwatt.contracts.series import Values
from commonwatt_services.flex_selection.assets.fleet import (
    Asset,
    Cost,
    Costs,
    Fleet,
    PerHour,
    Power,
    SlotCount,
    Store,
    Switching,
)
from commonwatt_services.flex_selection.states import COLDEST_C, WARMEST_C, Temperature

_USUAL_LEAST_PART = 0.1


class Hvac(Asset):
    type: Literal["hvac"]
    mode: Literal["cooling", "heating"]
    power_kw: Power
    """Nominal, electrical."""
    baseline_kw: Values
    outdoor_temperature_c: Values
    temperature_init_c: Temperature
    temperature_min_c: Temperature
    temperature_max_c: Temperature
    reversion_per_slot: Fraction
    """The part of its distance to the outdoor temperature that the room loses in a slot."""
    effect_c_per_slot: Annotated[Number, Field(ge=1e-4, le=100)]
    """What a slot at nominal power does to the room."""
    min_on_slots: SlotCount = 0
    min_off_slots: SlotCount = 0
    starts_per_hour: PerHour | None = None
    min_power_kw: Power | None = None
    """Below it the unit is off. With a limit on switching it is a tenth of `power_kw` by default."""
    comfort_eur_per_kwh: Cost = 0.0
    """At the band's edge, for pushing the room further from its middle. It falls to 0 at the middle."""
    reward_factor: Fraction = 1.0
    """The part of that cost which is earned by pushing the room towards the middle."""
    soft_band_c: Annotated[Number, Field(ge=0, le=100)] = 0.5
    outside_band_eur_per_kwh: Cost = 0.0
    """Added for pushing the room away when it is more than `soft_band_c` from the middle."""

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        if self.temperature_min_c >= self.temperature_max_c:
            raise fault(
                f"{self.temperature_min_c:g} is not below `temperature_max_c`, {self.temperature_max_c:g}. Widen the "
                "band.",
                ".temperature_min_c",
            )
        if (self.min_power_kw or 0) > self.power_kw:
            raise fault(f"{self.min_power_kw:g} is above `power_kw`, {self.power_kw:g}. Lower it.", ".min_power_kw")
        return self


class HvacUnits(Fleet[Hvac]):
    asset_model, sign = Hvac, -1

    def _prepare(self) -> None:
        power_kw, reversion = self.field("power_kw"), self.field("reversion_per_slot")
        self.up_kw = self.baseline_kw = self.series("baseline_kw", 0, power_kw)
        self.down_kw = power_kw - self.baseline_kw
        self._warms = np.array([1 if asset.mode == "heating" else -1 for asset in self.assets])
        c_per_kw = self.field("effect_c_per_slot") / power_kw
        pull_c = reversion * self.series("outdoor_temperature_c", COLDEST_C, WARMEST_C)
        self._room_c = np.empty((self.slots.count + 1, len(power_kw)))
        self._room_c[0] = self.at_start("temperature_c")
        for slot, change_c in enumerate(pull_c + self._warms * c_per_kw * self.baseline_kw):
            self._room_c[slot + 1] = (1 - reversion) * self._room_c[slot] + change_c
        coldest_c, warmest_c = self.field("temperature_min_c"), self.field("temperature_max_c")
        self._middle_c, self._half_band_c = (coldest_c + warmest_c) / 2, (warmest_c - coldest_c) / 2
        lead_c, gain = self._warms * (self._room_c[1:] - self._middle_c), np.broadcast_to(c_per_kw, pull_c.shape)
        self.store = Store(1 - reversion, gain, 0 * gain, gain, self._half_band_c + lead_c, self._half_band_c - lead_c)
        on_slots, off_slots, starts = (
            self.field("min_on_slots"),
            self.field("min_off_slots"),
            self.field("starts_per_hour", np.inf),
        )
        is_timed = (on_slots > 1) | (off_slots > 1) | np.isfinite(starts)
        given_kw = self.field("min_power_kw")
        least_kw = np.where(given_kw > 0, given_kw, is_timed * _USUAL_LEAST_PART * power_kw)
        self.switching = Switching(self.baseline_kw, least_kw, on_slots, off_slots, starts)
        names = ("comfort_eur_per_kwh", "reward_factor", "soft_band_c", "outside_band_eur_per_kwh")
        self._comfort, self._reward, self._soft_band_c, self._outside = map(self.field, names)

    def costs(self, slots: slice, direction: np.ndarray, drawn: np.ndarray) -> Costs:
        off_middle_c = self._room_c[slots] - self._warms * drawn - self._middle_c
        away_c = -direction * self._warms * off_middle_c
        slope = self._comfort * np.where(away_c > 0, 1, self._reward) / self._half_band_c
        return {
            "energy": -direction * self.slots.price_eur_per_kwh[slots, None],
            "comfort": slope * away_c + self._outside * (away_c > self._soft_band_c + 1e-6),
        }

    def states(self, drawn: np.ndarray) -> dict[str, np.ndarray]:
        return {"temperature_c": self._room_c[: len(drawn)] - self._warms * drawn}
