"""What a reader must know before trusting a projection."""

from commonwatt.context import Context
from commonwatt.reports.words import number
from commonwatt_services.dso_flexibility.adoption.request import AdoptionRequest
from commonwatt_services.dso_flexibility.adoption.result import AdoptionResult


def warn_of_doubts(request: AdoptionRequest, result: AdoptionResult, context: Context) -> None:
    _warn_beyond_the_grid(result, context)
    if request.step_years > 1:
        message = (
            f"Steps of {request.step_years:g} years keep the stock right, but delay every feedback. Give 1 or less."
        )
        context.warn("step_years", message)
    if max(result.central.controlled_share) < 0.001 and request.policy.flexibility_year < request.end_year:
        offer, expected = max(result.central.offer_chf_per_kw_month), request.parameters.flex_expected_chf_per_month
        context.warn(
            "parameters.flex_expected_chf_per_month",
            f"Hardly anyone joins. The best offer is {number(offer, 2)} CHF per kW and month, and a dwelling expects "
            f"{expected:g} CHF a month. Set that from your own customers, or raise `provider_share`.",
        )


def _warn_beyond_the_grid(result: AdoptionResult, context: Context) -> None:
    cases = [("The", result.central), *([("In some runs, the", result.uncertainty.high)] if result.uncertainty else [])]
    for axis, devices in (("heat_pump_kw", "heat pumps"), ("boiler_kw", "boilers")):
        edge_kw = getattr(result.yearly_matrix, axis)[-1]
        for lead, curves in cases:
            powers_kw = getattr(curves, f"controlled_{axis}")
            if beyond := [year for year, kw in zip(result.years, powers_kw, strict=True) if kw > edge_kw + 1e-6]:
                context.warn(
                    f"matrix.{axis}",
                    f"{lead} controlled {devices} pass the matrix's {number(edge_kw, 0)} kW by {beyond[0]}, and reach "
                    f"{number(max(powers_kw), 0)} kW. Power beyond it saves nothing more here. Value a larger fleet.",
                )
                break
