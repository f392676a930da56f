"""The operation `flexibility-adoption`."""

from commonwatt.operation import Operation
from commonwatt_services.dso_flexibility.adoption.audit import audit
from commonwatt_services.dso_flexibility.adoption.example import example
from commonwatt_services.dso_flexibility.adoption.report import headline, report
from commonwatt_services.dso_flexibility.adoption.request import AdoptionRequest
from commonwatt_services.dso_flexibility.adoption.result import AdoptionResult
from commonwatt_services.dso_flexibility.adoption.solve import solve

OPERATION = Operation(
    name="flexibility-adoption",
    title="Heat pumps, PV and control in the long run",
    request_model=AdoptionRequest,
    result_model=AdoptionResult,
    default_time_limit_seconds=300,
    solve=solve,
    audit=audit,
    example=example,
    headline=headline,
    report=report,
)
