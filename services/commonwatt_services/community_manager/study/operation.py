"""The operation `community-study`."""

from commonwatt.operation import Operation
from commonwatt_services.community_manager.study.audit import audit_study
from commonwatt_services.community_manager.study.example import example
from commonwatt_services.community_manager.study.headline import headline
from commonwatt_services.community_manager.study.report import report
from commonwatt_services.community_manager.study.request import StudyRequest
from commonwatt_services.community_manager.study.result import StudyResult
from commonwatt_services.community_manager.study.solve import solve_study

OPERATION = Operation(
    name="community-study",
    title="Community study",
    request_model=StudyRequest,
    result_model=StudyResult,
    default_time_limit_seconds=1800,
    solve=solve_study,
    audit=audit_study,
    example=example,
    headline=headline,
    report=report,
)
