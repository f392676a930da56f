"""Each member's part of a month's benefit, from the operation `collective-benefit-allocation`."""

from typing import Any

import numpy as np

import commonwatt
from commonwatt.contracts.stamps import stamp_text
from commonwatt_services.community_manager.settlement.basis import Basis
from commonwatt_services.community_manager.settlement.sharing import Sharing
from commonwatt_services.community_manager.settlement.terms import Unsettled


def benefit_weights(basis: Basis, sharing: Sharing, benefit_cents: int) -> np.ndarray:
    """Not negative, and not all 0. A loss goes by the energy shared.

    Adds to the notes of `sharing` where the shares are not exact.
    """
    metered = np.flatnonzero(basis.offtake_kwh.any(axis=1) | basis.injection_kwh.any(axis=1))
    weights = sharing.energy.received_kwh.sum(axis=1) + sharing.energy.given_kwh.sum(axis=1)
    if not weights.any():
        return np.ones(len(weights))
    if benefit_cents <= 0:
        return weights
    result = commonwatt.solve("collective-benefit-allocation", _request(basis, sharing, metered))
    if result["status"] not in ("ok", "degraded"):
        raise Unsettled(f"The {sharing.method} shares cannot be found. {result['errors'][0]['message']}")
    if result["method_used"] == "sampled_shapley":
        sharing.notes.append("With this many members the Shapley value is sampled, and so not exact.")
    if result["status"] == "degraded":
        sharing.notes.append(f"The {sharing.method} shares are the best that were found, and are not proven.")
    shares_eur = np.zeros(len(weights))
    shares_eur[metered] = [max(each["game_share_eur"], 0) for each in result["benefit_allocations"]]
    return shares_eur if shares_eur.sum() > 1e-6 else weights


def _request(basis: Basis, sharing: Sharing, rows: np.ndarray) -> dict[str, Any]:
    community, rates = basis.community, sharing.rates
    grid = {"start": stamp_text(basis.steps.start * community.step_seconds), "step_minutes": community.step_minutes}

    def series(values: np.ndarray) -> dict[str, Any]:
        return grid | {"values": values.tolist()}

    def member(row: int) -> dict[str, Any]:
        prices = {
            "supply_prices": series(rates.worth_eur_per_kwh[row]),
            "resale_prices": series(rates.injection_eur_per_kwh[row]),
        }
        name = f"{row:04}"
        return {"id": name, "meters": [{"id": name, "contracts": [{"id": name, "supplier": prices}]}]}

    return {
        "method": sharing.method,
        "series_unit": "kWh",
        "sharing_fee_eur_per_kwh": 0,
        "members": [member(row) for row in rows],
        "grid_offtake": [series(basis.offtake_kwh[row]) for row in rows],
        "grid_injection": [series(basis.injection_kwh[row]) for row in rows],
    }
