"""The result of `market-selection`.

Each list of numbers has one for each of `times`. Values are against the baseline.
"""

from commonwatt.contracts.envelope import Result
from commonwatt.contracts.fields import Output
from commonwatt_services.market_selection.hindsight import UPPER_BOUND, PreviousDay


class Exclusion(Output):
    market_id: str
    reason: str


class Alone(Output):
    market_id: str
    value_eur: float
    previous_day: PreviousDay | None


class Schedule(Output):
    asset_id: str
    power_kw: list[float]
    """Its output. Charging and consumption are negative."""
    states: dict[str, list[float]]
    """A storage's `stored_kwh` at each step's end, or whether a generator `runs`."""


class Bid(Output):
    market_id: str
    asset_id: str
    power_kw: list[float]
    """A reserve held, or energy sold against the baseline. Energy bought is negative."""


class Period(Output):
    """A day, or the days of a month where a tariff bills its peak."""

    first_day: str
    days: int
    value_eur: float


class Mix(Output):
    markets: list[str]
    """Those that it uses, the best paying first."""
    value_eur: float
    previous_day: PreviousDay | None
    earnings_eur: dict[str, float]
    """By market."""
    other_costs_eur: float
    """Wear, fees, fuel, starts, and losses at the supplier and on tariffs. The value is the earnings less this."""
    periods: list[Period]
    schedule: list[Schedule]
    bids: list[Bid]


class Valuation(Output):
    asset_id: str | None
    """Null for the portfolio."""
    excluded: list[Exclusion]
    alone: list[Alone]
    """The markets that it may enter, the best first."""
    best: Mix


class MarketsResult(Result):
    note: str = UPPER_BOUND
    times: list[str]
    step_minutes: float
    days_left_out: list[str]
    assets: list[Valuation]
    portfolio: Valuation
    """All assets pooled, so that their bids add up towards each minimum."""
