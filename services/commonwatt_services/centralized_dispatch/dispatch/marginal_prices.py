"""What one more kWh of consumption would cost in each step."""

import numpy as np

from commonwatt_services.centralized_dispatch.dispatch.plan import Plan

_NUDGE_KW = 1e-3


def marginal_prices(plan: Plan, prices_at_meters: np.ndarray | None) -> np.ndarray:
    """The mean over the meters that import, by their offtake; where none does, over all that are in use.

    The solve's duals count every way in which the plan could adapt. Where there are none, or a meter idles with
    nothing that could adapt, the price is that of the energy alone, with the plan held as it is.
    """
    site = plan.site
    if not site.layout.meter_count:
        return np.zeros(site.horizon.steps)
    offtake_kw = plan.offtake_kw * (plan.offtake_kw > 1e-5)
    in_use = (
        sum(site.at_meters(fleet, each.take_kw + each.give_kw) for fleet, each in plan.by_fleet())
        + np.abs(site.measured_kw)
        > 1e-5
    )
    weights = np.where(offtake_kw.any(axis=0), offtake_kw, np.where(in_use.any(axis=0), in_use, 1.0))
    weights /= weights.sum(axis=0)
    if prices_at_meters is None:
        return _with_plan_held(plan, weights)
    prices: np.ndarray = (weights * prices_at_meters).sum(axis=0)
    return prices if in_use.any(axis=0).all() else np.where(in_use.any(axis=0), prices, _with_plan_held(plan, weights))


def _with_plan_held(plan: Plan, weights: np.ndarray) -> np.ndarray:
    site = plan.site
    nudged = Plan(site, plan.flows, extra_load_kw=weights * _NUDGE_KW)
    rise_eur = nudged.energy_and_fee_eur() - Plan(site, plan.flows).energy_and_fee_eur()
    return rise_eur.sum(axis=0) / (_NUDGE_KW * site.hours)
