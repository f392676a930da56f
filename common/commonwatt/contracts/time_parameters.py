"""How a U2Demo request gives its horizon."""

from typing import Annotated

from pydantic import Field

from commonwatt.contracts.fields import Instant, Model, Positive
from commonwatt.contracts.horizon import Timing

_YEAR_HOURS = 366 * 24


class TimeParameters(Model):
    timestep_minutes: Annotated[Positive, Field(ge=1 / 60, le=_YEAR_HOURS * 60)] | None = None
    horizon_hours: Annotated[Positive, Field(le=100 * _YEAR_HOURS)] | None = None
    scheduling_time: Instant | None = None
    """The horizon starts at the first profile stamp from this time on."""

    def timing(self, field: str, start: int | None = None, end: int | None = None) -> Timing:
        """`field` is where a fault is reported if the request has no time parameters."""
        return Timing(
            self.path() or field,
            None if self.timestep_minutes is None else round(self.timestep_minutes * 60),
            self.scheduling_time,
            start,
            None if self.horizon_hours is None else round(self.horizon_hours * 3600),
            end,
        )
