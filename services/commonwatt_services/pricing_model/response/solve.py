"""From the meters' sums to the verdict."""

import numpy as np

from commonwatt.context import Context
from commonwatt.contracts.fields import rounded
from commonwatt.errors import shown
from commonwatt.reports.words import counted
from commonwatt_services.pricing_model.response.comparing import compare, compare_hours
from commonwatt_services.pricing_model.response.inputs import read_inputs
from commonwatt_services.pricing_model.response.request import ResponseRequest
from commonwatt_services.pricing_model.response.result import (
    GroupComparison,
    HourResponse,
    MeterResponse,
    ResponseResult,
    Verdict,
)
from commonwatt_services.pricing_model.response.screening import Figures, figures_of, ratio, unusual

#: With fewer in a group, a few homes' habits decide, and the interval cannot be relied on.
LEAST_METERS = 20
RELEVANT_SHARE = 0.1
UNFIT_WORDS = {"dead": "dead", "gaps": "too many gaps", "outlier": "outlier in size"}


def solve(request: ResponseRequest, context: Context) -> ResponseResult:
    with context.stage("sum", 0.1, f"Adding up {counted(len(request.meters), 'meter')}"):
        timetable, sums = read_inputs(request, context.warnings)
        figures = figures_of(sums, timetable.hours, request.least_coverage, request.outlier_factor)
    on_tariff = np.array([meter.group == "tariff" for meter in request.meters])
    is_fit, has_both = figures.unfit[:, 0] == "", (figures.unfit == "").all(axis=1)
    risk = 1 - request.confidence

    def response(values_kw: np.ndarray, as_change: bool) -> np.ndarray:
        chosen = values_kw[:, 0] - values_kw[:, 1] if as_change else values_kw[:, 0].copy()
        chosen[~(has_both if as_change else is_fit)] = np.nan
        return chosen

    with context.stage("compare", 0.5, "Comparing the groups"):
        plain = compare(response(figures.difference_kw, False), on_tariff, risk)
        earlier = compare(np.where(has_both, figures.difference_kw[:, 1], np.nan), on_tariff, risk)
        change = compare(response(figures.difference_kw, True), on_tariff, risk)
        basis, as_change = change or plain, change is not None
        within = compare_hours(response(figures.hour_difference_kw, as_change), on_tariff, risk)
        profiles = compare_hours(response(figures.hour_profile_kw, as_change), on_tariff, risk)

    mean_kw = figures.mean_kw[is_fit, 0].mean() if is_fit.any() else 0.0
    relevant_kw = request.relevant_effect_kw or rounded(RELEVANT_SHARE * mean_kw)
    low_hours, high_hours = timetable.hours[0].sum(axis=1) * 24 / timetable.hours[0].sum()
    high_shares = ratio(timetable.hours[0, 1], timetable.hours[0].sum(axis=0))
    tariff_kw, control_kw = (_mean_day(figures, is_fit & members) for members in (on_tariff, ~on_tariff))
    result = ResponseResult(
        objective_values={"effect_kw": basis.effect_kw} if basis else {},
        verdict=_verdict(basis, relevant_kw),
        basis="difference_in_differences" if as_change else "comparison",
        confidence=request.confidence,
        comparison=plain,
        earlier_comparison=earlier,
        difference_in_differences=change,
        relevant_effect_kw=relevant_kw,
        moved_kwh_per_day=rounded(basis.effect_kw * low_hours * high_hours / 24) if basis else None,
        hours=[
            HourResponse(
                hour=hour,
                high_share=_known(high_shares[hour]),
                tariff_power_kw=_known(tariff_kw[hour]),
                control_power_kw=_known(control_kw[hour]),
                low_minus_high=within[hour],
                profile=profiles[hour],
            )
            for hour in range(24)
        ],
        meters=_meters(request, figures, unusual(response(figures.difference_kw, as_change))),
    )
    _warn(request, result, basis, context)
    return result


def _known(value: float) -> float | None:
    return None if value != value else rounded(value)


