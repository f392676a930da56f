"""The operation `fleet-market-value`."""

from commonwatt.operation import Operation
from commonwatt_services.market_selection.fleet.audit import audit
from commonwatt_services.market_selection.fleet.example import example
from commonwatt_services.market_selection.fleet.report import headline, report
from commonwatt_services.market_selection.fleet.request import FleetRequest
from commonwatt_services.market_selection.fleet.result import FleetResult
from commonwatt_services.market_selection.fleet.solve import solve

OPERATION = Operation(
    name="fleet-market-value",
    title="What a fleet's charging can save",
    request_model=FleetRequest,
    result_model=FleetResult,
    default_time_limit_seconds=300,
    solve=solve,
    audit=audit,
    example=example,
    headline=headline,
    report=report,
)
