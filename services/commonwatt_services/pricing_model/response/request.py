"""The tariff response request."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from commonwatt.contracts.envelope import Request
from commonwatt.contracts.fields import Id, Instant, Model, NonNegative, Number, Positive, fault
from commonwatt.contracts.series import History

MAX_METERS = 20_000
Group = Literal["tariff", "control"]
GROUPS: tuple[Group, Group] = ("tariff", "control")
ByLevelAndHour = Annotated[list[NonNegative], Field(min_length=48, max_length=48)]


class PeriodSums(Model):
    """A meter's readings in one period, added up. Lists have the 24 clock hours at the low price, then at the high."""

    energy_kwh: ByLevelAndHour
    hours: ByLevelAndHour
    """The time that those readings cover."""
    dead_hours: NonNegative = 0.0
    """The time in days whose readings never change. Those are in neither list."""
    peak_kw: NonNegative = 0.0
    """The highest reading."""


class TrialMeter(Model):
    id: Id
    group: Group
    offtake_kw: History | None = None
    """The readings, in steps of an hour or less. A null or a missing row is a gap."""
    sums: PeriodSums | None = None
    """In place of the readings, as `commonwatt tariff-request` writes them."""
    earlier_sums: PeriodSums | None = None

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if (self.offtake_kw is None) == (self.sums is None) or (self.earlier_sums and not self.sums):
            raise fault("A meter needs either `offtake_kw`, or `sums` with or without `earlier_sums`. Give one form.")
        return self


class Design(Request):
    """What decides where each reading is counted."""

    tariff: History
    """The tariff's price in each step, or 0 for low and 1 for high. A step without a value is left out."""
    high_above: Number | None = None
    """A step is high if its value is above this. Needed if the tariff has more than two values."""
    tariff_start: Instant | None = None
    """From when the tariff group was on the tariff. By default where `tariff` starts."""
    tariff_end: Instant | None = None
    """By default where `tariff` ends."""
    earlier_start: Instant | None = None
    """Asks for a difference in differences, against the readings from this time on."""
    earlier_end: Instant | None = None
    """By default `tariff_start`."""


class ResponseRequest(Design):
    meters: Annotated[list[TrialMeter], Field(min_length=2, max_length=MAX_METERS)]
    confidence: Annotated[Number, Field(ge=0.5, le=0.9999)] = 0.95
    relevant_effect_kw: Positive | None = None
    """The smallest effect that would matter. By default a tenth of the meters' mean power."""
    least_coverage: Annotated[Number, Field(gt=0, le=1)] = 0.8
    """The share of the low hours, and of the high, for which a meter needs readings."""
    outlier_factor: Annotated[Number, Field(ge=2)] = 10.0
    """A meter is left out if its mean or its peak is over so many times the median of all meters."""
    sums_version: Literal[1] = 1
    """The layout of `sums`."""
    sums_made_for: Id | None = None
    """A fingerprint of the tariff, the periods and the zone, so that sums are not used with other ones."""
