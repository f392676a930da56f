"""A battery. Its limits and its charge apply to its baseline plus its activation, so nothing is sold twice."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from commonwatt.contracts.fields import Efficiency, Fraction, fault
from commonwatt.contracts.series import Values
from commonwatt.errors import Rejected
from commonwatt.storage import put_kwh, taken_kwh
from commonwatt_services.flex_selection.assets.fleet import Asset, Cost, Costs, Fleet, Power, Store

#: A measured charge drifts from the one that a baseline was planned on, but not by more than this.
_DRIFT = 0.05


class Battery(Asset):
    type: Literal["bess"]
    capacity_kwh: Power
    power_kw: Power
    efficiency: Efficiency = 1.0
    """Each way."""
    soc_init: Fraction
    soc_min: Fraction = 0.0
    soc_max: Fraction = 1.0
    degradation_eur_per_kwh: Cost = 0.0
    baseline_kw: Values | None = None
    """What it is to do anyway: discharge is positive. What follows the request, up to a day, stays deliverable too."""

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        if self.soc_min > self.soc_max:
            raise fault(f"{self.soc_min:g} is above `soc_max`, {self.soc_max:g}. Lower it, or raise that.", ".soc_min")
        return self


class Batteries(Fleet[Battery]):
    asset_model, sign = Battery, 1

    def _prepare(self) -> None:
        power_kw, count = self.field("power_kw"), self.slots.count
        self._capacity_kwh, self._efficiency = self.field("capacity_kwh"), self.field("efficiency")
        self._degradation_eur_per_kwh = self.field("degradation_eur_per_kwh")
        self.baseline_kw = self.series("baseline_kw", -power_kw, power_kw)
        self.up_kw, self.down_kw = power_kw - self.baseline_kw, power_kw + self.baseline_kw
        later_kw = self.slots.beyond([asset.baseline_kw for asset in self.assets], -power_kw, power_kw)
        planned_kw = np.vstack([self.baseline_kw, later_kw])
        discharging: np.ndarray = taken_kwh(1.0, self._efficiency, self.slots.hours)
        charging: np.ndarray = put_kwh(1.0, self._efficiency, self.slots.hours)
        used_kwh = planned_kw * np.where(planned_kw > 0, discharging, charging)
        start = self.at_start("soc")
        self._soc = np.vstack([start, start - used_kwh.cumsum(axis=0) / self._capacity_kwh])
        for slot, at in np.argwhere(np.abs(self._soc[1 : count + 1] - 0.5) > 0.5 + _DRIFT)[:1]:
            raise Rejected(
                self.assets[at].path("baseline_kw"),
                f"By the end of the slot at {self.slots.time(slot)} it takes the charge to "
                f"{self._soc[slot + 1, at]:.0%}. Give a baseline that this battery can follow.",
            )
        is_up = self.slots.direction[:, None] > 0
        knee_kw = np.maximum(-self.slots.direction[:, None] * self.baseline_kw, 0)
        gain = np.where(is_up, discharging, charging)
        self.store = Store(
            retention=np.ones(len(start)),
            first_gain=np.where(knee_kw > 0, np.where(is_up, charging, discharging), gain),
            knee_kw=knee_kw,
            second_gain=gain,
            most_drawn=(self._soc[1:] - self.field("soc_min")) * self._capacity_kwh,
            most_restored=(self.field("soc_max") - self._soc[1:]) * self._capacity_kwh,
        )

    def costs(self, slots: slice, direction: np.ndarray, drawn: np.ndarray) -> Costs:
        round_trip = self._efficiency**2
        refill, resale = self.slots.refill_eur_per_kwh[slots, None], self.slots.resale_eur_per_kwh[slots, None]
        return {
            "energy": -direction * self.slots.price_eur_per_kwh[slots, None],
            "opportunity": np.where(direction > 0, refill / round_trip, -resale * round_trip),
            "degradation": self._degradation_eur_per_kwh,
        }

    def states(self, drawn: np.ndarray) -> dict[str, np.ndarray]:
        return {"soc": np.clip(self._soc[: len(drawn)] - drawn / self._capacity_kwh, 0, 1)}
