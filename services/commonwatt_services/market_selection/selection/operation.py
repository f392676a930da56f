"""The operation `market-selection`."""

from commonwatt.operation import Operation
from commonwatt_services.market_selection.selection.audit import audit
from commonwatt_services.market_selection.selection.example import example
from commonwatt_services.market_selection.selection.report import headline, report
from commonwatt_services.market_selection.selection.request import MarketsRequest
from commonwatt_services.market_selection.selection.result import MarketsResult
from commonwatt_services.market_selection.selection.solve import solve

OPERATION = Operation(
    name="market-selection",
    title="Market selection",
    request_model=MarketsRequest,
    result_model=MarketsResult,
    default_time_limit_seconds=600,
    solve=solve,
    audit=audit,
    example=example,
    headline=headline,
    report=report,
)
