"""Profiles of power: a plain series, or a forecast with scenarios."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from commonwatt.contracts.fields import Instant, Model, fault
from commonwatt.contracts.horizon import Horizon
from commonwatt.contracts.series import Series, Values
from commonwatt.contracts.stamps import stamp_text
from commonwatt.errors import Rejected


class Forecast(Model):
    forecast_type: Literal["deterministic", "stochastic"] | None = None
    forecast_date: Instant | None = None
    """A label."""
    forecast_values: Annotated[list[Values], Field(min_length=1)]
    """One series per scenario."""

    @model_validator(mode="after")
    def _one_if_deterministic(self) -> Self:
        if self.forecast_type == "deterministic" and len(self.forecast_values) > 1:
            raise fault(
                f"A deterministic forecast has one series, and this has {len(self.forecast_values)}. "
                "Keep one, or make `forecast_type` stochastic.",
                ".forecast_values",
            )
        return self


def _form(data: object) -> str:
    keys = data.keys() if isinstance(data, dict) else ()
    return (
        "<forecast>"
        if isinstance(data, Forecast) or any(str(key).startswith("forecast") for key in keys)
        else "<series>"
    )


Profile = Annotated[Annotated[Forecast, Tag("<forecast>")] | Annotated[Values, Tag("<series>")], Discriminator(_form)]


def scenarios(profile: Forecast | Series | None) -> list[Series]:
    if isinstance(profile, Forecast):
        return profile.forecast_values
    return [] if profile is None else [profile]


def planned_kw(profile: Forecast | Series, horizon: Horizon, percentile: float = 50) -> np.ndarray:
    """Each step's percentile over the scenarios."""
    powers = [unsigned_kw(series, horizon) for series in scenarios(profile)]
    return powers[0] if len(powers) == 1 else np.percentile(powers, percentile, axis=0)


def unsigned_kw(series: Series, horizon: Horizon) -> np.ndarray:
    power_kw = horizon.power_kw(series)
    if power_kw.min() < 0:
        step = int(power_kw.argmin())
        raise Rejected(
            series.path,
            f"The power is {power_kw[step]:g} kW at {stamp_text(horizon.step_starts[step])}. Give 0 or more: "
            "consumption and production are separate series.",
        )
    return power_kw
