"""The operation `ripple-control`."""

from commonwatt.operation import Operation
from commonwatt_services.dso_flexibility.ripple.audit import audit
from commonwatt_services.dso_flexibility.ripple.example import example
from commonwatt_services.dso_flexibility.ripple.report import headline, report
from commonwatt_services.dso_flexibility.ripple.request import RippleRequest
from commonwatt_services.dso_flexibility.ripple.result import RippleResult
from commonwatt_services.dso_flexibility.ripple.solve import solve

OPERATION = Operation(
    name="ripple-control",
    title="Ripple control",
    request_model=RippleRequest,
    result_model=RippleResult,
    default_time_limit_seconds=300,
    solve=solve,
    audit=audit,
    example=example,
    headline=headline,
    report=report,
)
