"""A house's year under the reference rules and under the optimum."""

import numpy as np

from commonwatt.context import Context
from commonwatt.contracts.envelope import Shortfall, Stats
from commonwatt.contracts.fields import rounded
from commonwatt.contracts.stamps import stamp_text
from commonwatt.solving.program import OutOfTime
from commonwatt_services.household_operation.year.accounts import Limit, hours_of, misses_of, months_of, run_of
from commonwatt_services.household_operation.year.flex_reference import flex_reference_plan
from commonwatt_services.household_operation.year.house import House, house_of
from commonwatt_services.household_operation.year.inputs import read_inputs
from commonwatt_services.household_operation.year.optimum import optimum_of
from commonwatt_services.household_operation.year.reference import reference_plan
from commonwatt_services.household_operation.year.request import YearRequest
from commonwatt_services.household_operation.year.result import Run, YearResult
from commonwatt_services.household_operation.year.units import warn_of_units

_NOTABLE_GAP = 0.005
_PATHS = {"room": "comfort.{}", "hot_water": "{}"}


def solve(request: YearRequest, context: Context) -> YearResult:
    with context.stage("reference", 0.1, "Following the reference rules"):
        house = house_of(read_inputs(request))
        horizon = house.inputs.horizon
        warn_of_units(house.inputs, context)
        plan, booked_as = flex_reference_plan(house) if request.like_flex else (reference_plan(house), None)
        reference = run_of(house, hours_of(house, plan, booked_as))
        missed = misses_of(house, reference.hourly)
        if request.like_flex:  # its tank is reheated only once it has fallen below its minimum
            missed = {limit: amounts for limit, amounts in missed.items() if not limit[0].endswith("tank")}
        _warn_of_reference(house, reference, missed, context)
    result = YearResult(
        like_flex=request.like_flex,
        start=stamp_text(horizon.start),
        hours=horizon.steps,
        months=list(months_of(horizon)),
        heating_power_kw=house.power_kw,
        start_mass_c=rounded(house.start_mass_c),
        reference=reference,
        optimum=None,
        saving_eur=None,
        objective_values={"reference_cost_eur": reference.cost_eur},
    )
    try:
        with context.stage("optimum", 0.2, f"Optimising {horizon.steps:,} hours"):
            found = optimum_of(house, None if request.like_flex else plan, context, misses_expected=bool(missed))
    except OutOfTime:
        result.status = "degraded"
        context.warn("time_limit_seconds", "The time ran out before the optimum was found. Allow more.")
    else:
        optimum = run_of(house, hours_of(house, found.plan), with_flex_ties=request.like_flex)
        if not (request.like_flex or missed) and optimum.cost_eur > reference.cost_eur:
            optimum = reference.model_copy()  # breaking ties, or holding directions, cost more than there was to gain
        result.optimum, result.saving_eur = optimum, rounded(reference.cost_eur - optimum.cost_eur)
        result.objective_values |= {"optimum_cost_eur": optimum.cost_eur, "saving_eur": result.saving_eur}
        result.stats = Stats(solver=found.solver, gap=found.gap)
        if found.gap > _NOTABLE_GAP:
            context.warn(
                "prices",
                "In some hours it would pay to buy and sell, or to charge and discharge, at once. The plan does "
                "neither, but is not proven to be the cheapest such plan: see `stats.gap`.",
            )
        result.shortfalls = [
            Shortfall(asset_id=part, limit=field, time=stamp_text(start), amount=rounded(amount), unit=unit)
            for (part, field, unit), amounts in misses_of(house, optimum.hourly).items()
            for start, amount in zip(horizon.step_starts[amounts > 0].tolist(), amounts[amounts > 0], strict=True)
        ]
    for run in (result.reference, result.optimum):
        if run and not request.hourly:
            run.withhold_hours()
    return result


def _warn_of_reference(house: House, reference: Run, missed: dict[Limit, np.ndarray], context: Context) -> None:
    for (part, field, unit), amounts in missed.items():
        context.warn(
            _PATHS.get(part, part + ".{}").format(field),
            f"The reference misses this in {np.count_nonzero(amounts):,} hours, by up to {amounts.max():.3g} {unit}. "
            "The optimum keeps it where it can, so the saving compares unlike service.",
        )
    too_warm_k = reference.hourly["room_c"] - house.inputs.max_c
    if not house.inputs.cooling.power_kw and too_warm_k.max() > 0.05:
        context.warn(
            "comfort.max_c",
            f"Without cooling, the reference's room is warmer than this in {np.count_nonzero(too_warm_k > 0.05):,} "
            f"hours, by up to {too_warm_k.max():.1f} K. Nobody opens a window in this model. Add `cooling` to hold it.",
        )
