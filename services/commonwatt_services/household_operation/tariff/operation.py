"""The operation `heat-pump-tariff`."""

from commonwatt.operation import Operation
from commonwatt_services.household_operation.tariff.audit import audit
from commonwatt_services.household_operation.tariff.example import example
from commonwatt_services.household_operation.tariff.report import headline, report
from commonwatt_services.household_operation.tariff.request import TariffRequest
from commonwatt_services.household_operation.tariff.result import TariffResult
from commonwatt_services.household_operation.tariff.solve import solve

OPERATION = Operation(
    name="heat-pump-tariff",
    title="Heat pump and power tariff",
    request_model=TariffRequest,
    result_model=TariffResult,
    default_time_limit_seconds=300,
    solve=solve,
    audit=audit,
    example=example,
    headline=headline,
    report=report,
)
