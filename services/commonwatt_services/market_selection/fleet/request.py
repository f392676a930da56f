"""The request: prices, the fleet as profiles or as charging sessions, and the strategies' constants."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field, PlainValidator, WithJsonSchema, field_validator

from commonwatt.contracts.envelope import Request
from commonwatt.contracts.fields import Fraction, Id, Model, NonNegative, Number, fault
from commonwatt.contracts.series import History
from commonwatt.errors import shown

MAX_SESSIONS = 200_000
MAX_SHARES = 20
MAX_DRAWS = 1_000_000

Strategy = Literal["day_ahead", "day_ahead_limited", "day_ahead_afrr"]
Hour = Annotated[int, Field(strict=True, ge=0, le=23)]
Hours = Annotated[NonNegative, Field(le=25)]
Power = Annotated[Number, Field(ge=0.1, le=10_000)]


def _read_moment(value: object) -> datetime:
    try:
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(value.strip().upper())  # type: ignore[attr-defined]
    except (AttributeError, TypeError, ValueError):
        raise fault(f"{shown(value)} is not a time. Write it like 2026-06-01T14:00:00+02:00.") from None
    if not 1971 <= moment.year <= 2189:
        raise fault(f"{shown(value)} lies outside the years 1971 to 2189. Check its year.")
    return moment


#: Unlike an `Instant`, it may be a time that the clock skips or shows twice, as chargers do record such times.
Moment = Annotated[datetime, PlainValidator(_read_moment), WithJsonSchema({"type": "string", "format": "date-time"})]


class Session(Model):
    """One stay of one vehicle at a charger."""

    id: Id | None = None
    """How the result names it. Its place in the list by default."""
    plug_in: Moment
    plug_out: Moment | None = None
    energy_kwh: Annotated[Number, Field(ge=-1e6, le=1e6)] | None
    """Null if the charger recorded none."""
    power_kw: Power | None = None
    """The most that it can draw. `charger_kw` by default."""


class FleetRequest(Request):
    prices_eur_per_mwh: History
    imbalance_prices_eur_per_mwh: History | None = None
    """Paid at night when the reserve is not activated. The day-ahead prices by default, with a warning."""
    consumption_kwh: History | None = None
    """What the fleet took in each step."""
    available_kwh: History | None = None
    """The most that it could have taken in each step."""

    sessions: Annotated[list[Session], Field(min_length=1, max_length=MAX_SESSIONS)] | None = None
    """In place of the two profiles."""
    charger_kw: Power = 7.4
    """Of a session without `power_kw`."""
    max_plausible_kw: Power = 350
    """A session whose mean power is higher is taken to have a wrong plug-out time."""
    sessions_timezone: str | None = None
    """The clock of the sessions' times. `timezone` by default."""
    sessions_shift_weeks: Annotated[int, Field(strict=True, ge=-5_000, le=5_000)] | None = None
    """Moves every session. By default, sessions that all lie outside the prices are moved by whole years."""

    shares: Annotated[list[Annotated[Fraction, Field(gt=0)]], Field(min_length=1, max_length=MAX_SHARES)] = [1.0]
    """Of the available energy."""
    strategies: Annotated[list[Strategy], Field(min_length=1, max_length=3)] | None = None
    """By default all three, and without imbalance prices the first two."""
    day_start_hour: Hour = 6
    """Each day keeps its energy, from this hour to the same on the next."""
    night_start_hour: Hour = 18
    day_full_power_hours: Hours = 4
    night_full_power_hours: Hours = 4
    afrr_price_factor: Annotated[Number, Field(ge=-100, le=100)] = 0.2
    """Activated energy costs this times the day-ahead price."""
    activation_probability: Fraction = 0.5
    activation_minutes: Annotated[int, Field(strict=True, ge=1, le=1500)] = 60
    """Each block of this length is activated or not, as a whole. A block lasts one step at least."""
    draws: Annotated[int, Field(strict=True, ge=1, le=MAX_DRAWS)] = 10_000
    seed: Annotated[int, Field(strict=True, ge=0, lt=2**63)] = 42
    percentiles: Annotated[list[Annotated[NonNegative, Field(le=100)]], Field(min_length=1, max_length=101)] = [
        5,
        25,
        50,
        75,
        95,
    ]

    @field_validator("sessions", mode="before")
    @classmethod
    def _not_a_file(cls, value: object) -> object:
        if isinstance(value, dict) and "file" in value:
            raise fault("Only the command line reads a `file`. Give a list of {plug_in, plug_out, energy_kwh} here.")
        return value

    @property
    def chosen_strategies(self) -> list[Strategy]:
        every: list[Strategy] = ["day_ahead", "day_ahead_limited", "day_ahead_afrr"]
        return self.strategies or every[: 2 if self.imbalance_prices_eur_per_mwh is None else 3]

    @property
    def rows(self) -> list[tuple[Strategy, float]]:
        return [(strategy, share) for strategy in self.chosen_strategies for share in self.shares]
