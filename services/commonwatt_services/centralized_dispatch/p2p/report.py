"""The sections of a peer-to-peer report."""

from commonwatt.reports.content import Section
from commonwatt_services.centralized_dispatch.p2p.request import P2PRequest
from commonwatt_services.centralized_dispatch.p2p.result import P2PResult


def report(request: P2PRequest, result: P2PResult) -> list[Section]:
    return []
