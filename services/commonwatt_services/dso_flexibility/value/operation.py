"""The operation `flexibility-value`."""

from commonwatt.operation import Operation
from commonwatt_services.dso_flexibility.value.audit import audit
from commonwatt_services.dso_flexibility.value.example import example
from commonwatt_services.dso_flexibility.value.report import headline, report
from commonwatt_services.dso_flexibility.value.request import ValueRequest, read
from commonwatt_services.dso_flexibility.value.result import ValueResult
from commonwatt_services.dso_flexibility.value.solve import solve

OPERATION = Operation(
    name="flexibility-value",
    title="The value of ripple control",
    request_model=ValueRequest,
    result_model=ValueResult,
    default_time_limit_seconds=1800,
    solve=solve,
    audit=audit,
    example=example,
    headline=headline,
    report=report,
    read=read,
)
