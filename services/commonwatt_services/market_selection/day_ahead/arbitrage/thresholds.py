"""The optimum without a cycle limit, if a step may be shared between charging and discharging.

The value of stored energy is then concave. So all that a step needs to know is the level up to which energy is worth
more than its cost, and the level down to which it is worth less than its gain. For any one price, that level follows
from the next step's by a sum and a clip.
"""

import numpy as np

from commonwatt_services.market_selection.day_ahead.arbitrage.store import Flows, Store

#: Windows x steps that fit the processor's cache.
_BATCH_CELLS = 25_000


def relaxed_flows(store: Store, costs_eur: np.ndarray, gains_eur: np.ndarray) -> Flows:
    is_shared, span = gains_eur > costs_eur, store.rise + store.fall
    mixed_eur = (store.rise * costs_eur + store.fall * gains_eur) / span
    costs_eur, gains_eur = np.where(is_shared, mixed_eur, costs_eur), np.where(is_shared, mixed_eur, gains_eur)
    moves, batch = np.empty(costs_eur.shape), _BATCH_CELLS // costs_eur.shape[1]
    for first in range(0, len(moves), batch):
        own = slice(first, first + batch)
        moves[own] = _moves(store, costs_eur[own].T.copy(), gains_eur[own].T.copy()).T
    charged = np.where(is_shared, store.rise * (moves + store.fall) / span, np.maximum(moves, 0))
    return Flows(charged, charged - moves)


def _moves(store: Store, costs_eur: np.ndarray, gains_eur: np.ndarray) -> np.ndarray:
    """By step and window. The prices are nudged, so that the store rests on a tie."""
    prices_eur = np.stack([np.nextafter(costs_eur, np.inf), np.nextafter(gains_eur, -np.inf)], axis=1)
    targets = np.full(prices_eur.shape, store.start)
    for step in range(len(costs_eur) - 1, 0, -1):
        earlier = targets[:step]
        earlier += store.fall * (prices_eur[:step] < gains_eur[step])
        earlier -= store.rise * (prices_eur[:step] > costs_eur[step])
        np.clip(earlier, 0, 1, out=earlier)
    moves, level = np.empty(costs_eur.shape), np.full(costs_eur.shape[1], store.start)
    for step, (low, high) in enumerate(targets):
        wanted = np.minimum(np.maximum(level, low), high) - level
        moves[step] = np.minimum(np.maximum(wanted, -store.fall), store.rise)
        level += moves[step]
    return moves
