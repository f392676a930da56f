"""Hands a request to its task."""

from commonwatt.context import Context
from commonwatt_services.household_operation.tariff.billing import terms_of
from commonwatt_services.household_operation.tariff.calendar import days_of
from commonwatt_services.household_operation.tariff.comfort import warn_of_discomfort
from commonwatt_services.household_operation.tariff.inputs import read_inputs
from commonwatt_services.household_operation.tariff.plan import plan
from commonwatt_services.household_operation.tariff.readings import check_fields
from commonwatt_services.household_operation.tariff.recommend import recommend
from commonwatt_services.household_operation.tariff.replay import replay
from commonwatt_services.household_operation.tariff.request import TariffRequest
from commonwatt_services.household_operation.tariff.result import TariffResult


def solve(request: TariffRequest, context: Context) -> TariffResult:
    check_fields(request)
    result = recommend(request, context) if request.task == "recommend" else _control(request, context)
    for doubt in result.unconfirmed:
        context.warn("tariff", doubt)
    return result


def _control(request: TariffRequest, context: Context) -> TariffResult:
    inputs, tariff = read_inputs(request, context.warnings), request.network_tariff
    terms, days = terms_of(request, inputs), days_of(tariff, inputs.grid.step_starts)
    task = plan if request.task == "plan" else replay
    fields = task(inputs, terms, days, request.peak_quantile, context)
    warn_of_discomfort(inputs, fields["controller"], context)
    return TariffResult(
        task=request.task,
        tariff=tariff.name,
        unconfirmed=terms.calendar.doubts,
        blocks=(terms.calendar.block + 1).tolist(),
        **fields,
    )
