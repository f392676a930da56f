"""Ever dearer methods, each only for the windows whose bound is still above their day's best plan."""

from collections.abc import Callable

import numpy as np

from commonwatt.context import Context
from commonwatt_services.market_selection.day_ahead.arbitrage.lattice import exclusive_flows, windows_at_once
from commonwatt_services.market_selection.day_ahead.arbitrage.milp import branch
from commonwatt_services.market_selection.day_ahead.arbitrage.store import Flows, Store
from commonwatt_services.market_selection.day_ahead.arbitrage.thresholds import relaxed_flows

Method = Callable[[Store, np.ndarray, np.ndarray], Flows]

#: A plan is optimal within this share of the money that a full move in every step would turn over.
_TOLERANCE = 1e-10
#: Pricing the cycle limit takes about ten rounds. A window that it leaves open goes on to the next method.
_MOST_ROUNDS = 60


def best_moves(
    store: Store, costs_eur: np.ndarray, gains_eur: np.ndarray, context: Context
) -> tuple[np.ndarray, np.ndarray]:
    """The moves by day, window and step, and for each day how much more a plan might earn."""
    search = _Search(store, costs_eur, gains_eur, context)
    search.bound(relaxed_flows, np.arange(len(search.moves)))
    if np.isfinite(store.most_drawn):
        search.close(lambda rows: search.price_cycles(relaxed_flows, rows), len(search.moves))
    if search.excess_eur().any():
        at_once = windows_at_once(store, costs_eur.shape[-1])
        search.close(lambda rows: search.price_cycles(exclusive_flows, rows), at_once)
        search.close(search.branch, 1)
    return search.moves.reshape(costs_eur.shape), search.excess_eur().max(axis=1)


class _Search:
    """Each window is a row, with its best plan so far and a proven bound."""

    def __init__(self, store: Store, costs_eur: np.ndarray, gains_eur: np.ndarray, context: Context) -> None:
        self.store, self.context = store, context
        self.days, self.places, steps = costs_eur.shape
        self.costs_eur, self.gains_eur = costs_eur.reshape(-1, steps), gains_eur.reshape(-1, steps)
        turnover_eur = store.rise * np.abs(self.costs_eur).sum(axis=1) + store.fall * np.abs(self.gains_eur).sum(axis=1)
        self.noise_eur = _TOLERANCE * turnover_eur
        self.moves = np.zeros(self.costs_eur.shape)
        self.values_eur, self.bounds_eur = np.zeros(len(self.moves)), np.full(len(self.moves), np.inf)

    def excess_eur(self) -> np.ndarray:
        """By day and window: how far the bound is above the day's best plan."""
        shape = (self.days, self.places)
        excess_eur = self.bounds_eur.reshape(shape) - self.values_eur.reshape(shape).max(axis=1, keepdims=True)
        return np.where(excess_eur > self.noise_eur.reshape(shape), excess_eur, 0.0)

    def close(self, work: Callable[[np.ndarray], None], at_once: int) -> None:
        """Works once on each open window. The highest bounds go first, as their plans may close the others."""
        is_due, each_day = np.ones((self.days, self.places), dtype=bool), 1
        while (excess_eur := self.excess_eur() * is_due).any():
            days = np.arange(self.days)[:, None]
            places = np.argsort(-excess_eur, axis=1, kind="stable")[:, :each_day]
            rows = (days * self.places + places)[excess_eur[days, places] > 0]
            for first in range(0, len(rows), at_once):
                if self.context.seconds_left() <= 0:
                    return
                work(rows[first : first + at_once])
            is_due[days, places], each_day = False, min(4 * each_day, at_once)

    def offer(self, rows: np.ndarray, moves: np.ndarray) -> None:
        """Keeps them where they are better. Moves that break the cycle limit are scaled down to it."""
        drawn = np.maximum(-moves, 0).sum(axis=1, keepdims=True)
        moves = moves / np.maximum(drawn / self.store.most_drawn, 1)
        values_eur = Flows.of(moves).value_eur(self.costs_eur[rows], self.gains_eur[rows])
        better = values_eur > self.values_eur[rows]
        self.moves[rows[better]], self.values_eur[rows[better]] = moves[better], values_eur[better]

    def bound(self, method: Method, rows: np.ndarray) -> Flows:
        """Solves without the cycle limit."""
        flows = method(self.store, self.costs_eur[rows], self.gains_eur[rows])
        self._lower(rows, flows.value_eur(self.costs_eur[rows], self.gains_eur[rows]))
        self.offer(rows, flows.moves)
        return flows

    def price_cycles(self, method: Method, rows: np.ndarray) -> None:
        """Finds the toll on discharging at which a plan over the limit and one under it are both optimal.

        Every toll gives a bound. The blend of the two plans that just meets the limit reaches the least of them,
        unless the two differ in direction in a step where sharing it pays.
        """
        flows, limit = self.bound(method, rows), self.store.most_drawn
        # The first of each pair is over the limit, and the second starts at rest.
        moves, values_eur, drawn = (
            np.stack([over, np.zeros(over.shape)])
            for over in (flows.moves, flows.value_eur(self.costs_eur[rows], self.gains_eur[rows]), flows.drawn.sum(1))
        )
        going = drawn[0] > limit
        for _ in range(_MOST_ROUNDS):
            going &= self.excess_eur().ravel()[rows] > 0
            if not going.any() or self.context.seconds_left() <= 0:
                return
            rows, moves, values_eur, drawn = rows[going], moves[:, going], values_eur[:, going], drawn[:, going]
            tolls_eur = np.maximum((values_eur[0] - values_eur[1]) / (drawn[0] - drawn[1]), 0)
            flows = method(self.store, self.costs_eur[rows], self.gains_eur[rows] - tolls_eur[:, None])
            new_eur, new_drawn = flows.value_eur(self.costs_eur[rows], self.gains_eur[rows]), flows.drawn.sum(axis=1)
            self._lower(rows, new_eur + tolls_eur * (limit - new_drawn))
            going = new_eur - values_eur[0] - tolls_eur * (new_drawn - drawn[0]) > self.noise_eur[rows] / 10
            side = (new_drawn <= limit).astype(int), np.arange(len(rows))
            moves[side], values_eur[side], drawn[side] = flows.moves, new_eur, new_drawn
            share = (limit - drawn[1]) / (drawn[0] - drawn[1])
            self.offer(rows, moves[1] + share[:, None] * (moves[0] - moves[1]))

    def branch(self, rows: np.ndarray) -> None:
        (row,) = rows
        if found := branch(self.store, self.costs_eur[row], self.gains_eur[row], self.context):
            self.offer(rows, found.moves[None])
            self._lower(rows, self.values_eur[rows] if found.is_optimal else np.array([found.bound_eur]))

    def _lower(self, rows: np.ndarray, bounds_eur: np.ndarray) -> None:
        self.bounds_eur[rows] = np.minimum(self.bounds_eur[rows], bounds_eur)
