"""The unhappiest coalitions of a sharing game that is too large to list: local search, then branch and bound."""

import math
import time

import numpy as np
from scipy.spatial.distance import cdist

from commonwatt.community.games.branching import Branching
from commonwatt.community.games.game import FOUND_AT_ONCE, Unhappiest, free_directions, unsettled
from commonwatt.community.games.milp import unhappiest_by_milp
from commonwatt.community.games.sharing import Layers

#: Branch and bound is tried up to this many members, for this many nodes times layers.
_MOST_MEMBERS, _MOST_WORK = 60, 4e9
#: A node costs as much again as this many layers do.
_NODE_LAYERS = 100
#: Members times layers, up to which the MILP is tried.
_MOST_MILP_ENTRIES = 2_000
_STARTS = 12


class SearchedGame:
    def __init__(self, layers: Layers, deadline: float = math.inf, *, proving: bool = True) -> None:
        self.layers, self.size, self.deadline = layers, layers.size, deadline
        # Proofs get most of the time, but local search can still finish without them.
        self._proof_deadline = 0.2 * time.monotonic() + 0.8 * deadline
        self.proof_timed_out = False
        self._by_milp = proving and layers.imbalance_eur.size <= _MOST_MILP_ENTRIES and layers.count <= self.size
        self._branching = None
        if proving and self.size <= _MOST_MEMBERS:
            self._branching = Branching(layers, _MOST_WORK / (layers.count + _NODE_LAYERS), self._proof_deadline)
        self.first_alike = layers.first_alike() if self._branching else np.arange(self.size)
        self._starts = np.random.default_rng(0).random((_STARTS, self.size)) < np.linspace(0, 1, _STARTS)[:, None]
        self._extremes = np.vstack([np.eye(self.size, dtype=bool), ~np.eye(self.size, dtype=bool)])
        self._latest = self._extremes[:0]

    def values(self, coalitions: np.ndarray) -> np.ndarray:
        return self.layers.values(coalitions)

    def unhappiest(self, shares: np.ndarray, settled: np.ndarray, level: float = np.inf) -> Unhappiest:
        directions = free_directions(settled)

        def ranked(*groups: np.ndarray, proven: bool = False) -> Unhappiest:
            coalitions = np.array(list({row.tobytes(): row for row in np.vstack(groups)}.values()))
            coalitions = coalitions[unsettled(coalitions, directions)]
            excesses = self.values(coalitions) - coalitions @ shares
            best = np.argsort(-excesses, kind="stable")[:FOUND_AT_ONCE]
            return Unhappiest(coalitions[best], excesses[best], proven)

        known = ranked(self._extremes, self._latest).coalitions
        starts = np.vstack([known[:_STARTS], self._starts])
        found = ranked(known, *(self._climbed(start, shares, directions) for start in starts))
        if self._by_milp and found.excesses[0] <= level:
            best, self._by_milp = unhappiest_by_milp(self.layers, shares, settled, self._proof_deadline)
            found = ranked(found.coalitions, best, proven=self._by_milp)
        if self._branching and not self._by_milp:
            to_the_end = level == np.inf
            floor = found.excesses[0] + 1e-9 if to_the_end else level
            more, proven = self._branching.above(shares, directions, floor, to_the_end=to_the_end)
            found = ranked(found.coalitions, more, proven=proven)
        self.proof_timed_out |= not found.proven and time.monotonic() >= self._proof_deadline
        self._latest = found.coalitions
        return found

    def _climbed(self, start: np.ndarray, shares: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """One member joins or leaves at a time, for as long as that raises the excess."""
        imbalance_eur, gain = self.layers.imbalance_eur, self.layers.turnover_eur - 2 * shares
        inside = start.copy()
        net = inside @ imbalance_eur
        reached = inside @ gain - np.abs(net).sum() if unsettled(inside[None], directions)[0] else -np.inf
        while time.monotonic() < self.deadline:
            sign = np.where(inside, -1.0, 1.0)
            left, joined = cdist(np.array([net, -net]), imbalance_eur, "cityblock")
            after = inside @ gain + sign * gain - np.where(inside, left, joined)
            after[np.abs(inside @ directions + sign[:, None] * directions).max(axis=1) <= 1e-8] = -np.inf
            member = int(after.argmax())
            if not after[member] > reached + 1e-12:
                break
            inside[member], reached = not inside[member], after[member]
            net += sign[member] * imbalance_eur[member]
        return inside
