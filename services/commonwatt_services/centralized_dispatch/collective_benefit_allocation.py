"""The operation `collective-benefit-allocation`."""

from commonwatt.operation import Operation
from commonwatt_services.centralized_dispatch.allocation.audit import audit_allocation
from commonwatt_services.centralized_dispatch.allocation.example import allocation_example
from commonwatt_services.centralized_dispatch.allocation.headline import headline
from commonwatt_services.centralized_dispatch.allocation.report import report
from commonwatt_services.centralized_dispatch.allocation.request import AllocationRequest
from commonwatt_services.centralized_dispatch.allocation.result import AllocationResult
from commonwatt_services.centralized_dispatch.allocation.solve import solve_allocation

OPERATION = Operation(
    name="collective-benefit-allocation",
    title="Fair shares",
    request_model=AllocationRequest,
    result_model=AllocationResult,
    default_time_limit_seconds=300,
    solve=solve_allocation,
    audit=audit_allocation,
    example=allocation_example,
    headline=headline,
    report=report,
)