def _mean_day(figures: Figures, members: np.ndarray) -> np.ndarray:
    power_kw = figures.hour_power_kw[members, 0]
    return ratio(np.nansum(power_kw, axis=0), (~np.isnan(power_kw)).sum(axis=0))


def _verdict(basis: GroupComparison | None, relevant_kw: float) -> Verdict:
    if basis is None or min(basis.tariff_meters, basis.control_meters) < LEAST_METERS:
        return "too_small_to_tell"
    if basis.effect_low_kw > 0:
        return "shifted"
    if basis.effect_high_kw < 0:
        return "shifted_the_other_way"
    is_ruled_out = max(basis.detectable_effect_kw, basis.effect_high_kw, -basis.effect_low_kw) <= relevant_kw
    return "no_relevant_effect" if is_ruled_out else "too_small_to_tell"


def _meters(request: ResponseRequest, figures: Figures, is_unusual: np.ndarray) -> list[MeterResponse]:
    rows = zip(request.meters, figures.unfit.tolist(), figures.difference_kw.tolist(), strict=True)
    return [
        MeterResponse(
            id=meter.id,
            group=meter.group,
            mean_kw=_known(figures.mean_kw[at, 0]),
            difference_kw=_known(difference_kw[0]),
            earlier_difference_kw=_known(difference_kw[1]),
            left_out=unfit[0] or None,
            earlier_left_out=None if unfit[0] or request.earlier_start is None else unfit[1] or None,
            unusual=bool(is_unusual[at]),
        )
        for at, (meter, unfit, difference_kw) in enumerate(rows)
    ]


def _warn(request: ResponseRequest, result: ResponseResult, basis: GroupComparison | None, context: Context) -> None:
    for field, where in (("left_out", ""), ("earlier_left_out", " of the difference in differences")):
        for reason, words in UNFIT_WORDS.items():
            if ids := [meter.id for meter in result.meters if getattr(meter, field) == reason]:
                names = ", ".join(map(shown, ids[:5])) + (" and others" if len(ids) > 5 else "")
                context.warn("meters", f"Left out{where} ({words}): {counted(len(ids), 'meter')}, {names}.")
    if basis:
        on_tariff = sum(meter.group == "tariff" for meter in result.meters)
        lost = 1 - basis.tariff_meters / on_tariff, 1 - basis.control_meters / (len(result.meters) - on_tariff)
        if abs(lost[0] - lost[1]) > 0.1:
            context.warn(
                "meters",
                f"The tariff group lost {100 * lost[0]:.0f} % of its meters and the control group {100 * lost[1]:.0f} "
                "%. Check why: those that remain may not be alike.",
            )
    if request.earlier_start is not None and result.difference_in_differences is None:
        context.warn(
            "earlier_start",
            "A group has under two meters that are fit in both periods, so there is no difference in differences. "
            "Check that the readings cover the earlier period.",
        )
    if request.timezone is None:
        context.warn("timezone", "Hours and days are those of UTC. Give `timezone` for the customers' own clock.")
    if result.verdict == "too_small_to_tell":
        context.warn("meters", why_too_small(basis, result.relevant_effect_kw))


def why_too_small(basis: GroupComparison | None, relevant_kw: float) -> str:
    if basis is None:
        return "The groups are too small to tell: one has under two usable meters. Check the readings and the periods."
    seen = f"The smallest effect that they could detect is {basis.detectable_effect_kw:.3f} kW"
    if (least := min(basis.tariff_meters, basis.control_meters)) < LEAST_METERS:
        return (
            f"The groups are too small to tell: one has {least} usable meters, and each needs {LEAST_METERS}. {seen}."
        )
    text = f"The groups are too small to tell whether there is an effect of {relevant_kw:.3f} kW. {seen}."
    if basis.detectable_effect_kw > relevant_kw > 0:
        text += f" That takes about {(basis.detectable_effect_kw / relevant_kw) ** 2:,.1f} times as many meters."
    return text
