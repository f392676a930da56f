"""The operation `oracle-training`."""

from commonwatt.operation import Operation
from commonwatt_services.dso_flexibility.oracle.audit import audit
from commonwatt_services.dso_flexibility.oracle.example import example
from commonwatt_services.dso_flexibility.oracle.report import headline, report
from commonwatt_services.dso_flexibility.oracle.request import TrainingRequest
from commonwatt_services.dso_flexibility.oracle.result import TrainingResult
from commonwatt_services.dso_flexibility.oracle.solve import solve

OPERATION = Operation(
    name="oracle-training",
    title="Ripple control's oracle",
    request_model=TrainingRequest,
    result_model=TrainingResult,
    default_time_limit_seconds=900,
    solve=solve,
    audit=audit,
    example=example,
    headline=headline,
    report=report,
)
