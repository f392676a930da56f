"""The money that follows from sharing keys, in whole cents that add up."""

from collections.abc import Sequence

import numpy as np

from commonwatt.community.cents import whole_cents
from commonwatt.community.sharing_keys import SharedEnergy


def split_cents(total_eur: float, weights: np.ndarray, member_ids: Sequence[str]) -> np.ndarray:
    """The total in proportion to weights that are not all 0. A loss is split as the same gain would be."""
    cents = whole_cents(abs(total_eur) * (weights / weights.sum()), member_ids)
    return -cents if total_eur < 0 else cents


def energy_weights(shared: SharedEnergy, producer_share: float = 0.0) -> np.ndarray:
    """Each member's claim on a benefit, in kWh: `producer_share` goes by what was given, the rest by what was taken."""
    return (1 - producer_share) * shared.received_kwh.sum(axis=1) + producer_share * shared.given_kwh.sum(axis=1)


def paid_and_earned_cents(
    shared: SharedEnergy, price_eur_per_kwh: np.ndarray | float, member_ids: Sequence[str]
) -> tuple[np.ndarray, np.ndarray]:
    """What each member pays for energy received, and earns for energy given. Both have the same sum."""
    paid = whole_cents((shared.received_kwh * price_eur_per_kwh).sum(axis=1), member_ids)
    earned_eur = (shared.given_kwh * price_eur_per_kwh).sum(axis=1)
    earned = whole_cents(earned_eur, member_ids)
    if missing := int(paid.sum() - earned.sum()):  # noise put the two totals on either side of a half cent
        earned_eur[np.abs(earned_eur).argmax()] += missing * 1e-5
        earned = whole_cents(earned_eur, member_ids)
    return paid, earned
