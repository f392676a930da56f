"""The operation `flex-selection`."""

from commonwatt.operation import Operation
from commonwatt_services.flex_selection.audit import audit
from commonwatt_services.flex_selection.example import example
from commonwatt_services.flex_selection.report import headline, report
from commonwatt_services.flex_selection.request import SelectionRequest
from commonwatt_services.flex_selection.result import SelectionResult
from commonwatt_services.flex_selection.solve import solve

OPERATION = Operation(
    name="flex-selection",
    title="Flexibility selection",
    request_model=SelectionRequest,
    result_model=SelectionResult,
    default_time_limit_seconds=300,
    solve=solve,
    audit=audit,
    example=example,
    headline=headline,
    report=report,
)
