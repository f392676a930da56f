"""The fields that assets share."""

from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, Required, Self

import numpy as np
from pydantic import model_validator, with_config
from typing_extensions import TypedDict

from commonwatt.community.assets.availability import AvailabilityEntries
from commonwatt.community.assets.forecast import Profile, scenarios
from commonwatt.community.assets.operating_rules import Motion, OperatingRules
from commonwatt.community.members import Meter
from commonwatt.contracts.fields import Flag, Id, Instant, Model, NonNegative, Number, fault
from commonwatt.contracts.horizon import Horizon
from commonwatt.contracts.series import Series, Values
from commonwatt.contracts.stamps import stamp_text
from commonwatt.errors import Rejected

Direction = Literal["production", "consumption"]

#: The least power of an asset with run or rest times and no `p_min_kw`. Without one, "running" would mean nothing.
RUNNING_KW = 0.01
#: A power up to this is rest.
RESTING_KW = 1e-4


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
    #: Whether its power, where no direction is named, is what it gives.
    produces: ClassVar[bool] = False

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


@with_config(use_attribute_docstrings=True)
class AssetState(TypedDict, total=False):
    """The fields that change in an asset of the next request."""

    id: Required[str]
    power_now_kw: float
    in_state_since: str
    soc_init: float
    cycles_so_far: float
    indoor_temp: float
    total_expected_energy_consumption: float
    """What is left of it."""
    started_at: str


class FlexibleAsset(Asset):
    auto_control: Flag = True
    """False keeps the asset on its baseline."""
    ramp_rate_kw_per_step: NonNegative | None = None
    min_on_duration: NonNegative | None = None
    """Minutes."""
    min_off_duration: NonNegative | None = None
    """Minutes."""
    availability_flex: AvailabilityEntries | None = None
    power_now_kw: Number | None = None
    """Just before the horizon. A store's is above 0 while it charges, and below 0 while it discharges."""
    in_state_since: Instant | None = None
    """When it last switched on or off. Without it, that was long ago."""

    @model_validator(mode="after")
    def _state_fits(self) -> Self:
        if self.power_now_kw is None and self.in_state_since is not None:
            raise fault("It is missing, although `in_state_since` is given. Give it, as 0 for off.", ".power_now_kw")
        if (self.power_now_kw or 0) < 0 and not self.two_way:
            raise fault(
                f"{self.power_now_kw:g} is negative, but this asset runs one way. Give 0 or more.", ".power_now_kw"
            )
        return self

    def parts(self) -> list["FlexibleAsset"]:
        """The devices whose limits all bind this asset."""
        return [self]

    def measured_part(self) -> "FlexibleAsset":
        """The first device whose running state is given."""
        return next((part for part in self.parts() if part.power_now_kw is not None), self)

    def runs_at(self, power_kw: float) -> bool:
        return abs(power_kw) > self.standby_kw()

    def standby_kw(self) -> float:
        """Up to half the least power is rest."""
        return max(RESTING_KW, *((part.p_min_kw or 0.0) / 2 for part in self.parts()))

    def steered(self) -> bool:
        return all(part.auto_control for part in self.parts())

    def available(self, step_starts: np.ndarray, step_seconds: int) -> np.ndarray:
        available = np.ones(len(step_starts), dtype=bool)
        for part in self.parts():
            if part.availability_flex:
                available &= part.availability_flex.throughout(step_starts, step_seconds)
        return available

    def operating_rules(self, horizon: Horizon) -> OperatingRules:
        parts, measured = self.parts(), self.measured_part()

        def steps(minutes: float, since: int = horizon.start) -> int:
            return min(horizon.steps, max(0, int(-((horizon.start - since - minutes * 60) // horizon.step_seconds))))

        run_minutes = max(part.min_on_duration or 0 for part in parts)
        rest_minutes = max(part.min_off_duration or 0 for part in parts)
        now, now_kw, since = Motion(None, False, 0), measured.power_now_kw, measured.in_state_since
        if since is not None and since > horizon.start + horizon.step_seconds:
            raise Rejected(
                measured.path("in_state_since"),
                f"{stamp_text(since)} lies after the horizon's start, {stamp_text(horizon.start)}. Give the time of "
                "the last switch, and check the device's clock.",
            )
        if now_kw is not None:
            minutes = run_minutes if self.runs_at(now_kw) else rest_minutes
            held_steps = steps(minutes, since) if minutes and since is not None else 0
            now = Motion(-now_kw if self.produces else now_kw, self.runs_at(now_kw), held_steps)
        run_steps, rest_steps = steps(run_minutes), steps(rest_minutes)
        least_kw = max(0.0, *(part.p_min_kw or 0.0 for part in parts))
        ramps = [part.ramp_rate_kw_per_step for part in parts if part.ramp_rate_kw_per_step is not None]
        timed = max(run_steps, rest_steps) > 1 or now.held_steps > 0
        return OperatingRules(least_kw or RUNNING_KW * timed, min(ramps, default=np.inf), run_steps, rest_steps, now)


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
    #: What the plan before this one had it do.
    previous: dict[Direction, Series] = field(default_factory=dict)
