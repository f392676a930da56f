"""The result of `thermal-model`."""

from commonwatt.contracts.envelope import Result
from commonwatt.contracts.fields import Instant, Output
from commonwatt_services.household_operation.thermal.model import ThermalModel

ARTIFACT = "thermal.model.json"


class ForecastErrors(Output):
    """Root mean square errors on the test days."""

    persistence_k: float
    """Of taking the temperature to stay as it is."""
    rc_k: float
    rc_with_network_k: float | None
    """Null if no network was trained."""
    model_k: float
    """Of the stored model, which is one of the two above."""


class Score(ForecastErrors):
    hours_ahead: int
    forecasts: int


class Verdict(Output):
    kept: bool
    reason: str


class Building(Output):
    time_constant_hours: float
    """Both stores over the loss."""
    rise_k_per_kw: list[float]
    """After 1 to 24 hours of one more kW, at 0 °C outdoors."""
    rise_uncertainty: float
    """The relative standard error of that rise after 6 hours."""
    loss_uncertainty: float
    """The relative standard error of `loss_kw_per_k`."""


class ThermalResult(Result):
    model: ThermalModel
    """Also the artifact `thermal.model.json`."""
    building: Building
    network: Verdict
    overall: ForecastErrors
    """Over all of 1 to 24 hours ahead."""
    scores: list[Score]
    test_start: Instant
    """Nothing later was fitted, and nothing earlier is scored."""
    fitted_days: float
    test_days: float
    unusable_days: float
    """Lost to gaps, within the time that all logs span."""
