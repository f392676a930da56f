"""The network as plain data: the heat that the RC model misses, from the clock and the weather."""

from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Self
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import Field, model_validator

from commonwatt.contracts.fields import Flag, Model, NonNegative, Number, fault
from commonwatt.errors import shown

INPUTS = 7


@dataclass(frozen=True)
class Weather:
    """Means over even steps, from `start` in seconds since 1970."""

    start: int
    step_seconds: int
    outdoor_c: np.ndarray
    irradiance_w_per_m2: np.ndarray | None = None

    @property
    def sun_kw_per_m2(self) -> np.ndarray:
        return np.zeros(len(self.outdoor_c)) if self.irradiance_w_per_m2 is None else self.irradiance_w_per_m2 / 1000


def inputs_of(weather: Weather, timezone: str) -> np.ndarray:
    """A row for each step: two harmonics of the local hour, the weekend, the outdoor temperature and the sun."""
    zone = ZoneInfo(timezone)
    middles = weather.start + weather.step_seconds * (np.arange(len(weather.outdoor_c)) + 0.5)
    moments = [datetime.fromtimestamp(middle, zone) for middle in middles.tolist()]
    angle = np.array([each.hour + each.minute / 60 for each in moments]) * np.pi / 12
    clock = [wave(harmonic * angle) for harmonic in (1, 2) for wave in (np.sin, np.cos)]
    weekend = [each.weekday() >= 5 for each in moments]
    return np.column_stack([*clock, weekend, weather.outdoor_c / 10, weather.sun_kw_per_m2 * 3])


class Layer(Model):
    weights: list[list[Number]]
    """A row for each input, and a column for each output."""
    biases: Annotated[list[Number], Field(min_length=1, max_length=256)]


class Network(Model):
    """Dense layers with tanh between them. It never sees the power or the indoor temperature."""

    timezone: str
    uses_irradiance: Flag
    lowest_inputs: Annotated[list[Number], Field(min_length=INPUTS, max_length=INPUTS)]
    highest_inputs: Annotated[list[Number], Field(min_length=INPUTS, max_length=INPUTS)]
    """Inputs are held within what the training saw."""
    layers: Annotated[list[Layer], Field(min_length=1, max_length=8)]
    scale_kw: NonNegative

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        try:
            ZoneInfo(self.timezone)
        except (KeyError, ValueError, OSError):
            raise fault(f"{shown(self.timezone)} is no time zone. Give an IANA name.", ".timezone") from None
        rows = INPUTS
        for at, layer in enumerate(self.layers):
            columns = 1 if at == len(self.layers) - 1 else len(layer.biases)
            if len(layer.weights) != rows or any(len(row) != columns for row in [*layer.weights, layer.biases]):
                message = f"This layer needs {rows} rows of {columns} weights. Use the model as it was stored."
                raise fault(message, f".layers[{at}]")
            rows = columns
        return self

    def gains_kw(self, weather: Weather) -> np.ndarray:
        signal = np.clip(inputs_of(weather, self.timezone), self.lowest_inputs, self.highest_inputs)
        for at, layer in enumerate(self.layers):
            signal = (np.tanh(signal) if at else signal) @ np.array(layer.weights) + layer.biases
        return np.asarray(signal[:, 0] * self.scale_kw)
