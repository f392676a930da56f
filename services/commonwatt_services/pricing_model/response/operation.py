"""The operation `tariff-response`."""

from commonwatt.operation import Operation
from commonwatt_services.pricing_model.response.audit import audit
from commonwatt_services.pricing_model.response.example import example
from commonwatt_services.pricing_model.response.report import headline, report
from commonwatt_services.pricing_model.response.request import ResponseRequest
from commonwatt_services.pricing_model.response.result import ResponseResult
from commonwatt_services.pricing_model.response.solve import solve

OPERATION = Operation(
    name="tariff-response",
    title="Response to a tariff",
    request_model=ResponseRequest,
    result_model=ResponseResult,
    default_time_limit_seconds=300,
    solve=solve,
    audit=audit,
    example=example,
    headline=headline,
    report=report,
)
