"""The request of `thermal-model`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from commonwatt.contracts.envelope import Request
from commonwatt.contracts.fields import Flag, Model, fault
from commonwatt_services.household_operation.thermal.readings import Log


class Logs(Model):
    """Each has its own times, which may be uneven and have gaps."""

    indoor_c: Log
    outdoor_c: Log
    heating_kw: Log | None = None
    """The power from each reading to the next."""
    heating_meter_kwh: Log | None = None
    """A meter's running total, in place of `heating_kw`."""
    irradiance_w_per_m2: Log | None = None
    """From each reading to the next. A model learnt with it needs it to predict."""

    @model_validator(mode="after")
    def _one_heating_log(self) -> Self:
        if (self.heating_kw is None) == (self.heating_meter_kwh is None):
            raise fault("Give one of `heating_kw` and `heating_meter_kwh`.", ".heating_kw")
        return self

    @property
    def heating_path(self) -> str:
        return self.path("heating_kw" if self.heating_kw else "heating_meter_kwh")


class ThermalRequest(Request):
    logs: Logs
    is_heat_pump: Flag = False
    """The power is a heat pump's electricity, so learn how much more heat it gives in milder weather."""
    step_minutes: Literal[15, 30, 60] = 60
    """Of the fit. The model predicts at any step."""
    longest_gap_minutes: Annotated[float, Field(strict=True, ge=1, le=1440)] = 90
    """Readings further apart have a gap between them. The outdoor temperature is allowed 180 at least."""
    test_share: Annotated[float, Field(strict=True, ge=0.1, le=0.5)] = 0.25
    """The last part of the usable time, which is only scored."""
    try_network: Flag = True
    seed: Annotated[int, Field(strict=True, ge=0, lt=2**32)] = 0
    """Of the network's first weights."""
