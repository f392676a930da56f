"""Plan every day on its own prices and on those of the day before, and add up the activated ones."""

import time
from dataclasses import replace

import numpy as np

from commonwatt.context import Context
from commonwatt.contracts.fields import rounded
from commonwatt.contracts.stamps import stamp_text
from commonwatt.reports.words import counted
from commonwatt_services.market_selection.day_ahead.assets.asset import Asset, Windows
from commonwatt_services.market_selection.day_ahead.assets.generator import Generator
from commonwatt_services.market_selection.day_ahead.assets.storage import Storage
from commonwatt_services.market_selection.day_ahead.inputs import Inputs
from commonwatt_services.market_selection.day_ahead.periods import Periods
from commonwatt_services.market_selection.day_ahead.planning import DayPlan, Outlook, plan_days
from commonwatt_services.market_selection.day_ahead.request import DayAheadRequest
from commonwatt_services.market_selection.day_ahead.result import DayAheadResult, DayValue, Schedule
from commonwatt_services.market_selection.days import Day, named
from commonwatt_services.market_selection.hindsight import PreviousDay, warn_of_unit

#: Of the time left, the rest is kept for the audit and the result.
_SOLVING_PART = 0.8


def solve(request: DayAheadRequest, context: Context) -> DayAheadResult:
    asset = request.asset
    with context.stage("prepare", 0.05, "Cutting the prices into days"):
        asset.check(context.warnings)
        inputs = Inputs(request, context.warnings)
        warn_of_unit(request.prices_eur_per_mwh, context.warnings)
        kept = inputs.days.kept
        periods = Periods([day.date for day in kept], request.frequency)
        periods.warn_of_parts(context.warnings)
    with context.stage("solve", 0.1, f"Planning {counted(len(kept), 'day')}"):
        hurried = replace(context, deadline=time.monotonic() + _SOLVING_PART * context.seconds_left())
        plans, blind_plans = _plans(asset, inputs, hurried)
    with context.stage("publish", 0.85, "Adding up the days"):
        days = [_day(asset, inputs, *each) for each in zip(kept, plans, blind_plans, strict=True)]
        result = _result(request, inputs, periods, days)
    result.stats.solver = "exact"
    unproven_eur = sum(plan.unproven_eur for plan in plans)
    result.stats.gap = rounded(unproven_eur / max(result.total_eur, 0.01)) if np.isfinite(unproven_eur) else None
    late = [
        day.date
        for day, *own in zip(kept, plans, blind_plans, strict=True)
        if any(plan and plan.unproven_eur for plan in own)
    ]
    if late:
        result.status = "degraded"
        context.warn(
            "time_limit_seconds",
            f"The time ran out for {counted(len(late), 'day')}: {named(late)}. Each has the best plan found by then, "
            "and at worst its baseline, so the values may be too low. Allow more time.",
        )
    return result


def _plans(asset: Asset, inputs: Inputs, context: Context) -> tuple[list[DayPlan], list[DayPlan | None]]:
    """On each day's own prices, and on those of the day before."""
    days, prices = inputs.days, inputs.prices_eur_per_mwh
    has_before = [days.day_before[day.steps.start] >= 0 for day in days.kept]
    outlooks = [Outlook(prices[day.steps], inputs.baseline_mw[day.steps]) for day in days.kept]
    outlooks += [
        Outlook(prices[days.day_before[day.steps]], inputs.baseline_mw[day.steps])
        for day, has in zip(days.kept, has_before, strict=True)
        if has
    ]
    plans = plan_days(asset, outlooks, inputs.window_steps, days.grid.step_hours, context)
    blind = iter(plans[len(days.kept) :])
    return plans[: len(days.kept)], [next(blind) if has else None for has in has_before]


def _day(asset: Asset, inputs: Inputs, day: Day, plan: DayPlan, blind_plan: DayPlan | None) -> DayValue:
    horizon = inputs.days.horizon_of(day)
    whole = Windows(inputs.prices_eur_per_mwh[day.steps], inputs.baseline_mw[day.steps], horizon.step_hours)

    def schedule(own: DayPlan) -> Schedule:
        power_mw = np.round(own.power_mw, 10) + 0.0
        return Schedule(
            value_eur=rounded(float(asset.value_eur(whole, power_mw))),
            window_start=stamp_text(horizon.start + own.first_step * horizon.step_seconds),
            power_mw=power_mw.tolist(),
        )

    return DayValue(
        **dict(schedule(plan)),
        date=day.date.isoformat(),
        start=stamp_text(horizon.start),
        activated=False,
        cycles=rounded(asset.cycles(plan.power_mw, horizon.step_hours)) if isinstance(asset, Storage) else None,
        starts=int(asset.starts(plan.power_mw)) if isinstance(asset, Generator) else None,
        previous_day=schedule(blind_plan) if blind_plan else None,
    )


def _result(request: DayAheadRequest, inputs: Inputs, periods: Periods, days: list[DayValue]) -> DayAheadResult:
    values_eur = np.array([day.value_eur for day in days])
    activated = [days[at] for at in periods.best(values_eur)]
    for day in activated:
        day.activated = True
    total_eur = rounded(sum(day.value_eur for day in activated))
    pairs = [(day.previous_day.value_eur, day.value_eur) for day in activated if day.previous_day]
    previous_day = sampling = None
    if pairs:
        blind_eur, known_eur = map(rounded, np.sum(pairs, axis=0))
        previous_day = PreviousDay(value_eur=blind_eur, known_prices_eur=known_eur, days=len(pairs))
    if request.sampling:
        prices_by_day = [inputs.prices_eur_per_mwh[day.steps] for day in inputs.days.kept]
        sampling = periods.sampling(request.asset, prices_by_day, values_eur)
    cycles = [day.cycles for day in activated if day.cycles is not None]
    return DayAheadResult(
        objective_values={"total_eur": total_eur},
        total_eur=total_eur,
        yearly_eur=rounded(periods.yearly_eur(total_eur)),
        previous_day=previous_day,
        mean_daily_cycles=rounded(sum(cycles) / len(cycles)) if cycles else None,
        sampling=sampling,
        step_minutes=inputs.days.grid.step_seconds / 60,
        days=days,
        days_left_out=[day.isoformat() for day in inputs.days.left_out],
    )
