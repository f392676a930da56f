"""The audits of PV and of the generator."""

import numpy as np

from commonwatt.community.assets.generator import Generator
from commonwatt.community.assets.pv import PV
from commonwatt.community.audit.subject import Subject


def audit_pv(pv: PV, subject: Subject) -> None:
    if subject.scheduled or pv.forecasted_profile is None:
        return
    possible_kw = subject.production_kw(pv.forecasted_profile)
    for limit_kw in (pv.rated_capacity, pv.p_max_kw):
        if limit_kw is not None:
            possible_kw = np.minimum(possible_kw, limit_kw)
    subject.at_most("power_limits", subject.give_kw, possible_kw)
    subject.at_most(
        "curtailment", possible_kw - subject.give_kw, possible_kw * pv.max_acceptable_curtailment_rate / 100
    )
    if pv.p_min_kw:
        subject.at_most("least_power", np.minimum(possible_kw, pv.p_min_kw), subject.give_kw)


def audit_generator(generator: Generator, subject: Subject) -> float:
    """Returns the running cost."""
    subject.at_most("power_limits", subject.give_kw, generator.p_max_kw)
    if not subject.scheduled and generator.auto_control:
        subject.check_steered(generator)
    elif not subject.scheduled:
        baseline = generator.baseline_forecast
        subject.equal("baselines", subject.give_kw, 0 if baseline is None else subject.production_kw(baseline))
    return float(subject.give_kw @ subject.horizon.mean(generator.production_cost)) * subject.horizon.step_hours
