"""The operation `day-ahead-value`."""

from commonwatt.operation import Operation
from commonwatt_services.market_selection.day_ahead.audit import audit
from commonwatt_services.market_selection.day_ahead.example import example
from commonwatt_services.market_selection.day_ahead.report import headline, report
from commonwatt_services.market_selection.day_ahead.request import DayAheadRequest
from commonwatt_services.market_selection.day_ahead.result import DayAheadResult
from commonwatt_services.market_selection.day_ahead.solve import solve

OPERATION = Operation(
    name="day-ahead-value",
    title="Day-ahead value",
    request_model=DayAheadRequest,
    result_model=DayAheadResult,
    default_time_limit_seconds=300,
    solve=solve,
    audit=audit,
    example=example,
    headline=headline,
    report=report,
)
