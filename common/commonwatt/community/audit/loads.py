"""The audits of the inflexible and the flexible load."""

import numpy as np

from commonwatt.community.assets.flexible_load import FlexibleLoad
from commonwatt.community.assets.load import Load
from commonwatt.community.audit.subject import Subject


def audit_load(load: Load, subject: Subject) -> None:
    if subject.scheduled:
        return
    demand_kw = subject.consumption_kw(load.planned())
    subject.at_most("power_limits", subject.take_kw, demand_kw)
    if load.p_min_kw:
        subject.at_most("least_power", np.minimum(demand_kw, load.p_min_kw), subject.take_kw)
    limit = "load" if load.forecasted_profile is None else "forecasted_profile"
    subject.misses(limit, (demand_kw - subject.take_kw) * subject.horizon.step_hours)


def audit_flexible_load(load: FlexibleLoad, subject: Subject) -> None:
    hours, profile = subject.horizon.step_hours, load.baseline_forecast
    baseline_kw = np.zeros(subject.horizon.steps) if profile is None else subject.consumption_kw(profile)
    usual_kwh = baseline_kw.sum() * hours
    needed_kwh = subject.check_energy_need(load, usual_kwh)
    if subject.scheduled:
        return
    if not load.auto_control:
        subject.equal("baselines", subject.take_kw, baseline_kw)
        return
    subject.at_most("power_limits", subject.take_kw, baseline_kw if load.p_max_kw is None else load.p_max_kw)
    subject.at_most(
        "flexible_energy", subject.take_kw.sum() * hours, max(needed_kwh, usual_kwh, _owed_kwh(load, subject))
    )
    subject.check_steered(load)


def _owed_kwh(load: FlexibleLoad, subject: Subject) -> float:
    """The least that it takes in ramping down and finishing its run."""
    power_kw, total_kw = load.power_now_kw or 0.0, 0.0
    ramp_kw = np.inf if load.ramp_rate_kw_per_step is None else load.ramp_rate_kw_per_step
    has_run = load.runs_at(power_kw) and load.in_state_since is not None and load.min_on_duration
    run_ends = (load.in_state_since or 0) + 60 * (load.min_on_duration or 0) if has_run else -np.inf
    least_kw = load.operating_rules(subject.horizon).least_kw
    for start in subject.horizon.step_starts.tolist():
        if power_kw <= ramp_kw + 1e-9 and start >= run_ends:
            break
        power_kw = max(power_kw - ramp_kw, least_kw)
        total_kw += power_kw
    return total_kw * subject.horizon.step_hours
