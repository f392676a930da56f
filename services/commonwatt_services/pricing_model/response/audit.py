"""The audit of a tariff response: each meter again from its readings, one by one, and then the comparisons."""

import math
from dataclasses import dataclass
from statistics import fmean, median

import numpy as np

from commonwatt.audit import Auditor
from commonwatt.contracts.series import Series
from commonwatt_services.pricing_model.response.audit_comparisons import audit_family, audit_verdict
from commonwatt_services.pricing_model.response.request import GROUPS, PeriodSums, ResponseRequest
from commonwatt_services.pricing_model.response.result import ResponseResult
from commonwatt_services.pricing_model.response.timetable import Timetable, timetable_of


@dataclass
class _Period:
    """One meter in one period."""

    mean_kw: float
    difference_kw: float
    hour_kw: list[float]
    hour_difference_kw: list[float]
    peak_kw: float
    unfit: str | None


def audit(request: ResponseRequest, result: ResponseResult, auditor: Auditor) -> None:
    fits = [(each.id, each.group) for each in result.meters] == [(each.id, each.group) for each in request.meters]
    if not auditor.holds("shape", "A list", fits and [each.hour for each in result.hours] == list(range(24))):
        return
    timetable = timetable_of(request, [])
    now, then = (_periods(request, timetable, period) for period in range(2))
    for field, recomputed in (
        ("mean_kw", [each.mean_kw for each in now]),
        ("difference_kw", [each.difference_kw for each in now]),
        ("earlier_difference_kw", [each.difference_kw for each in then]),
    ):
        _same(auditor, "meters", field, [getattr(meter, field) for meter in result.meters], recomputed)
    reasons = [
        (a.unfit, b.unfit if timetable.has_earlier and not a.unfit else None) for a, b in zip(now, then, strict=True)
    ]
    auditor.holds("left_out", "A reason", reasons == [(each.left_out, each.earlier_left_out) for each in result.meters])

    # Per meter: the difference, then that within each hour, then each hour of the profile.
    on, before = (np.array([_row(each) for each in period]) for period in (now, then))
    on_tariff = np.array([meter.group == "tariff" for meter in request.meters])
    change, risk = on - before, 1 - request.confidence
    basis = on if result.difference_in_differences is None else change
    for name, reported, values in (
        ("comparison", [result.comparison], on[:, :1]),
        ("earlier_comparison", [result.earlier_comparison], np.where(np.isnan(change), np.nan, before)[:, :1]),
        ("difference_in_differences", [result.difference_in_differences], change[:, :1]),
        ("low_minus_high", [hour.low_minus_high for hour in result.hours], basis[:, 1:25]),
        ("profile", [hour.profile for hour in result.hours], basis[:, 25:]),
    ):
        audit_family(auditor, name, reported, values, on_tariff, risk)

    for group in GROUPS:
        kept = [a for a, meter in zip(now, request.meters, strict=True) if meter.group == group and not a.unfit]
        means = [_weighted([(each.hour_kw[hour], 1.0) for each in kept]) for hour in range(24)]
        _same(auditor, "mean_day", group, [getattr(hour, f"{group}_power_kw") for hour in result.hours], means)
    shares = [_weighted([(0, low), (1, high)]) for low, high in timetable.hours[0].T]
    _same(auditor, "mean_day", "high_share", [hour.high_share for hour in result.hours], shares)
    mean_kw = fmean([each.mean_kw for each in now if not each.unfit] or [0])
    audit_verdict(auditor, request, result, mean_kw, timetable.hours[0, 1].sum() / timetable.hours[0].sum())


def _same(auditor: Auditor, check: str, name: str, reported: list[float | None], recomputed: list[float]) -> None:
    given = np.array(reported, dtype=float)
    if auditor.holds(check, f"A null in {name}", bool((np.isnan(given) == np.isnan(recomputed)).all())):
        auditor.equal(check, name, np.nan_to_num(given), np.nan_to_num(recomputed))


