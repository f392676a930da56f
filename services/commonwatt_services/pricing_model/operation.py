"""The operation `pricing-model`."""

from commonwatt.operation import Operation
from commonwatt_services.pricing_model.audit import audit
from commonwatt_services.pricing_model.example import example
from commonwatt_services.pricing_model.report import headline, report
from commonwatt_services.pricing_model.request import PricingRequest
from commonwatt_services.pricing_model.result import PricingResult
from commonwatt_services.pricing_model.solve import solve

OPERATION = Operation(
    name="pricing-model",
    title="Internal prices",
    request_model=PricingRequest,
    result_model=PricingResult,
    default_time_limit_seconds=300,
    solve=solve,
    audit=audit,
    example=example,
    headline=headline,
    report=report,
)
