"""Money in whole cents that add up exactly."""

from collections.abc import Sequence

import numpy as np


def whole_cents(amounts_eur: np.ndarray, member_ids: Sequence[str]) -> np.ndarray:
    """Integers that add up to the rounded total: largest remainders first, and equal ones by member id."""
    exact = np.round(np.asarray(amounts_eur, dtype=float) * 100, 7)  # so that noise breaks no tie
    cents = np.floor(exact).astype(np.int64)
    remainders = np.round(exact - cents, 7)
    left = int(np.floor(round(float(remainders.sum()), 4) + 0.5))
    ranked = sorted(range(len(cents)), key=lambda member: (-remainders[member], member_ids[member]))
    cents[ranked[:left]] += 1
    return cents
