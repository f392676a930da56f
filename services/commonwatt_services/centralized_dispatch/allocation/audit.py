"""The shares once more: bills from queues of buyers and sellers, and the game from its definitions."""

from collections.abc import Callable
from functools import cache
from itertools import combinations, permutations

import numpy as np

from commonwatt.audit import Auditor
from commonwatt.community.audit.money import Position, matched_kw, supplier_eur
from commonwatt_services.centralized_dispatch.allocation.community import billed_meter, horizon_of
from commonwatt_services.centralized_dispatch.allocation.request import AllocationRequest
from commonwatt_services.centralized_dispatch.allocation.result import AllocationResult

#: Up to here, every coalition is billed again.
_FEW_MEMBERS, _FEW_STEPS = 6, 1_000

Value = Callable[[frozenset[int]], float]


def audit_allocation(request: AllocationRequest, result: AllocationResult, auditor: Auditor) -> None:
    ids, rows = [member.id for member in request.members], result.benefit_allocations
    group = set(result.worst_coalition)
    proper = group < set(ids) and bool(group) == (len(ids) > 1) == (result.worst_excess_eur is not None)
    if not auditor.holds("members", "The list of members", [row.id.id for row in rows] == ids and proper):
        return
    shares_eur = np.array([row.game_share_eur for row in rows])
    _audit_money(request, result, shares_eur, auditor)
    for row in rows:
        low, high = row.confidence_interval_eur or (np.inf, -np.inf)
        if result.method_used == "sampled_shapley":
            auditor.at_most("interval", row.id.id, [low, row.game_share_eur], [row.game_share_eur, high])
    if request.behavioural_constraint == "hard constraint":
        wanted = {each.id.id: each.sharing_coefficient for each in request.member_preferences}
        due_eur = [wanted.get(name, 0) * shares_eur.sum() / sum(wanted.values()) for name in ids]
        auditor.equal("preferences", "A share", shares_eur, due_eur)
    if not result.redispatched:  # else each coalition's plan passed the audit of dispatch
        _audit_game(request, result, shares_eur, auditor)


def _audit_money(
    request: AllocationRequest, result: AllocationResult, shares_eur: np.ndarray, auditor: Auditor
) -> None:
    rows, revenue_eur = result.benefit_allocations, request.flexibility_revenue_eur
    paid_eur = np.array([row.benefit_eur for row in rows])
    extra_eur = np.array([row.flexibility_share_eur for row in rows])
    due_eur = shares_eur + extra_eur
    auditor.equal("cents", "A benefit", paid_eur, paid_eur.round(2))
    auditor.at_most("cents", "A benefit's rounding", np.abs(paid_eur - due_eur), 0.01)
    auditor.equal("total", "The sum of the benefits", paid_eur.sum(), result.community_total_benefit)
    auditor.at_most("total", "The total's rounding", abs(result.community_total_benefit - due_eur.sum()), 0.005)
    auditor.equal("flexibility", "The revenue", extra_eur.sum(), revenue_eur)
    if request.flexibility_shares:
        given = {(each.id or request.members[at]).id: each.share for at, each in enumerate(request.flexibility_shares)}
        wanted_eur = [revenue_eur * given.get(row.id.id, 0) / sum(given.values()) for row in rows]
        auditor.equal("flexibility", "A share of the revenue", extra_eur, wanted_eur)
    elif revenue_eur:  # crosswise, so that a small total does not magnify the rounding
        scale = max(abs(revenue_eur), abs(shares_eur.sum()))
        auditor.equal("flexibility", "A share", extra_eur * shares_eur.sum() / scale, shares_eur * revenue_eur / scale)
    coefficients = np.array([row.sharing_coefficient_result.values for row in rows])
    auditor.equal("coefficients", "Their sum", coefficients.sum(axis=0), 1)
    auditor.equal("coefficients", "A member's part", coefficients * due_eur.sum(), due_eur[:, None])


def _audit_game(request: AllocationRequest, result: AllocationResult, shares_eur: np.ndarray, auditor: Auditor) -> None:
    value, members = _value_by_bills(request), range(len(shares_eur))
    auditor.equal("value", "The community's saving", shares_eur.sum(), value(frozenset(members)))
    if result.method_used in ("nucleolus", "compromise"):
        auditor.at_most("value_alone", "A share", [value(frozenset([member])) for member in members], shares_eur)
    if result.worst_excess_eur is None:
        return

    def excess(group: frozenset[int]) -> float:
        return value(group) - sum(shares_eur[member] for member in group)

    named = frozenset(member for member in members if request.members[member].id in result.worst_coalition)
    auditor.equal("worst_excess", "The named coalition's excess", result.worst_excess_eur, excess(named))
    if len(members) > _FEW_MEMBERS or len(result.benefit_allocations[0].sharing_coefficient_result) > _FEW_STEPS:
        return
    excesses = [excess(frozenset(group)) for size in members[1:] for group in combinations(members, size)]
    auditor.at_most("worst_excess", "Another coalition's excess", excesses, result.worst_excess_eur)
    if result.method_used == "shapley":
        orders, added_eur = list(permutations(members)), np.zeros(len(members))
        for order in orders:
            for place, member in enumerate(order):
                added_eur[member] += value(frozenset(order[: place + 1])) - value(frozenset(order[:place]))
        auditor.equal("shapley", "A share", shares_eur, added_eur / len(orders))


def _value_by_bills(request: AllocationRequest) -> Value:
    horizon, fee = horizon_of(request, []), request.sharing_fee_eur_per_kwh or 0.0
    nothing = np.zeros(horizon.steps)

    @cache
    def value(group: frozenset[int]) -> float:
        flows = [
            (contract, sign * share * (horizon.power_kw(series[member]) if series[member] else nothing))
            for member in sorted(group)
            for contract, share in billed_meter(request.members[member]).shares()
            for sign, series in ((1, request.grid_offtake), (-1, request.grid_injection))
        ]
        position = Position.of(flows, horizon)
        shared_kw = matched_kw(position, fee)
        joint = supplier_eur(position, shared_kw, shared_kw) + fee * shared_kw.sum()
        return (supplier_eur(position, nothing, nothing) - joint) * horizon.step_hours

    return value
