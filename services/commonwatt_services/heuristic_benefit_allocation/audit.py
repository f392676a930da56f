"""The audit of sharing by keys. It replays each step by itself, round by round."""

import math
from fractions import Fraction

import numpy as np

from commonwatt.audit import Auditor
from commonwatt.community.cents_audit import audit_rounding
from commonwatt_services.heuristic_benefit_allocation.inputs import LEAST_KWH, Inputs, read_inputs
from commonwatt_services.heuristic_benefit_allocation.request import AllocationRequest
from commonwatt_services.heuristic_benefit_allocation.result import AllocationResult

_NOISE = 1e-12


def audit(request: AllocationRequest, result: AllocationResult, auditor: Auditor) -> None:
    inputs = read_inputs(request, [])
    on_energy, priced = request.chosen_basis == "energy", inputs.price_eur_per_kwh is not None
    listed = [(each.community_member["id"], each.interval_start, each.interval_end) for each in result.member_benefits]
    fits = listed == [(inputs.ids[row], *inputs.interval(row)) for row in inputs.rows] and all(
        [value is not None for value in (each.shared_kwh, each.given_kwh, each.paid_eur, each.earned_eur)]
        == [on_energy, on_energy, priced, priced]
        for each in result.member_benefits
    )
    if not auditor.holds("shape", "The list of members", fits):
        return

    def column(field: str) -> np.ndarray:
        return np.array([getattr(each, field) for each in result.member_benefits])[np.argsort(inputs.rows)]

    held = inputs.keys * inputs.present
    keys = held / np.where(held.sum(axis=0) > _NOISE, held.sum(axis=0), np.inf)
    received_kwh = given_kwh = np.zeros_like(keys)
    if on_energy:
        received_kwh, given_kwh = _replay(request.chosen_method, inputs, keys)
        auditor.equal("energy", "shared_kwh", column("shared_kwh"), received_kwh.sum(axis=1))
        auditor.equal("energy", "given_kwh", column("given_kwh"), given_kwh.sum(axis=1))
        from_others_kwh = inputs.injection_kwh.sum(axis=0) - inputs.injection_kwh
        most_kwh = np.minimum(inputs.offtake_kwh, from_others_kwh).sum(axis=1)
        auditor.at_most("limits", "shared_kwh", column("shared_kwh"), most_kwh)
        auditor.at_most("limits", "given_kwh", column("given_kwh"), inputs.injection_kwh.sum(axis=1))

    benefit_eur = column("benefits_redistribution")
    total_cents = math.floor(abs(Fraction(str(request.total_benefit or 0))) * 100 + Fraction(1, 2))
    total_eur = math.copysign(total_cents / 100, request.total_benefit or 0)
    auditor.equal("total", "The sum of benefits_redistribution", math.fsum(benefit_eur), total_eur)
    if (price := inputs.price_eur_per_kwh) is not None:
        paid_eur, earned_eur = column("paid_eur"), column("earned_eur")
        audit_rounding(auditor, "payments", "paid_eur", paid_eur, received_kwh @ price)
        audit_rounding(auditor, "payments", "earned_eur", earned_eur, given_kwh @ price)
        benefit_eur = benefit_eur + paid_eur - earned_eur
    parts = _parts(request, inputs, keys, received_kwh, given_kwh)
    audit_rounding(auditor, "benefits", "benefits_redistribution", benefit_eur, total_eur * parts)


def _parts(
    request: AllocationRequest, inputs: Inputs, keys: np.ndarray, received_kwh: np.ndarray, given_kwh: np.ndarray
) -> np.ndarray:
    def by(claims: np.ndarray) -> np.ndarray:
        means = (claims if claims.any() else inputs.present).mean(axis=1)
        return means / means.sum()

    if received_kwh.sum() > LEAST_KWH:
        return by(received_kwh) + request.producer_share * (by(given_kwh) - by(received_kwh))
    if request.chosen_method == "pro_rata":
        return by(inputs.offtake_kwh)
    if (request.chosen_method, request.chosen_basis) == ("hybrid", "benefit"):
        return by(inputs.offtake_kwh) + request.hybrid_weight * (by(keys) - by(inputs.offtake_kwh))
    return by(keys)


def _replay(method: str, inputs: Inputs, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    wanted_kwh, spare_kwh = inputs.offtake_kwh.T.copy(), inputs.injection_kwh.T.copy()
    for step in np.flatnonzero(inputs.injection_kwh.any(axis=0)):
        wanted, spare, key = wanted_kwh[step], spare_kwh[step], keys[:, step].copy()
        if method in ("fixed_keys", "hybrid"):
            _hand_out(key, np.ones(len(key)), wanted, spare)
        elif method == "relative_keys":
            _hand_out(key, _of_others(key), wanted, spare)
        if method in ("multi_round", "pro_rata", "hybrid"):
            claims = key if method == "multi_round" else wanted.copy()
            waiting = len(key) + 1
            while np.count_nonzero(open_claims := np.where(wanted > _NOISE, claims, 0)) < waiting:
                waiting = int(np.count_nonzero(open_claims))
                _hand_out(open_claims, _of_others(open_claims), wanted, spare)
    return inputs.offtake_kwh - wanted_kwh.T, inputs.injection_kwh - spare_kwh.T


def _hand_out(claims: np.ndarray, divisors: np.ndarray, wanted_kwh: np.ndarray, spare_kwh: np.ndarray) -> None:
    """One round, which lowers what is wanted and what is spare."""
    per_claim_kwh = spare_kwh / np.where(divisors > _NOISE, divisors, np.inf)
    reach_kwh = _of_others(per_claim_kwh)
    honoured = np.minimum(claims, wanted_kwh / np.where(reach_kwh > 1e-100, reach_kwh, np.inf))
    wanted_kwh[:] = np.maximum(wanted_kwh - claims * reach_kwh, 0)
    spare_kwh[:] = np.maximum(spare_kwh - per_claim_kwh * _of_others(honoured), 0)


def _of_others(values: np.ndarray) -> np.ndarray:
    """The total less each one's own. Only for the largest could that lose digits, so its others are added up."""
    others, largest = values.sum() - values, values.argmax()
    others[largest] = values[:largest].sum() + values[largest + 1 :].sum()
    return others
