"""The result of `ripple-control`."""

from typing import Literal

from commonwatt.contracts.envelope import Result
from commonwatt.contracts.fields import Output
from commonwatt.contracts.series import Rows
from commonwatt_services.dso_flexibility.ripple.planning import Verdict

Decision = Literal["sent", "no_spare_time", "no_saving", "refused", "out_of_time"]


class Block(Output):
    off_at: str
    on_at: str


class SimulatedTrial(Output):
    blocks: list[Block]
    verdict: Verdict
    saving_eur: float
    change_kw: Rows
    """The group's simulated power, less that without a signal."""
    added_cold_kelvin_hours: float
    """In the building that loses most, like the next."""
    added_cold_water_litres: float


class GroupResult(Output):
    id: str
    devices: list[str]
    nominal_kw: float
    running_hours: float
    """What its neediest device must run in 24 hours of the day's weather."""
    candidate_signals: int
    """All that keep its rules, the empty one included."""
    allowed_signals: int
    """Those that also leave enough running time."""
    decision: Decision
    blocks: list[Block]
    force_off: Rows
    """The signal to send: 1 is off."""
    power_before_kw: Rows
    power_after_kw: Rows
    saving_eur: float
    """As the oracle predicts it, on top of the earlier groups' signals."""
    withheld_kwh: float
    """What it would have used during the blocks."""
    rebound_kw: float
    """The most that it takes above its power without a signal."""
    rebound_kwh: float
    """What it makes up outside the blocks, by midnight."""
    trials: list[SimulatedTrial]
    """The signals tried in the simulator, in order. Only one that passed is sent."""


class DayCost(Output):
    peak_kw: float
    energy_eur: float
    peak_eur: float
    """For what the day adds to the month's peak."""
    deferred_eur: float
    """For the energy that is pushed past midnight."""
    total_eur: float


class RippleResult(Result):
    candidate_signals: int
    """The signals that keep `rules` on this day, the empty one included."""
    groups: list[GroupResult]
    """In the order of planning."""
    load_before_kw: Rows
    """The forecast without control."""
    load_after_kw: Rows
    before: DayCost
    after: DayCost
    saving_eur: float
    """As the oracle predicts it."""
    simulated_saving_eur: float | None
    """Null without the check in the simulator."""
    month_peak_before_kw: float
    """As given, or from the history."""
    month_peak_kw: float
    """With this day's predicted peak."""
    peak_margin_kw: float
    """As given, or from the history. It steers the choice, and is in no cost or saving but a trial's."""
    max_load_kw: float | None
    """The limit that the rebounds keep to, as given or by default."""
    generated_fleet: bool
    generated_weather: bool
