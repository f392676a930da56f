"""The result of `heat-pump-tariff`."""

from commonwatt.contracts.envelope import Result
from commonwatt.contracts.fields import Output
from commonwatt.contracts.series import Rows
from commonwatt_services.household_operation.tariff.request import Task


class Bill(Output):
    supply_eur: float
    network_energy_eur: float
    agreed_power_eur: float
    """Part of a month bears its share."""
    excess_power_eur: float
    """What is added to the charge for the month so far."""
    total_eur: float


class Peak(Output):
    month: str
    block: int
    agreed_kw: float
    peak_kw: float
    steps_over: int
    excess_kw: float
    """The root of the squared excesses, with the month so far."""


class Warmth(Output):
    mean_c: float
    lowest_c: float
    highest_c: float
    too_cold_kelvin_hours: float
    too_warm_kelvin_hours: float


class Run(Output):
    heat_pump_kw: Rows
    modes: list[str] | None
    """Of each step, for a heat pump that has them."""
    indoor_c: Rows
    """At the end of each step."""
    heat_pump_kwh: float
    bill: Bill
    peaks: list[Peak]
    comfort: Warmth


class ForecastErrors(Output):
    """Mean absolute errors of the load, over the steps that have a reading 24 hours earlier."""

    forecast_kw: float
    day_before_kw: float


class Recommendation(Output):
    agreed_kw: list[float | None]
    """Null for a block that the readings never meet."""
    lowest_allowed_kw: float
    months: list[str]
    """Those that the readings cover, and that the bills are for."""
    bill: Bill
    """The network charge alone."""
    peaks: list[Peak]
    current_bill: Bill | None
    """At the request's `agreed_kw`."""


class TariffResult(Result):
    task: Task
    tariff: str
    unconfirmed: list[str]
    """Which of the blocks and rates in use are unconfirmed."""
    blocks: list[int] | None = None
    """Of each step."""
    forecast_load_kw: Rows | None = None
    """A plan's bill and peaks are at this load. In a replay it is the last forecast made for each step."""
    high_load_kw: Rows | None = None
    """The load that a plan keeps room for."""
    controller: Run | None = None
    thermostat: Run | None = None
    forecast_errors: ForecastErrors | None = None
    saving_eur: float | None = None
    """Against the thermostat, or against the current agreed power."""
    recommendation: Recommendation | None = None
