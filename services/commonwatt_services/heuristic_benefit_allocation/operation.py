"""The operation `heuristic-benefit-allocation`."""

from commonwatt.operation import Operation
from commonwatt_services.heuristic_benefit_allocation.audit import audit
from commonwatt_services.heuristic_benefit_allocation.example import example
from commonwatt_services.heuristic_benefit_allocation.report import headline, report
from commonwatt_services.heuristic_benefit_allocation.request import AllocationRequest
from commonwatt_services.heuristic_benefit_allocation.result import AllocationResult
from commonwatt_services.heuristic_benefit_allocation.solve import solve

OPERATION = Operation(
    name="heuristic-benefit-allocation",
    title="Sharing by keys",
    request_model=AllocationRequest,
    result_model=AllocationResult,
    default_time_limit_seconds=300,
    solve=solve,
    audit=audit,
    example=example,
    headline=headline,
    report=report,
)
