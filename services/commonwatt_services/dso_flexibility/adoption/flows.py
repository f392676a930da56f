"""How buildings move in one step. Each function changes the stock in place.

A rate takes the share 1 - exp(-rate x step) of a stock, and what leaves one stock is added to another. So no step,
however long, loses a building or leaves a negative number.
"""

import numpy as np

from commonwatt_services.dso_flexibility.adoption.archetypes import KINDS
from commonwatt_services.dso_flexibility.adoption.tables import (
    CONTROLLABLE,
    EFFICIENCIES,
    FLEXIBLE,
    NEW,
    NEW_FLEXIBLE,
    OLD_FLEXIBLE,
    REFERENCE,
)

#: Equation 17 for a choice with one option, which is its own mean.
_LONE_PREFERENCE = 0.5
_TINY = 1e-200


def share_leaving(rate: np.ndarray, years: float) -> np.ndarray:
    share = rate * -years
    return np.negative(np.expm1(share, out=share), out=share)


def preferences(utility: np.ndarray, allowed: np.ndarray, sharpness: np.ndarray, free_roofs: np.ndarray) -> np.ndarray:
    """Equations 17 to 19, by new concept. The present heating's utility is in each option and in their mean alike."""
    odds = (allowed / allowed.sum() @ utility.reshape(len(allowed), -1)).reshape(utility.shape[1:]) - utility
    odds *= sharpness
    np.exp(odds.clip(-50, 50, out=odds), out=odds)
    odds += 1
    preference = np.divide(allowed[:, None, None, None], odds, out=odds)
    preference[3:7] *= free_roofs
    return preference


def change_heating(
    stock: np.ndarray, utility: np.ndarray, preference: np.ndarray, wear: np.ndarray, years: float
) -> None:
    """Equations 15 and 16. Worn-out systems are shared out by preference, and those under control stay so."""
    willing = utility[NEW] - utility[REFERENCE, None]
    willing.clip(0, 1, out=willing)
    rate = np.einsum("onpar,npar->opar", willing, preference)
    rate += wear + _TINY
    leaving = stock[REFERENCE] * share_leaving(rate, years)
    stock[REFERENCE] -= leaving
    leaving /= rate
    arriving = np.einsum("onpar,opar->npar", willing, leaving)
    arriving += np.einsum("opar,opar->par", leaving, wear) / preference.sum(axis=0)
    stock[NEW] += np.multiply(arriving, preference, out=arriving)
    leaving = stock[OLD_FLEXIBLE] * share_leaving(wear[CONTROLLABLE.start : REFERENCE.stop], years)
    stock[OLD_FLEXIBLE] -= leaving
    stock[NEW_FLEXIBLE] += preference[:4] * (leaving.sum(axis=0) / preference[:4].sum(axis=0))


def join_control(stock: np.ndarray, utility: np.ndarray, years: float) -> None:
    """Equation 33."""
    joining = stock[CONTROLLABLE] * share_leaving(utility.clip(0, 1), _LONE_PREFERENCE * years)[:, None]
    stock[CONTROLLABLE] -= joining
    stock[FLEXIBLE] += joining


def add_pv(stock: np.ndarray, utility: np.ndarray, free_roofs: np.ndarray, kw: np.ndarray, years: float) -> np.ndarray:
    """Equation 32. Returns the added kW by archetype."""
    share, added_kw = (
        share_leaving(utility.clip(0, 1) * free_roofs, _LONE_PREFERENCE * years),
        np.zeros(free_roofs.shape),
    )
    for part, plain in ((stock[: NEW.stop], slice(None)), (stock[FLEXIBLE], CONTROLLABLE)):
        adding = part[:, 0] * share[plain]
        part[:, 0] -= adding
        part[:, 1] += adding
        added_kw += np.einsum("car,car->ar", adding, kw[plain])
    return added_kw


def age(stock: np.ndarray, pv_kw: np.ndarray, to_demolish: np.ndarray, renovated_share: np.ndarray) -> np.ndarray:
    """Demolishes the least efficient first and never the best, then renovates. Returns how many were demolished."""
    classes, runs = len(EFFICIENCIES), stock.shape[-1]
    old = stock.reshape(-1, classes * KINDS, runs).sum(axis=0).reshape(classes, KINDS, runs).sum(axis=1)[:-1]
    demolished = (to_demolish - (old.cumsum(axis=0) - old)).clip(0, old)
    standing = (1 - demolished / (old + _TINY)).repeat(KINDS, axis=0)
    staying, moving = np.ones_like(pv_kw), np.zeros_like(pv_kw)
    staying[:-KINDS], moving[:-KINDS] = standing * (1 - renovated_share), standing * renovated_share
    for each in (stock, pv_kw):
        renovated = each * moving
        each *= staying
        # The best class moves nothing on, so all can shift by one class as a flat array.
        each.reshape(-1)[KINDS * runs :] += renovated.reshape(-1)[: -KINDS * runs]
    return demolished.sum(axis=0)


def build(stock: np.ndarray, by_kind: np.ndarray, preference: np.ndarray) -> None:
    """New buildings are of the best class, have no PV yet, and take an allowed heating by preference."""
    chosen = preference[:, 0, -KINDS:]
    stock[NEW, 0, -KINDS:] += chosen * (by_kind / chosen.sum(axis=0))
