"""The operation `p2p-dispatch`."""

from commonwatt.operation import Operation
from commonwatt_services.centralized_dispatch.p2p.audit import audit_p2p
from commonwatt_services.centralized_dispatch.p2p.example import p2p_example
from commonwatt_services.centralized_dispatch.p2p.headline import headline
from commonwatt_services.centralized_dispatch.p2p.report import report
from commonwatt_services.centralized_dispatch.p2p.request import P2PRequest
from commonwatt_services.centralized_dispatch.p2p.result import P2PResult
from commonwatt_services.centralized_dispatch.p2p.solve import solve_p2p

OPERATION = Operation(
    name="p2p-dispatch",
    title="Peer-to-peer trades",
    request_model=P2PRequest,
    result_model=P2PResult,
    default_time_limit_seconds=300,
    solve=solve_p2p,
    audit=audit_p2p,
    example=p2p_example,
    headline=headline,
    report=report,
)
