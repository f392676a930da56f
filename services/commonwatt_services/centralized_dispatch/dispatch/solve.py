"""Both dispatch operations: the best plan that passes its audit, written as a result."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from commonwatt.audit import Auditor
from commonwatt.community.schedules import asset_schedules
from commonwatt.context import Context, logger
from commonwatt.contracts.envelope import Stats
from commonwatt.contracts.fields import rounded
from commonwatt.solving.builder import Builder
from commonwatt.solving.optimiser import Outcome, relative_gap
from commonwatt_services.centralized_dispatch.dispatch.audit import audit_dispatch
from commonwatt_services.centralized_dispatch.dispatch.marginal_prices import marginal_prices
from commonwatt_services.centralized_dispatch.dispatch.next_state import next_state
from commonwatt_services.centralized_dispatch.dispatch.objectives import Objectives
from commonwatt_services.centralized_dispatch.dispatch.plan import Plan
from commonwatt_services.centralized_dispatch.dispatch.planning import Optimised, optimised
from commonwatt_services.centralized_dispatch.dispatch.punctuality import keep_time_for_answering
from commonwatt_services.centralized_dispatch.dispatch.requests import DispatchRequest
from commonwatt_services.centralized_dispatch.dispatch.results import (
    CommunityResult,
    CostParts,
    DispatchResult,
    ExternalInteractions,
    HouseholdResult,
    ReferenceBills,
    Schedule,
)
from commonwatt_services.centralized_dispatch.dispatch.site import Site

#: The limits in the order in which they must hold, for comparing two plans.
_RANKS = (
    ("ramp_rate_kw_per_step", "min_on_duration"),
    ("max_power_consumed_kw", "max_power_injected_kw"),
    ("load", "forecasted_profile"),
    ("min_temp", "max_temp"),
    ("energy_kwh", "draw_kw"),
    ("soc_target", "soc_min", "soc_init", "trips"),
    ("total_expected_energy_consumption",),
)


def solve_dispatch(request: DispatchRequest, context: Context) -> Any:
    with context.stage("prepare", 0.08, "Putting every series on one time grid"):
        site = Site(request, context)
        writer = _Writer(site, Objectives(site, context), Plan.by_simple_rules(site))
        horizon = site.horizon
        context.log(
            f"{site.layout.household_count:,} households and {len(site.layout.placed):,} assets, over "
            f"{horizon.steps:,} steps of {horizon.step_seconds / 60:g} minutes"
        )
    found = _found(site, writer.objectives, context)
    outcome = found.outcome
    with context.stage("bill", 0.88, "Working out the flows and the bills"):
        if outcome.timed_out or outcome.optimum is None or found.plan is None:
            result = _best_so_far(writer, found, context)
        else:
            gap = None if outcome.bound is None else relative_gap(outcome.optimum, outcome.bound)
            result = writer.result(found.plan, found.prices_at_meters, Stats(solver=outcome.solver, gap=gap))
            if request.answer_by is not None and _fails_audit(request, result):
                result = _best_so_far(writer, found, context)
        for each in request.excluded:
            who = f" ({', '.join(each.members)})" if each.members else ""
            fault = f"{each.errors[0].path}: {each.errors[0].message}"
            context.warn(f"households[{each.household}]", f"This household{who} is left out of the plan. {fault}")
            result.status = "degraded"
        for name in outcome.unsettled:
            context.warn("", f"No solver could work on {name!r}, so the plan is the best for the goals before it.")
        if site.offer is None and request.sharing_fee_eur_per_kwh is None and result.shared_kwh > 1e-3:
            context.warn(
                "sharing_fee_eur_per_kwh",
                f"It is missing, so {result.shared_kwh:.4g} shared kWh pay no network charge. Give it, even as 0.",
            )
    return result


def _found(site: Site, objectives: Objectives, context: Context) -> Optimised:
    if context.is_rescue:
        return Optimised(Outcome(None, None, None, None, "", timed_out=True, unsettled=[]))
    keep_time_for_answering(site, context)
    try:
        return optimised(site, objectives, context)
    except Exception:
        if site.request.answer_by is None:
            raise
        logger.exception("The solver failed, and devices are waiting for a plan")
        return Optimised(Outcome(None, None, None, None, "", timed_out=False, unsettled=[]))


def _fails_audit(request: DispatchRequest, result: DispatchResult) -> bool:
    auditor = Auditor()
    audit_dispatch(request, result, auditor)
    return bool(auditor.failures)


def _best_so_far(writer: "_Writer", found: Optimised, context: Context) -> DispatchResult:
    """The solver's last point may not be a plan yet, and the simple rules always are one."""
    outcome, objectives = found.outcome, writer.objectives
    candidates = [(writer.by_rules.within_operating_rules(), "rules")]
    candidates += [(found.plan, outcome.solver)] if found.plan else []
    scored = []
    for plan, solver in candidates:
        result = writer.result(plan, None, Stats(solver=solver))
        is_faulty = len(candidates) > 1 and _fails_audit(writer.site.request, result)
        value = float(objectives.to_minimise(objectives.aims[0], plan, Builder()))
        if outcome.bound is not None and (plan is found.plan or not result.shortfalls):
            result.stats.gap = relative_gap(value, outcome.bound)
        missed = [round(sum(each.amount for each in result.shortfalls if each.limit in rank), 3) for rank in _RANKS]
        scored.append(((is_faulty, *missed, value), result))
    best = min(scored, key=lambda each: each[0])[1]
    best.status = "degraded"
    what = "the simple rules' plan" if best.stats.solver == "rules" else "the best plan found by then"
    if context.is_rescue:
        context.warn("", f"The solver hung or was lost, so this is {what}. See the job's debug log.")
    elif outcome.timed_out:
        limit = "time_limit_seconds" if writer.site.request.answer_by is None else "answer_by"
        context.warn(limit, f"The time was up, so this is {what}. Allow more time for a better one.")
    else:
        context.warn("", f"The solvers gave up, so this is {what}. Look for numbers of very different sizes.")
    return best


