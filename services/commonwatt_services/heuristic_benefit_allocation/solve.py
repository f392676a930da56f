"""Each member's energy and money under a method of sharing."""

from decimal import ROUND_HALF_UP, Decimal

import numpy as np

from commonwatt.community.sharing_keys import SharedEnergy, keys_of_those_present, share_energy
from commonwatt.community.sharing_money import energy_weights, paid_and_earned_cents, split_cents
from commonwatt.context import Context
from commonwatt.contracts.fields import rounded
from commonwatt_services.heuristic_benefit_allocation.inputs import LEAST_KWH, Inputs, read_inputs
from commonwatt_services.heuristic_benefit_allocation.platform_form import written_out
from commonwatt_services.heuristic_benefit_allocation.request import AllocationRequest
from commonwatt_services.heuristic_benefit_allocation.result import AllocationResult, MemberBenefit


def solve(request: AllocationRequest, context: Context) -> AllocationResult:
    method, basis = request.chosen_method, request.chosen_basis
    with context.stage("solve", 0.3, f"Sharing the {basis} by {method}"):
        inputs = read_inputs(request, context.warnings)
        _warn_of_settings(request, context)
        keys = keys_of_those_present(inputs.keys, inputs.present)
        shared = share_energy(method, inputs.offtake_kwh, inputs.injection_kwh, keys) if basis == "energy" else None
        due = np.zeros(len(inputs.ids), dtype=np.int64)
        if total_eur := _total_eur(request, context):
            due += split_cents(total_eur, _weights(request, inputs, keys, shared, context), inputs.ids)
        paid = earned = None
        if shared is not None and inputs.price_eur_per_kwh is not None:
            paid, earned = paid_and_earned_cents(shared, inputs.price_eur_per_kwh, inputs.ids)
            due += earned - paid
        benefits = []
        for row, entry in zip(inputs.rows, request.community_member_schedules, strict=True):
            start, end = inputs.interval(row)
            benefit = MemberBenefit(
                community_member=written_out(entry.community_member, inputs.horizon.start),
                interval_start=start,
                interval_end=end,
                benefits_redistribution=due[row] / 100,
                shared_kwh=None if shared is None else rounded(shared.received_kwh[row].sum()),
                given_kwh=None if shared is None else rounded(shared.given_kwh[row].sum()),
                paid_eur=None if paid is None else paid[row] / 100,
                earned_eur=None if earned is None else earned[row] / 100,
            )
            benefits.append(benefit)
    return AllocationResult(
        series_unit=request.series_unit,
        method=method,
        basis=basis,
        member_benefits=benefits,
    )


def _warn_of_settings(request: AllocationRequest, context: Context) -> None:
    if request.sharing_keys and request.method == "pro_rata":
        context.warn("sharing_keys", "'pro_rata' goes by offtake, not by these keys. To use them, name another method.")
    if request.total_benefit and request.internal_price_eur_per_kwh is not None:
        context.warn(
            "total_benefit",
            f"{request.total_benefit:g} EUR are split on top of the payments at the internal price. "
            "Leave it out if that price is all that members settle.",
        )


def _total_eur(request: AllocationRequest, context: Context) -> float:
    given_eur = request.total_benefit or 0.0
    total_eur = float(Decimal(repr(given_eur)).quantize(Decimal("0.01"), ROUND_HALF_UP))
    if abs(total_eur - given_eur) > 1e-6:
        context.warn("total_benefit", f"{given_eur} is not in whole cents, so {total_eur:.2f} EUR are split.")
    return total_eur


def _weights(
    request: AllocationRequest, inputs: Inputs, keys: np.ndarray, shared: SharedEnergy | None, context: Context
) -> np.ndarray:
    """What the benefit is split by. Where the method gives nobody a claim, the next plainer one is used."""
    if shared is not None:
        if shared.received_kwh.sum() > LEAST_KWH:
            return energy_weights(shared, request.producer_share)
        instead = "offtake" if request.chosen_method == "pro_rata" else "key"
        context.warn("total_benefit", f"No energy was shared, so this is split by {instead}. Check the schedules.")
    is_blend = shared is None and request.method == "hybrid"
    by_key = request.hybrid_weight if is_blend else float(request.chosen_method != "pro_rata")
    weights = np.zeros(len(inputs.ids))
    for part, claims, what in ((by_key, keys, "a key"), (1 - by_key, inputs.offtake_kwh, "any offtake")):
        if part and not claims.any():
            context.warn("total_benefit", f"No member present has {what}, so all count alike, by their time present.")
            claims = inputs.present
        if part:
            weights += part * (claims.sum(axis=1) / claims.sum())
    return weights
