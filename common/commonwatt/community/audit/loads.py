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
    subject.at_most("flexible_energy", subject.take_kw.sum() * hours, max(needed_kwh, usual_kwh))
    subject.check_steered(load)
