"""The sections of a dispatch report."""

from commonwatt.reports.content import Section
from commonwatt_services.centralized_dispatch.dispatch.requests import DispatchRequest
from commonwatt_services.centralized_dispatch.dispatch.results import DispatchResult


def report(request: DispatchRequest, result: DispatchResult) -> list[Section]:
    return []
