"""The operation `household-year`."""

from commonwatt.operation import Operation
from commonwatt_services.household_operation.year.audit import audit
from commonwatt_services.household_operation.year.example import example
from commonwatt_services.household_operation.year.headline import headline
from commonwatt_services.household_operation.year.report import report
from commonwatt_services.household_operation.year.request import YearRequest
from commonwatt_services.household_operation.year.result import YearResult
from commonwatt_services.household_operation.year.solve import solve

OPERATION = Operation(
    name="household-year",
    title="A house's year",
    request_model=YearRequest,
    result_model=YearResult,
    default_time_limit_seconds=300,
    solve=solve,
    audit=audit,
    example=example,
    headline=headline,
    report=report,
)
