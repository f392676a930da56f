"""The operation `thermal-model`."""

from commonwatt.operation import Operation
from commonwatt_services.household_operation.thermal.audit import audit
from commonwatt_services.household_operation.thermal.example import example
from commonwatt_services.household_operation.thermal.report import headline, report
from commonwatt_services.household_operation.thermal.request import ThermalRequest
from commonwatt_services.household_operation.thermal.result import ThermalResult
from commonwatt_services.household_operation.thermal.solve import solve

OPERATION = Operation(
    name="thermal-model",
    title="Thermal model of a building",
    request_model=ThermalRequest,
    result_model=ThermalResult,
    default_time_limit_seconds=120,
    solve=solve,
    audit=audit,
    example=example,
    headline=headline,
    report=report,
)
