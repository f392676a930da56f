"""The request of `day-ahead-value`."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from commonwatt.contracts.envelope import Request
from commonwatt.contracts.fields import Flag, Positive, fault
from commonwatt.contracts.series import History
from commonwatt_services.market_selection.day_ahead.assets import AnyAsset

Frequency = Literal["daily", "weekly", "monthly", "yearly"]


class DayAheadRequest(Request):
    prices_eur_per_mwh: History
    """A day with a gap is left out, and named."""
    asset: AnyAsset
    window_hours: Annotated[Positive, Field(le=24)] | None = None
    """The asset leaves its baseline in one window a day, placed where it earns most. The whole day by default."""
    frequency: Frequency = "daily"
    """It is used on the best day of each such period."""
    sampling: Flag = False
    """Also gives the estimate from a sample of the days, and its error."""

    refused_fields = {"series_unit": "Here each field's name gives its unit. Remove this field."}

    @field_validator("window_hours")
    @classmethod
    def _in_whole_steps(cls, hours: float | None) -> float | None:
        if hours is not None and (hours < 0.08 or abs(hours * 12 - round(hours * 12)) > 0.05):
            raise fault(f"{hours:g} hours are not a multiple of 5 minutes. Give one, such as 0.25 or 4.")
        return hours
