"""From a request to the day's signals."""

from dataclasses import replace
from itertools import pairwise
from math import ceil

import numpy as np

from commonwatt.context import Context
from commonwatt.contracts.fields import rounded
from commonwatt.contracts.horizon import Horizon
from commonwatt.errors import shown
from commonwatt_services.dso_flexibility.oracle.model import Oracle
from commonwatt_services.dso_flexibility.oracle.settings import TrainingSettings, quick_settings
from commonwatt_services.dso_flexibility.ripple.groups import Devices, devices_of, groups_of
from commonwatt_services.dso_flexibility.ripple.market import day_of, load_kw_of, margin_kw_of, tariff_of
from commonwatt_services.dso_flexibility.ripple.planning import Group, GroupPlan, plan_day
from commonwatt_services.dso_flexibility.ripple.recent import MAX_SIMULATED_DAYS, first_step_of
from commonwatt_services.dso_flexibility.ripple.request import RippleRequest
from commonwatt_services.dso_flexibility.ripple.result import RippleResult
from commonwatt_services.dso_flexibility.ripple.signals import STEPS_PER_DAY, count_signals
from commonwatt_services.dso_flexibility.ripple.summary import day_cost, group_result
from commonwatt_services.dso_flexibility.simulation.weather import Weather, read_weather, warn_of_utc


def solve(request: RippleRequest, context: Context) -> RippleResult:
    with context.stage("devices", 0.05, "Fitting the energy signatures"):
        day, weather = day_of(request), read_weather(request.weather, request.zone)
        warn_of_utc(request.timezone, "the day with its free steps", context.warnings)
        load_kw = load_kw_of(request, day)
        tariff, margin_kw = tariff_of(request, day, context), margin_kw_of(request, day)
        cautious = replace(tariff, month_peak_kw=max(tariff.month_peak_kw - margin_kw, 0)).with_load_limit(load_kw)
        devices = devices_of(request, weather, day, context)
    oracle = request.oracle or _rough_oracle(request, devices, weather, day, context)

    def has_time(group: Group) -> bool:
        context.log(f"Searching the signals of {shown(group.name)}")
        return context.seconds_left() > 0

    with context.stage("search", 0.7, "Choosing the signals, group after group"):
        groups = groups_of(devices, oracle, weather, day, context)
        plans = plan_day(groups, load_kw, cautious, devices.check, has_time)

    changes_kw = [plan.power_kw - plan.group.response.baseline_kw for plan in plans]
    costs = [day_cost(tariff, load_kw, changes_kw[:count]) for count in range(len(plans) + 1)]
    before, after = costs[0], costs[-1]
    simulated_kw = [plan.trials[-1].outcome.change_kw for plan in plans if plan.trials and plan.signal.any()]
    simulated_eur = before.total_eur - day_cost(tariff, load_kw, simulated_kw).total_eur
    _warn(request, plans, load_kw, context)
    if cautious.max_load_kw is None and after.peak_kw > before.peak_kw:
        message = f"The rebound lifts the day's peak from {before.peak_kw:,.1f} to {after.peak_kw:,.1f} kW."
        context.warn("max_load_kw", f"{message} If that matters, give this limit, the month's peak or its price.")
    return RippleResult(
        status="degraded" if any(plan.out_of_time for plan in plans) else "ok",
        objective_values={"total_cost_eur": after.total_eur},
        candidate_signals=count_signals(request.rules.signal_rules, day.steps),
        groups=[
            group_result(plan, devices.fleet.take(own), day, earlier.total_eur - later.total_eur)
            for plan, own, (earlier, later) in zip(plans, devices.members.values(), pairwise(costs), strict=True)
        ],
        load_before_kw=day.series(load_kw),
        load_after_kw=day.series(load_kw + sum(changes_kw)),
        before=before,
        after=after,
        saving_eur=rounded(before.total_eur - after.total_eur),
        simulated_saving_eur=rounded(simulated_eur) if request.is_checked else None,
        month_peak_before_kw=tariff.month_peak_kw,
        month_peak_kw=rounded(max(tariff.month_peak_kw, after.peak_kw)),
        peak_margin_kw=margin_kw,
        max_load_kw=None if cautious.max_load_kw is None else rounded(cautious.max_load_kw),
        generated_fleet=devices.fleet.generated,
        generated_weather=weather.generated,
    )


def _rough_oracle(request: RippleRequest, devices: Devices, weather: Weather, day: Horizon, context: Context) -> Oracle:
    from commonwatt_services.dso_flexibility.oracle.training import train_oracle

    end = first_step_of(day, weather) + day.steps
    first = max(0, end - MAX_SIMULATED_DAYS * STEPS_PER_DAY)
    season = replace(
        weather,
        horizon=replace(day, start=day.end - (end - first) * day.step_seconds, steps=end - first),
        temperature_c=weather.temperature_c[first:end],
        irradiance_w_per_m2=weather.irradiance_w_per_m2[first:end],
    )
    off_steps = min(max(8, *(rules.max_off_steps for rules in devices.rules.values())), 72)
    settings = quick_settings() | {"seed": request.seed, "max_off_steps": off_steps, "test_share": 0.05}
    # The grid's numbers grow with the square, and must reach down to the smallest group.
    smallest_share = min(map(len, devices.members.values())) / len(devices.fleet)
    settings["grid_levels"] = min(max(settings["grid_levels"], 1 + ceil(smallest_share**-0.5)), 12)
    if not (devices.fleet.generated and weather.generated):
        context.warn("oracle", "None is given, so a rough one is trained. For daily use, take `oracle-training`'s.")
    return train_oracle(devices.fleet, season, TrainingSettings.model_validate(settings), context, 0.65).oracle


def _warn(request: RippleRequest, plans: list[GroupPlan], load_kw: np.ndarray, context: Context) -> None:
    if late := [shown(plan.group.name) for plan in plans if plan.out_of_time]:
        context.warn("time_limit_seconds", f"The time ran out, so {', '.join(late)} got no signal. Raise the limit.")
    for field, limit_kw, share, outcome in (
        ("month_peak_kw", request.month_peak_kw, 0.5, "the day is taken to set the month's peak"),
        ("max_load_kw", request.max_load_kw, 1.0, "no rebound is allowed"),
    ):
        if limit_kw and limit_kw < share * load_kw.min():
            context.warn(
                field,
                f"{limit_kw:,g} kW is below the day's lowest load, {load_kw.min():,.1f} kW, so {outcome}. "
                "Check that it is in kW, and of the whole load.",
            )
    devices_kw = sum(plan.group.response.baseline_kw.mean() for plan in plans)
    if devices_kw > load_kw.mean():
        context.warn(
            "load_history_kw" if request.load_forecast_kw is None else "load_forecast_kw",
            f"The load's mean is {load_kw.mean():,.1f} kW, but the devices alone take {devices_kw:,.1f} kW. "
            "Check that it is in kW, and that it includes them.",
        )
