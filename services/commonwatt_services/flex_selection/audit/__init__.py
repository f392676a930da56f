"""Recomputes a selection from its request. A new kind of asset adds its own checks to `_KINDS`."""

from itertools import pairwise

import numpy as np

from commonwatt.audit import Auditor
from commonwatt_services.flex_selection.audit.bess import audit_bess
from commonwatt_services.flex_selection.audit.curtailment import audit_ev, audit_pv
from commonwatt_services.flex_selection.audit.hvac import audit_hvac
from commonwatt_services.flex_selection.audit.runs import most_in_an_hour, runs_of
from commonwatt_services.flex_selection.audit.subject import SOME_KW, Offered, Subject
from commonwatt_services.flex_selection.request import SelectionRequest
from commonwatt_services.flex_selection.result import SelectionResult

_KINDS = {"ev": audit_ev, "bess": audit_bess, "pv": audit_pv, "hvac": audit_hvac}


def audit(request: SelectionRequest, result: SelectionResult, auditor: Auditor) -> None:
    slots = 1 if request.first_slot_only else len(request.request_kw)
    ids = [asset.id for asset in request.assets]
    is_whole = (
        [each.asset_id for each in result.activations]
        == ids
        == [each.asset_id for each in result.end_states][: len(ids)]
    )
    if not auditor.holds("complete", "The result", is_whole and len(result.times) == slots):
        return
    states = {state.asset_id: state for state in request.start_states}
    every = Subject(request, result, request.assets, result.activations, [states.get(name) for name in ids])
    request_kw = every.horizon.mean(request.request_kw)
    held, cost_eur = np.zeros(every.power_kw.shape, dtype=bool), 0.0
    for kind, audit_kind in _KINDS.items():
        own, rows = every.of_type(kind)
        if rows:
            offered = audit_kind(own, auditor)
            held[rows] = offered.held
            _audit_limits(own, offered, request_kw, held[rows], auditor)
            cost_eur += _audit_costs(own, offered, request_kw, auditor)
    _audit_delivery(every, request_kw, held, auditor)
    _audit_money(request, result, cost_eur, auditor)
    for activation, state in zip(result.activations, result.end_states, strict=False):
        last = {"activation_kw": activation.power_kw[-1]} | {name: each[-1] for name, each in activation.states.items()}
        is_last = state.time == every.horizon.end and all(getattr(state, name) == last[name] for name in last)
        auditor.holds("end_states", state.asset_id, is_last)


def _audit_limits(own: Subject, offered: Offered, request_kw: np.ndarray, held: np.ndarray, auditor: Auditor) -> None:
    power_kw, availability = own.power_kw, own.series("availability", 1)
    free_kw = np.where(held, 0, power_kw)
    auditor.at_most("power", "An upward activation", free_kw, offered.up_kw * availability * (request_kw > 0))
    auditor.at_most("power", "A downward activation", -free_kw, offered.down_kw * availability * (request_kw < 0))
    auditor.equal("setpoints", "A set point", own.reported("setpoint_kw"), offered.setpoint_kw)
    last_kw = [state.activation_kw if state and state.time in (None, own.horizon.start) else 0 for state in own.states]
    before_kw = np.maximum(np.column_stack([last_kw, power_kw[:, :-1]]) * np.sign(power_kw), 0)
    auditor.at_most("ramp", "An activation", np.abs(free_kw), before_kw + own.field("ramp_kw_per_slot", np.inf))
    active = np.abs(power_kw) > SOME_KW
    auditor.at_most(
        "least_activation", "An activation", own.field("min_activation_kw") * (active & ~held), np.abs(power_kw)
    )
    for row, (asset, state) in enumerate(zip(own.assets, own.states, strict=True)):
        if asset.rest_slots > 1 or asset.events_per_hour is not None:
            events = runs_of(active[row] | held[row], state.events if state else [], own.horizon)
            new = [event.first for event in events if event.first >= 0 and not held[row, event.first]]
            rests = [event.first - before.end for before, event in pairwise(events) if event.first in new]
            auditor.at_most("rest", asset.id, asset.rest_slots, rests)
            if asset.events_per_hour is not None:
                most = most_in_an_hour([event.first for event in events], new, own.horizon)
                auditor.at_most("events", asset.id, most, asset.events_per_hour)


def _audit_costs(own: Subject, offered: Offered, request_kw: np.ndarray, auditor: Auditor) -> float:
    shared = own.field("admin_eur_per_kwh") + own.field("forecast_error") * own.field("risk_eur_per_kwh")
    cost_eur = np.zeros(len(own.assets))
    for name, sign in (("up_eur_per_kwh", 1), ("down_eur_per_kwh", -1)):
        marginal, reported = getattr(offered, name) + shared, own.reported(name)
        auditor.equal("marginal_costs", "A marginal cost", np.where(np.isnan(reported), marginal, reported), marginal)
        counted_kw = np.maximum(sign * own.power_kw, 0) * ((request_kw >= 0) == (sign > 0))
        cost_eur += (marginal * counted_kw).sum(axis=1) * own.horizon.step_hours
    auditor.equal("cost", "An asset's cost", [sum(each.costs_eur.values()) for each in own.activations], cost_eur)
    return float(cost_eur.sum())


def _audit_delivery(every: Subject, request_kw: np.ndarray, held: np.ndarray, auditor: Auditor) -> None:
    """Only what earlier jobs hold may take the portfolio past the request, or a site past its limit."""
    result, power_kw, sign = every.result, every.power_kw, np.where(request_kw < 0, -1, 1)
    missing_kw = sign * (request_kw - power_kw.sum(axis=0))
    auditor.equal("delivery", "What is delivered", result.delivered_kw, power_kw.sum(axis=0))
    auditor.equal("delivery", "The shortfall", result.shortfall_kw, np.maximum(missing_kw, 0))
    auditor.equal(
        "delivery", "The shortfall", result.shortfall_kwh, sum(result.shortfall_kw) * every.horizon.step_hours
    )
    auditor.at_most(
        "delivery", "The surplus", -missing_kw, np.maximum(sign * ((power_kw * held).sum(axis=0) - request_kw), 0)
    )
    listed = {each.time: each.amount for each in result.shortfalls if each.limit != "limit_kw"}
    auditor.equal(
        "shortfalls", "A listed shortfall", [listed.get(time, 0) for time in result.times], np.abs(missing_kw)
    )
    rows = {asset.id: row for row, asset in enumerate(every.assets)}
    for site in every.request.site_limits:
        own = list({rows[name] for name in site.asset_ids if name in rows})
        limit_kw = np.maximum(every.horizon.mean(site.limit_kw), np.abs((power_kw[own] * held[own]).sum(axis=0)))
        auditor.at_most("site_limits", site.id, np.abs(power_kw[own].sum(axis=0)), limit_kw)


def _audit_money(request: SelectionRequest, result: SelectionResult, cost_eur: float, auditor: Auditor) -> None:
    auditor.equal("cost", "The cost", [result.cost_eur, sum(result.costs_eur.values())], cost_eur)
    penalty_kwh = result.penalty_eur / request.shortfall_penalty_eur_per_kwh
    auditor.at_most(
        "cost", "The penalty", abs(penalty_kwh - result.shortfall_kwh), 1e-6 / request.shortfall_penalty_eur_per_kwh
    )
    for window in result.windows:
        auditor.at_most("merit_order", f"The window at {window.time}", window.cost_eur, window.merit_order_cost_eur)
        auditor.at_most("bound", f"The window at {window.time}", window.lower_bound_eur, window.cost_eur)
