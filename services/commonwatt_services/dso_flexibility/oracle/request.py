"""The request of `oracle-training`."""

from pydantic import Field

from commonwatt.contracts.envelope import Request
from commonwatt_services.dso_flexibility.oracle.settings import TrainingSettings
from commonwatt_services.dso_flexibility.simulation.fleet_part import FleetPart
from commonwatt_services.dso_flexibility.simulation.weather import WeatherPart


class TrainingRequest(Request):
    fleet: FleetPart
    """The pools are drawn from it, so it should be as large as the largest group that will be controlled."""
    weather: WeatherPart
    """At least 10 whole days, and at best a year. Days start at midnight in `timezone`."""
    training: TrainingSettings = Field(default_factory=TrainingSettings)
