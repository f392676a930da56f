"""The result: one row for each strategy and share."""

from typing import Literal

from commonwatt.contracts.envelope import Result
from commonwatt.contracts.fields import Output
from commonwatt_services.market_selection.fleet.request import Strategy
from commonwatt_services.market_selection.hindsight import PreviousDay

Oddity = Literal[
    "no_energy",
    "no_plug_out",
    "no_duration",
    "implausible_power",
    "above_power",
    "skipped_time",
    "doubled_time",
    "repeated",
]


class Schedule(Output):
    start: str
    step_minutes: float
    values: list[float | None]
    """Null on a day that has no plan."""


class PreviousDayPlan(PreviousDay):
    """Its values are savings."""

    schedule_kwh: Schedule
    marginal_prices_eur_per_mwh: list[float]
    """For each day with a day before it, at the prices on which it was planned."""


class UndeliveredDay(Output):
    date: str
    energy_kwh: float


class Draws(Output):
    count: int
    mean_cost_eur: float
    cost_percentiles_eur: dict[str, float]
    """By names like `p5`."""
    saving_percentiles_eur: dict[str, float]


class Row(Output):
    strategy: Strategy
    share: float
    cost_eur: float
    """With `undelivered_cost_eur`. Where it is random, this is the exact expectation."""
    saving_eur: float
    relative_saving: float | None
    """A part of the original cost. Null unless that is above 0."""
    yearly_saving_eur: float
    """The mean day's, times 365."""
    previous_day: PreviousDayPlan | None
    undelivered_kwh: float
    undelivered_cost_eur: float
    """Energy that does not fit is charged at its day's highest price."""
    undelivered_days: list[UndeliveredDay]
    draws: Draws | None
    mean_day_kw: list[float]
    """From `day_start_hour` on."""
    daily_savings_eur: list[float]
    """One for each of `dates`."""
    marginal_prices_eur_per_mwh: list[float]
    """The day-ahead cost of each day's last energy. It proves the plan the cheapest."""
    schedule_kwh: Schedule


class OddSessions(Output):
    kind: Oddity
    ids: list[str]
    energy_kwh: float


class FleetResult(Result):
    note: str
    original_cost_eur: float
    energy_kwh: float
    results: list[Row]
    dates: list[str]
    """On which each valued day starts."""
    days_left_out: list[str]
    original_mean_day_kw: list[float]
    available_mean_day_kw: list[float]
    odd_sessions: list[OddSessions]
    sessions_shift_weeks: int | None
    """Null with profiles."""
