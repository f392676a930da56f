"""The request's `weather`: the user's series or generated ones, on steps of 15 minutes."""

from dataclasses import dataclass
from datetime import UTC, tzinfo
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from commonwatt.contracts.fields import Instant, Model, fault
from commonwatt.contracts.horizon import Horizon
from commonwatt.contracts.local_time import clock_seconds
from commonwatt.contracts.series import Values
from commonwatt.contracts.stamps import stamp_text
from commonwatt.errors import Note, Rejected
from commonwatt_services.dso_flexibility.simulation.physics import STEP_SECONDS, STEPS_PER_DAY

MAX_DAYS = 1100
Seed = Annotated[int, Field(strict=True, ge=0, lt=2**32)]


class WeatherPart(Model):
    """Give both series, or `generated` with `start` and `days`."""

    temperature_c: Values | None = None
    """Outdoors."""
    irradiance_w_per_m2: Values | None = None
    """Global, on the horizontal."""
    generated: Annotated[bool, Field(strict=True)] = False
    """Made-up weather, like that of the lowlands south of the Alps."""
    seed: Seed = 0
    start: Instant | None = None
    """By default the first quarter-hour that both series cover."""
    days: Annotated[int, Field(strict=True, ge=1, le=MAX_DAYS)] | None = None
    """Of 24 hours. By default as far as both series go."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        for name in ("temperature_c", "irradiance_w_per_m2"):
            if self.generated and getattr(self, name) is not None:
                raise fault("Generated weather takes no series. Remove it, or remove `generated`.", f".{name}")
            if not self.generated and getattr(self, name) is None:
                raise fault("This series is missing. Give it, or `generated: true` for made-up weather.", f".{name}")
        return self


@dataclass(frozen=True, eq=False)
class Weather:
    """One value per step of 15 minutes. The horizon's zone sets the occupants' clock."""

    horizon: Horizon
    temperature_c: np.ndarray
    irradiance_w_per_m2: np.ndarray
    generated: bool = False

    @cached_property
    def _clock_minutes(self) -> np.ndarray:
        return clock_seconds(self.horizon.step_starts, self.horizon.zone) // 60

    @cached_property
    def minute_of_day(self) -> np.ndarray:
        return self._clock_minutes % 1440

    @cached_property
    def day_of_week(self) -> np.ndarray:
        """Monday is 0."""
        return (self._clock_minutes // 1440 + 3) % 7

    @cached_property
    def weekly_mean_c(self) -> np.ndarray:
        """Over the 7 days before each step. The first day's mean stands in for the time before the series."""
        week = 7 * STEPS_PER_DAY
        padded = np.concatenate([[0.0], np.full(week, self.temperature_c[:STEPS_PER_DAY].mean()), self.temperature_c])
        sums = padded.cumsum()
        return (sums[week:-1] - sums[: -week - 1]) / week


def read_weather(part: WeatherPart, zone: tzinfo = UTC) -> Weather:
    """Raises `Rejected` for a gap, which it names, and for values that no weather has."""
    stamped = [each for each in (part.temperature_c, part.irradiance_w_per_m2) if each is not None and each.end]
    for name in ("start", "days"):
        if not stamped and getattr(part, name) is None:
            raise Rejected(part.path(name), f"No series says when the weather runs. Give `{name}`.")
    start = part.start
    if start is None:
        start = -(-max(each.start or 0 for each in stamped) // STEP_SECONDS) * STEP_SECONDS
    if start % STEP_SECONDS:
        raise Rejected(part.path("start"), f"{stamp_text(start)} is not on a quarter-hour. Move it to one.")
    steps = part.days * STEPS_PER_DAY if part.days else (min(each.end or 0 for each in stamped) - start) // STEP_SECONDS
    if not 1 <= steps <= MAX_DAYS * STEPS_PER_DAY:
        raise Rejected(
            part.path(),
            f"From {stamp_text(start)} the series share {max(steps, 0) / STEPS_PER_DAY:g} days. "
            f"Give both for the same period, of {MAX_DAYS:,} days at most, or set `start` and `days`.",
        )
    horizon = Horizon(start, STEP_SECONDS, steps, zone=zone)
    if part.temperature_c is None or part.irradiance_w_per_m2 is None:
        return generated_weather(horizon, part.seed)
    temperature_c, irradiance = horizon.mean(part.temperature_c), horizon.mean(part.irradiance_w_per_m2)
    for name, values, low, high, unit in (
        ("temperature_c", temperature_c, -60, 60, "°C"),
        ("irradiance_w_per_m2", irradiance, -20, 1500, "W/m²"),
    ):
        if len(outside := np.flatnonzero((values < low) | (values > high))):
            raise Rejected(
                part.path(name),
                f"{values[outside[0]]:g} at {stamp_text(horizon.step_starts[outside[0]])} lies outside {low} to "
                f"{high} {unit}. Check the unit, and that no such number stands for a missing value.",
            )
    return Weather(horizon, temperature_c, np.maximum(irradiance, 0.0))


def warn_of_utc(timezone: str | None, what_else: str, warnings: list[Note]) -> None:
    if timezone is None and not any(note.path == "timezone" for note in warnings):
        message = f"Showers, night setbacks and {what_else} follow the clock of UTC. Give the buildings' `timezone`."
        warnings.append(Note("timezone", message))


def generated_weather(horizon: Horizon, seed: int = 0) -> Weather:
    """Seasons, days and spells of some days at 46° N, 9° E. An instant's weather does not depend on the horizon."""
    days = (horizon.step_starts + STEP_SECONDS / 2) / 86_400
    random = np.random.default_rng(seed)

    def spells(shortest_days: float, longest_days: float) -> np.ndarray:
        periods, phases = np.geomspace(shortest_days, longest_days, 12), random.random(12)
        return np.sin(2 * np.pi * (days[:, None] / periods + phases)).sum(axis=1) / np.sqrt(6)

    season, solar_day = 2 * np.pi * days / 365.2422, 2 * np.pi * (days + 9 / 360)
    declination, latitude = -0.409 * np.cos(season + 0.17), np.radians(46)
    height = np.sin(latitude) * np.sin(declination) - np.cos(latitude) * np.cos(declination) * np.cos(solar_day)
    clearness = 0.62 + 0.38 * np.tanh(spells(1.3, 11))
    temperature_c = 11.5 - 9.5 * np.cos(season - 0.27) + 2.4 * spells(2.7, 37) - 5 * clearness * np.cos(solar_day - 0.7)
    irradiance = 1000 * clearness * np.maximum(height, 0) ** 1.15
    return Weather(horizon, temperature_c.round(2), irradiance.round(1), generated=True)
