"""The fields that assets share."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from commonwatt.community.assets.availability import AvailabilityEntries
from commonwatt.community.assets.forecast import Profile, scenarios
from commonwatt.community.members import Meter
from commonwatt.contracts.fields import Flag, Id, Model, NonNegative, Number, fault
from commonwatt.contracts.horizon import Horizon
from commonwatt.contracts.series import Series, Values

Direction = Literal["production", "consumption"]

#: The least power of an asset with run or rest times and no `p_min_kw`. Without one, "running" would mean nothing.
RUNNING_KW = 0.01


class Asset(Model):
    id: Id
    meter: Meter | None = None
    """The household's first meter by default."""
    p_min_kw: Number | None = None
    p_max_kw: NonNegative | None = None
    context: dict[str, Any] = {}
    """The sender's own data, which changes nothing."""

    #: Whether a negative `p_min_kw` has a meaning.
    two_way: ClassVar[bool] = False

    @model_validator(mode="after")
    def _power_range_fits(self) -> Self:
        if self.p_min_kw is not None and self.p_min_kw < 0 and not self.two_way:
            raise fault(f"{self.p_min_kw:g} is negative, but this asset runs one way. Give 0 or more.", ".p_min_kw")
        if self.p_min_kw is not None and self.p_max_kw is not None and self.p_min_kw > self.p_max_kw:
            raise fault(f"{self.p_min_kw:g} is above `p_max_kw`. Give {self.p_max_kw:g} or less.", ".p_min_kw")
        return self

    def own_meter(self) -> Meter | None:
        return self.meter

    def profiles(self) -> list[Series]:
        """The series of power, from which a horizon may be taken."""
        return []

    def conditions(self) -> list[Series]:
        """The series of weather and prices."""
        return []


@dataclass(frozen=True)
class OperatingRules:
    least_kw: float
    ramp_kw_per_step: float
    run_steps: int
    rest_steps: int


class FlexibleAsset(Asset):
    auto_control: Flag = True
    """False keeps the asset on its baseline."""
    ramp_rate_kw_per_step: NonNegative | None = None
    min_on_duration: NonNegative | None = None
    """Minutes."""
    min_off_duration: NonNegative | None = None
    """Minutes."""
    availability_flex: AvailabilityEntries | None = None

    refused_fields = dict.fromkeys(
        ("power_now_kw", "in_state_since", "cycles_so_far"),
        "A device's running state cannot be carried into a plan. Leave this field out.",
    )

    def parts(self) -> list["FlexibleAsset"]:
        """The devices whose limits all bind this asset."""
        return [self]

    def steered(self) -> bool:
        return all(part.auto_control for part in self.parts())

    def available(self, step_starts: np.ndarray, step_seconds: int) -> np.ndarray:
        available = np.ones(len(step_starts), dtype=bool)
        for part in self.parts():
            if part.availability_flex:
                available &= part.availability_flex.throughout(step_starts, step_seconds)
        return available

    def operating_rules(self, horizon: Horizon) -> OperatingRules:
        parts = self.parts()

        def steps(minutes: float) -> int:
            return min(horizon.steps, int(-(-minutes * 60 // horizon.step_seconds)))

        run_steps = steps(max(part.min_on_duration or 0 for part in parts))
        rest_steps = steps(max(part.min_off_duration or 0 for part in parts))
        least_kw = max(0.0, *(part.p_min_kw or 0.0 for part in parts))
        ramps = [part.ramp_rate_kw_per_step for part in parts if part.ramp_rate_kw_per_step is not None]
        timed = max(run_steps, rest_steps) > 1
        return OperatingRules(least_kw or RUNNING_KW * timed, min(ramps, default=np.inf), run_steps, rest_steps)


class ShiftableAsset(FlexibleAsset):
    """A consumer with a usual profile and a need for energy."""

    total_expected_energy_consumption: NonNegative | None = None
    """kWh over the horizon, at least."""
    baseline_forecast: Profile | None = None
    weight_flexible: NonNegative = 1.0
    """The weight of the squared distance from the baseline."""

    def profiles(self) -> list[Series]:
        return scenarios(self.baseline_forecast)


class GivenSchedule(Model):
    asset_id: Id
    direction: Direction
    schedule: Values


@dataclass(frozen=True)
class Placed:
    """An asset in its community."""

    asset: Any
    household: int
    meter: int
    #: The percentile of production to plan on. Consumption is planned on 100 less this.
    risk_percent: int
    #: What it must keep to, if anything.
    schedules: dict[Direction, Series]
