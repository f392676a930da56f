"""The operation `community-dispatch`."""

from commonwatt.operation import Operation
from commonwatt_services.centralized_dispatch.dispatch.audit import audit_dispatch
from commonwatt_services.centralized_dispatch.dispatch.example import community_example
from commonwatt_services.centralized_dispatch.dispatch.exclusion import read_community
from commonwatt_services.centralized_dispatch.dispatch.headline import headline
from commonwatt_services.centralized_dispatch.dispatch.report import report
from commonwatt_services.centralized_dispatch.dispatch.requests import CommunityRequest
from commonwatt_services.centralized_dispatch.dispatch.results import CommunityResult
from commonwatt_services.centralized_dispatch.dispatch.solve import solve_dispatch

OPERATION = Operation(
    name="community-dispatch",
    title="Community schedule",
    request_model=CommunityRequest,
    result_model=CommunityResult,
    default_time_limit_seconds=300,
    solve=solve_dispatch,
    audit=audit_dispatch,
    example=community_example,
    headline=headline,
    report=report,
    read=read_community,
)
