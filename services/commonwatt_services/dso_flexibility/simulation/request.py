"""The request of `fleet-simulation`."""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from commonwatt.contracts.envelope import Request
from commonwatt.contracts.fields import Flag, Id, Instant, Model, fault
from commonwatt.contracts.series import Values
from commonwatt.contracts.stamps import stamp_text
from commonwatt.errors import shown
from commonwatt_services.dso_flexibility.simulation.fleet_part import MAX_BUILDINGS, FleetPart
from commonwatt_services.dso_flexibility.simulation.physics import STEP_SECONDS
from commonwatt_services.dso_flexibility.simulation.weather import WeatherPart

MAX_GROUPS = 100
MAX_BLOCKS = 10_000
#: Buildings times steps, in the table of each building's power.
MAX_BUILDING_VALUES = 120_000_000


def _on_the_clock(text: str) -> str:
    if not re.fullmatch(r"([01]?[0-9]|2[0-3]):(00|15|30|45)|24:00", text):
        raise fault(f"{shown(text)} is no quarter-hour of the clock. Write it like 17:45.")
    return text.zfill(5)


ClockTime = Annotated[str, AfterValidator(_on_the_clock)]


class DailyBlock(Model):
    """On the clock of `timezone`. It may pass midnight."""

    off_at: ClockTime
    on_at: ClockTime

    @model_validator(mode="after")
    def _has_a_length(self) -> Self:
        if self.on_at == self.off_at or (self.off_at, self.on_at) == ("24:00", "00:00"):
            raise fault(f"The block starts and ends at {self.on_at}. A whole day is 00:00 to 24:00.", ".on_at")
        return self


class DatedBlock(Model):
    off_at: Instant
    on_at: Instant

    @model_validator(mode="after")
    def _is_whole_steps(self) -> Self:
        for name in ("off_at", "on_at"):
            if getattr(self, name) % STEP_SECONDS:
                raise fault(f"{stamp_text(getattr(self, name))} is not on a quarter-hour. Move it to one.", f".{name}")
        if self.on_at <= self.off_at:
            raise fault(f"{stamp_text(self.on_at)} is not after `off_at`. Give a later time.", ".on_at")
        return self


class GroupPart(Model):
    """The group is off wherever `daily`, `blocks` or `force_off` says so."""

    id: Id
    """`heat_pumps`, `boilers`, a `group` of the buildings, or a new name for `devices`."""
    devices: Annotated[list[Id], Field(max_length=MAX_BUILDINGS)] = []
    """The ids of buildings that move to this group."""
    daily: Annotated[list[DailyBlock], Field(max_length=96)] = []
    blocks: Annotated[list[DatedBlock], Field(max_length=MAX_BLOCKS)] = []
    force_off: Values | None = None
    """1 is off and 0 is free, for every step of the weather."""


class SimulationRequest(Request):
    fleet: FleetPart
    weather: WeatherPart
    """Its period is the one that is simulated."""
    groups: Annotated[list[GroupPart], Field(max_length=MAX_GROUPS)] = []
    """The signals. A group that is not listed is never off."""
    substeps: Annotated[int, Field(strict=True, ge=3, le=30)] = 3
    """Of each quarter-hour. The equations advance by 5 minutes at 3, and by half of that at 6."""
    threads: Annotated[int, Field(strict=True, ge=1, le=64)] = 1
    """They do not change the result."""
    building_power: Flag = False
    """Whether to write each building's power in every step, as `building-power.parquet`."""
