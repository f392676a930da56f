"""The operation `fleet-simulation`."""

from commonwatt.operation import Operation
from commonwatt_services.dso_flexibility.simulation.audit import audit
from commonwatt_services.dso_flexibility.simulation.example import example
from commonwatt_services.dso_flexibility.simulation.report import headline, report
from commonwatt_services.dso_flexibility.simulation.request import SimulationRequest
from commonwatt_services.dso_flexibility.simulation.result import SimulationResult
from commonwatt_services.dso_flexibility.simulation.solve import solve

OPERATION = Operation(
    name="fleet-simulation",
    title="A fleet of heat pumps and boilers",
    request_model=SimulationRequest,
    result_model=SimulationResult,
    default_time_limit_seconds=600,
    solve=solve,
    audit=audit,
    example=example,
    headline=headline,
    report=report,
)
