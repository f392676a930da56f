"""The unhappiest coalitions of a sharing game that is too large to list: local search, then branch and bound."""

import math
import time
from fractions import Fraction

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.spatial.distance import cdist

from commonwatt.community.games.excess import Division, nucleolus
from commonwatt.community.games.game import FOUND_AT_ONCE, Unhappiest, free_directions, unsettled
from commonwatt.community.games.sharing import Layers

#: Members times layers, up to which branch and bound is tried.
_MOST_ENTRIES = 20_000
#: Its nodes times those entries. A count, so that the same game gives the same answer.
_MOST_WORK = 2e7
_STARTS = 12


class SearchedGame:
    def __init__(self, layers: Layers, deadline: float = math.inf) -> None:
        self.layers, self.size, self.deadline = layers, layers.size, deadline
        self._provable = layers.imbalance_eur.size <= _MOST_ENTRIES
        self._starts = np.random.default_rng(0).random((_STARTS, self.size)) < np.linspace(0, 1, _STARTS)[:, None]
        self._known = np.vstack([np.eye(self.size, dtype=bool), ~np.eye(self.size, dtype=bool)])

    def values(self, coalitions: np.ndarray) -> np.ndarray:
        return self.layers.values(coalitions)

    def nucleolus(self) -> Division:
        """By local search first, which is quick, so that a proof that runs out of time leaves a good answer."""
        provable, self._provable = self._provable, False
        sketch = nucleolus(self, self.deadline)
        self._provable = provable
        if not provable:
            return sketch
        checked = nucleolus(self, self.deadline)
        return checked if checked.proven or time.monotonic() < self.deadline else sketch

    def unhappiest(self, shares: np.ndarray, settled: np.ndarray, level: float = np.inf) -> Unhappiest:
        directions = free_directions(settled)

        def ranked(coalitions: np.ndarray, proven: bool = False) -> Unhappiest:
            coalitions = np.unique(coalitions[unsettled(coalitions, directions)], axis=0)
            excesses = self.values(coalitions) - coalitions @ shares
            best = np.argsort(-excesses, kind="stable")[:FOUND_AT_ONCE]
            return Unhappiest(coalitions[best], excesses[best], proven)

        known = ranked(self._known).coalitions
        starts = np.vstack([known[:_STARTS], self._starts])
        found = ranked(np.vstack([known, *(self._climbed(start, shares, directions) for start in starts)]))
        if self._provable and found.excesses[0] <= level and time.monotonic() < self.deadline:
            best, self._provable = self._branched(shares, settled)
            found = ranked(np.vstack([found.coalitions, best]), self._provable)
        self._known = np.unique(np.vstack([self._known, found.coalitions]), axis=0)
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

    def _branched(self, shares: np.ndarray, settled: np.ndarray) -> tuple[np.ndarray, bool]:
        """Columns: who is in, each layer's unmet demand, and which side of the settled span the coalition is on."""
        size, count, imbalance_eur = self.size, self.layers.count, self.layers.imbalance_eur
        scale = 1e3 / max(float(np.abs(shares).sum()), 1e-6)
        if len(settled) == 1:  # only nobody and everybody are ruled out
            sides = np.zeros((0, size))
        else:
            normals = _whole_normals(settled)
            sides = np.vstack([normals, -normals])
        least = np.minimum(sides, 0).sum(axis=1)
        width = size + count + len(sides)

        def rows(*blocks: np.ndarray) -> sparse.csr_array:
            return sparse.hstack([sparse.csr_array(block) for block in blocks], format="csr")

        is_member, is_side = np.arange(width) < size, np.arange(width) >= size + count
        constraints = [LinearConstraint(is_member.astype(float), 1, size - 1)]
        if count:
            unmet = rows(scale * imbalance_eur.T, -sparse.eye_array(count), np.zeros((count, len(sides))))
            constraints.append(LinearConstraint(unmet, ub=0))
        if len(sides):
            constraints.append(LinearConstraint(rows(sides, np.zeros((len(sides), count)), np.diag(least - 1)), least))
            constraints.append(LinearConstraint(is_side.astype(float), 1, 1))
        demand_eur = (self.layers.turnover_eur + imbalance_eur.sum(axis=1)) / 2
        found = milp(
            np.concatenate([scale * (shares - demand_eur), np.ones(count), np.zeros(len(sides))]),
            constraints=constraints,
            integrality=is_member | is_side,
            bounds=Bounds(0, np.where(is_member | is_side, 1, np.inf)),
            options={
                "mip_rel_gap": 0,
                "node_limit": int(_MOST_WORK / max(imbalance_eur.size, 1_000)),
                "time_limit": max(self.deadline - time.monotonic(), 0.01),
            },
        )
        if found.x is None:
            return np.zeros((0, size), dtype=bool), False
        best = found.x[None, :size] > 0.5
        return best, found.status == 0 and bool(unsettled(best, free_directions(settled))[0])


def _whole_normals(settled: np.ndarray) -> np.ndarray:
    """Whole rows that span the free directions, so that a coalition outside the span is at least 1 off on one."""
    basis = [[Fraction(int(entry)) for entry in row] for row in np.eye(settled.shape[1])]
    for coalition in settled:
        members = np.flatnonzero(coalition)
        totals = [sum((row[member] for member in members), Fraction()) for row in basis]
        at = next(index for index, total in enumerate(totals) if total)
        pivot, pivot_total = basis.pop(at), totals.pop(at)
        basis = [
            [entry - other * total / pivot_total for entry, other in zip(row, pivot, strict=True)] if total else row
            for row, total in zip(basis, totals, strict=True)
        ]
    return np.array([np.array(row) * math.lcm(*(entry.denominator for entry in row)) for row in basis], dtype=float)
