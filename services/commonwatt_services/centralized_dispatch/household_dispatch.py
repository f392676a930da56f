"""The operation `household-dispatch`."""

from commonwatt.operation import Operation
from commonwatt_services.centralized_dispatch.dispatch.audit import audit_dispatch
from commonwatt_services.centralized_dispatch.dispatch.example import household_example
from commonwatt_services.centralized_dispatch.dispatch.headline import headline
from commonwatt_services.centralized_dispatch.dispatch.report import report
from commonwatt_services.centralized_dispatch.dispatch.requests import HouseholdRequest
from commonwatt_services.centralized_dispatch.dispatch.results import HouseholdResult
from commonwatt_services.centralized_dispatch.dispatch.solve import solve_dispatch

OPERATION = Operation(
    name="household-dispatch",
    title="Household schedule",
    request_model=HouseholdRequest,
    result_model=HouseholdResult,
    default_time_limit_seconds=300,
    solve=solve_dispatch,
    audit=audit_dispatch,
    example=household_example,
    headline=headline,
    report=report,
)
