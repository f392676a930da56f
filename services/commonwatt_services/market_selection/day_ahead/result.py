"""The result of `day-ahead-value`. Every value is against the uncontrolled baseline."""

from commonwatt.contracts.envelope import Result
from commonwatt.contracts.fields import Output
from commonwatt_services.market_selection.hindsight import UPPER_BOUND, PreviousDay


class Schedule(Output):
    value_eur: float
    """At the day's own prices."""
    window_start: str
    power_mw: list[float]
    """For each step of the day: the discharge of storage, the consumption of a load, or else the output."""


class DayValue(Schedule):
    date: str
    start: str
    """Of its first step."""
    activated: bool
    """Whether it is the best day of its period, and so counts in the total."""
    cycles: float | None
    """Of storage."""
    starts: int | None
    """Of a generator."""
    previous_day: Schedule | None
    """The plan made on the prices of the day before. Null if that day is not among `days`."""


class Sampling(Output):
    dates: list[str]
    total_eur: float
    yearly_eur: float
    error_eur: float
    """Its total less the exact one."""
    relative_error: float | None
    """As a share of the exact total. Null if that is 0."""


class DayAheadResult(Result):
    total_eur: float
    yearly_eur: float
    """The mean per period x 365 days, 52 weeks, 12 months or 1 year."""
    previous_day: PreviousDay | None
    """Over the activated days."""
    note: str = UPPER_BOUND
    mean_daily_cycles: float | None
    """Of storage, over the activated days."""
    sampling: Sampling | None
    step_minutes: float
    days: list[DayValue]
    days_left_out: list[str]