def _row(period: _Period) -> list[float]:
    row = [period.difference_kw, *period.hour_difference_kw, *(power - period.mean_kw for power in period.hour_kw)]
    return [math.nan] * len(row) if period.unfit else row


def _weighted(pairs: list[tuple[float, float]]) -> float:
    total = weights = 0.0
    for value, weight in pairs:
        if value == value:
            total, weights = total + value * weight, weights + weight
    return total / weights if weights else math.nan


def _periods(request: ResponseRequest, timetable: Timetable, period: int) -> list[_Period]:
    if period and not timetable.has_earlier:
        return [_ABSENT] * len(request.meters)
    due_hours, found = timetable.hours[period].ravel().tolist(), []
    weights = timetable.hours[0].ravel().tolist() if period else None
    for meter in request.meters:
        sums = (
            _added_up(meter.offtake_kw, timetable, period)
            if meter.offtake_kw
            else (meter.sums, meter.earlier_sums)[period]
        )
        found.append(_period(sums, due_hours, weights, request.least_coverage) if sums else _ABSENT)
    if covered := [each for each in found if not each.unfit]:
        most_kw = request.outlier_factor * median(each.mean_kw for each in covered) or math.inf
        highest_kw = request.outlier_factor * median(each.peak_kw for each in covered) or math.inf
        for each in covered:
            each.unfit = "outlier" if each.mean_kw > most_kw or each.peak_kw > highest_kw else None
    return found


_ABSENT = _Period(math.nan, math.nan, [math.nan] * 24, [math.nan] * 24, 0.0, "gaps")


def _added_up(series: Series, timetable: Timetable, period: int) -> PeriodSums:
    step_seconds = series.step_seconds or 0
    cells, days = timetable.place(series.start or 0, step_seconds, len(series))
    taken = (cells // 48 == period) & (True if series.gaps is None else ~series.gaps)
    cells, days, power_kw, step_hours = cells[taken] % 48, days[taken], series.values[taken], step_seconds / 3600
    moved_on = days[1:][(days[1:] == days[:-1]) & (power_kw[1:] != power_kw[:-1])]
    live = np.isin(days, moved_on) | (np.bincount(days)[days] * step_hours < 12)
    energy_kwh, hours = np.zeros((2, 48))
    np.add.at(energy_kwh, cells[live], power_kw[live] * step_hours)
    np.add.at(hours, cells[live], step_hours)
    return PeriodSums.model_construct(
        energy_kwh=energy_kwh.tolist(),
        hours=hours.tolist(),
        dead_hours=(~live).sum() * step_hours,
        peak_kw=power_kw[live].max(initial=0),
    )


def _period(sums: PeriodSums, due_hours: list[float], weights: list[float] | None, least_coverage: float) -> _Period:
    """`weights` are the hours on the tariff, for the earlier period."""
    power_kw = [
        energy / hours if hours else math.nan for energy, hours in zip(sums.energy_kwh, sums.hours, strict=True)
    ]
    cells = list(zip(power_kw, due_hours, strict=True))
    unfit = None
    for level in (slice(24), slice(24, 48)):
        read, due = sum(sums.hours[level]), sum(due_hours[level])
        unseen = sum(hours for power, hours in cells[level] if power != power)
        if not read or read + 1e-6 < least_coverage * due or unseen > due / 20 + 1e-6:
            missing = sum(due_hours) - sum(sums.hours) - sums.dead_hours
            unfit = "dead" if sums.dead_hours > missing else "gaps"
    pairs = list(zip(cells[:24], cells[24:], strict=True))
    matched = cells
    if weights:
        matched = [(power_kw[at if sums.hours[at] else at - 24], weights[at]) for at in range(48)]
    return _Period(
        _weighted(cells),
        _weighted(matched[:24]) - _weighted(matched[24:]),
        [_weighted([low, high]) for low, high in pairs],
        [low[0] - high[0] if low[1] >= 3 <= high[1] else math.nan for low, high in pairs],
        sums.peak_kw,
        unfit,
    )
