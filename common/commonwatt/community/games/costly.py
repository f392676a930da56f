"""A game in which each value takes a solve, so that only some can be had. A like game in closed form guides it."""

from collections.abc import Callable

import numpy as np

from commonwatt.community.games.game import FOUND_AT_ONCE, ListedGame, Unhappiest, free_directions, unsettled
from commonwatt.community.games.search import SearchedGame
from commonwatt.community.games.shapley import PRECISION, Estimate, exact_shapley, margins_of, sampled_shapley
from commonwatt.community.games.sharing import Layers
from commonwatt.solving.program import OutOfTime

#: Fewer pairs of orders give no interval to speak of, and sampling does not stop early on fewer than the usual ones.
_LEAST_PAIRS, _USUAL_PAIRS = 4, 16
#: One search values this many coalitions, up to this many times.
_TRIED_AT_ONCE, _TRIES = 20, 3
#: Up to this many members, the guide is listed.
_MOST_LISTED = 16


class CostlyGame:
    def __init__(
        self, value: Callable[[np.ndarray], float], guide: Layers, most_values: int, deadline: float = np.inf
    ) -> None:
        """`value` may raise `OutOfTime`. Sampling asks it about `most_values` times, and so may searching."""
        self._value, self.guide, self.size, self.most_values = value, guide, guide.size, most_values
        self._guided_search, self._deadline = SearchedGame(guide, deadline, proving=False), deadline
        self.first_alike = np.arange(self.size)
        self._known: dict[bytes, float] = {}
        self._searched, self.timed_out = 0, False

    def values(self, coalitions: np.ndarray) -> np.ndarray:
        for coalition in coalitions:
            if coalition.tobytes() not in self._known:
                self._known[coalition.tobytes()] = self._value(coalition)
        return np.array([self._known[coalition.tobytes()] for coalition in coalitions])

    def unhappiest(self, shares: np.ndarray, settled: np.ndarray, level: float = np.inf) -> Unhappiest:
        found = self._worst_known(shares, settled)
        for _ in range(_TRIES):
            if self._searched >= self.most_values or self.timed_out:
                break
            self._searched += _TRIED_AT_ONCE
            try:
                self.values(self._promising(found.coalitions, shares, settled))
            except OutOfTime:
                self.timed_out = True
            found = self._worst_known(shares, settled)
            if found.excesses[0] > level:
                break
        return found

    def _worst_known(self, shares: np.ndarray, settled: np.ndarray) -> Unhappiest:
        known = self._known_coalitions()
        known = known[unsettled(known, free_directions(settled))]
        excesses = self.values(known) - known @ shares
        worst = np.argsort(-excesses, kind="stable")[:FOUND_AT_ONCE]
        return Unhappiest(known[worst], excesses[worst], False)

    def _promising(self, worst: np.ndarray, shares: np.ndarray, settled: np.ndarray) -> np.ndarray:
        """Not yet valued, and unhappy by the guide: its own worst, and the neighbours of the worst known."""
        known = self._known_coalitions()
        shares = shares - np.linalg.lstsq(known.astype(float), self.values(known) - self.guide.values(known))[0]
        neighbours = (worst[: self.size, None] ^ np.eye(self.size, dtype=bool)).reshape(-1, self.size)
        rows = np.unique(np.vstack([self._guided_search.unhappiest(shares, settled).coalitions, neighbours]), axis=0)
        rows = rows[unsettled(rows, free_directions(settled)) & [row.tobytes() not in self._known for row in rows]]
        return rows[np.argsort(rows @ shares - self.guide.values(rows), kind="stable")[:_TRIED_AT_ONCE]]

    def sampled_shapley(self, seed: int) -> Estimate:
        """The guide's Shapley value, which is cheap, plus samples of what this game differs by."""
        if self.size <= _MOST_LISTED and (table := self.guide.table()) is not None:
            guided = Estimate(exact_shapley(ListedGame(table)), np.zeros(self.size), 0, False)
        else:
            guided = sampled_shapley(self.guide, seed, self._deadline)
        random, differences = np.random.default_rng([seed, 1]), np.zeros((0, self.size))
        for pairs in range(1, max(self.most_values // (2 * self.size), _LEAST_PAIRS) + 1):
            order = random.permutation(self.size)
            try:
                added = (self._contributions(order) + self._contributions(order[::-1])) / 2
            except OutOfTime:
                if pairs <= _LEAST_PAIRS:
                    raise
                self.timed_out = True
                break
            differences = np.vstack([differences, added - self.guide.contributions_both_ways(order)])
            if pairs >= _LEAST_PAIRS:
                shares = guided.shares + differences.mean(axis=0)
                margins = np.hypot(guided.margins, margins_of(pairs * differences.var(axis=0), pairs))
                if pairs >= _USUAL_PAIRS and np.median(margins) <= PRECISION * abs(shares.mean()):
                    break
        return Estimate(shares, margins, 2 * len(differences), self.timed_out)

    def _contributions(self, order: np.ndarray) -> np.ndarray:
        places = np.argsort(order)
        return np.diff(self.values(places <= np.arange(self.size)[:, None]), prepend=0.0)[places]

    def _known_coalitions(self) -> np.ndarray:
        return np.frombuffer(b"".join(self._known), dtype=bool).reshape(-1, self.size)
