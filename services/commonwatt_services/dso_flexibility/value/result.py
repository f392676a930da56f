"""The result of `flexibility-value`. Power, energy and money are at the operator's scale."""

from commonwatt.contracts.envelope import Result
from commonwatt.contracts.fields import Output, WholePair
from commonwatt_services.dso_flexibility.value.matrix import ValueMatrix


class Avoided(Output):
    """Without control less with it, both from the simulator."""

    energy_cost_eur: float
    peak_cost_eur: float
    cost_eur: float
    energy_kwh: float
    co2_kg: float | None


class Month(Output):
    month: str
    """Like 2025-01."""
    days: int
    energy_cost_before_eur: float
    """Of the operator's whole load, like the peaks."""
    peak_before_kw: float
    peak_after_kw: float
    avoided: Avoided


class Comfort(Output):
    """Over the whole period, in the simulated buildings."""

    cold_kelvin_hours: float
    """The mean per heated building of how far and how long its rooms were over 1 K below their night setpoint."""
    lowest_room_c: float | None
    hot_water_missed_share: float
    """Of the heat that the taps asked for."""


class DeviceCost(Output):
    """Of the controlled devices alone, as if they were the whole load."""

    energy_eur: float
    peak_eur: float
    total_eur: float


class OracleCost(Output):
    """The same signals priced three ways, over the days that were planned."""

    simulated: DeviceCost
    day_ahead: DeviceCost
    """The oracle reads the simulator's past power."""
    closed_loop: DeviceCost
    """The oracle reads its own past predictions."""
    day_ahead_error: float | None
    """Of the total, as a part of the simulated one. Null where that is 0."""
    closed_loop_error: float | None


class UnplannedDay(Output):
    day: str
    reason: str


class Cell(Output):
    heat_pumps: int
    boilers: int
    avoided: Avoided
    months: list[Month]
    comfort_before: Comfort
    comfort_after: Comfort
    most_added_cold_kelvin_hours: float
    """In the building that loses most, like the next."""
    most_added_missed_hot_water_kwh: float
    oracle_cost: OracleCost
    signals_sent: int
    """One for each group and day with a block."""
    signals_refused: int
    """Tried in the simulator, and not sent."""
    unplanned_days: list[UnplannedDay]
    """They ran without a signal."""
    stopped_early: bool
    """At the time limit. The matrix leaves such a cell out."""


class FailedCell(Output):
    heat_pumps: int
    boilers: int
    reason: str


class GroupSignals(Output):
    id: str
    devices: list[str]
    blocks: list[WholePair]
    """Each block's first step and the step after its last, counted in quarter-hours from the period's start."""


class Power(Output):
    """Of the controlled devices, for each quarter-hour from `first_step` of the period."""

    first_step: int
    before_kw: list[float]
    after_kw: list[float]
    oracle_kw: list[float | None]
    """As predicted the day before. Null on a day that was not planned, like the next."""
    closed_loop_kw: list[float | None]


class ValueResult(Result):
    matrix: ValueMatrix
    cells: list[Cell]
    """Those with a device, row by row. The last is the largest, and the next three fields are its own."""
    groups: list[GroupSignals]
    best_day: str
    """The day on which the energy cost and the day's peak, at a day's share of its price, fell most."""
    power: Power
    """On that day, or with `include_power` on all."""
    failed_cells: list[FailedCell]
    scale: int
    generated_fleet: bool
    generated_weather: bool
    rough_oracle: bool
    """None was given, so a small one was trained."""