@dataclass(frozen=True)
class _Writer:
    site: Site
    objectives: Objectives
    by_rules: Plan

    def result(self, plan: Plan, prices_at_meters: np.ndarray | None, stats: Stats) -> DispatchResult:
        horizon, parts = self.site.horizon, plan.cost_parts
        self_consumption, self_sufficiency = plan.self_consumption_and_sufficiency()
        dispatches, states = asset_schedules(self.site.layout.placed, plan.by_fleet())
        fields: dict[str, Any] = {
            "stats": stats,
            "objective_values": self.objectives.values(plan),
            "shortfalls": plan.shortfalls(),
            "series_unit": horizon.series_unit,
            "cost_eur": rounded(plan.bill_eur + parts.production_eur),
            "cost_parts": CostParts(**{name: rounded(eur) for name, eur in parts}),
            "reference_bills": ReferenceBills(
                without_sharing_eur=rounded(plan.cost_without_sharing_eur),
                simple_rules_eur=rounded(self.by_rules.cost_without_sharing_eur),
                simple_rules_mean_indoor_temp=self.by_rules.mean_indoor_temp,
            ),
            "mean_indoor_temp": plan.mean_indoor_temp,
            "self_consumption": self_consumption,
            "self_sufficiency": self_sufficiency,
            "net_exchange": horizon.schedule(plan.net_exchange_kw),
            "marginal_prices": horizon.series(marginal_prices(plan, prices_at_meters).round(6)),
            "states": states,
            "next_state": next_state(plan),
        }

        def schedule(power_kw: np.ndarray) -> Schedule:
            return Schedule(schedule=horizon.schedule(power_kw))

        received_kw, given_kw = plan.community_kw
        if self.site.offer is None:
            offtake_kw, injection_kw = plan.household_flows_kw()
            excluded = self.site.request.excluded
            left_out = {each.household for each in excluded}
            return CommunityResult(
                **fields,
                shared_kwh=rounded(received_kw.sum() * horizon.step_hours),
                asset_dispatches=dispatches,
                grid_offtake=[schedule(row[:0] if at in left_out else row) for at, row in enumerate(offtake_kw)],
                grid_injection=[schedule(row[:0] if at in left_out else row) for at, row in enumerate(injection_kw)],
                excluded=excluded,
            )
        return HouseholdResult(
            **fields,
            shared_kwh=rounded((received_kw + given_kw).sum() * horizon.step_hours),
            dispatches=dispatches,
            external_interactions=ExternalInteractions(
                grid_offtake_volume=schedule(plan.offtake_kw.sum(axis=0) - received_kw),
                grid_injection_volume=schedule(plan.injection_kw.sum(axis=0) - given_kw),
                community_offtake_volume=schedule(received_kw),
                community_injection_volume=schedule(given_kw),
            ),
        )
