"""The unhappiest coalitions of a sharing game that is too large to list: local search, then branch and bound."""

import math
import time
from fractions import Fraction

import highspy
import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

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
        # Proofs get half of the time, so that local search can still finish without them.
        self._proof_deadline = (time.monotonic() + deadline) / 2
        self.proof_timed_out = False
        self._starts = np.random.default_rng(0).random((_STARTS, self.size)) < np.linspace(0, 1, _STARTS)[:, None]
        self._known = np.vstack([np.eye(self.size, dtype=bool), ~np.eye(self.size, dtype=bool)])

    def values(self, coalitions: np.ndarray) -> np.ndarray:
        return self.layers.values(coalitions)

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
        if self._provable and found.excesses[0] <= level:
            best, self._provable = self._branched(shares, settled)
            self.proof_timed_out = not self._provable and time.monotonic() >= self._proof_deadline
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
        choices = len(sides)
        is_member, is_side = np.arange(size + count + choices) < size, np.arange(size + count + choices) >= size + count
        whole = is_member | is_side
        unmet = sparse.hstack([scale * imbalance_eur.T, -sparse.eye_array(count, count + choices)]) if count else None
        dense = np.vstack([np.hstack([sides, np.zeros((choices, count)), np.diag(least - 1)]), is_member, is_side])
        matrix = sparse.vstack([sparse.csr_array(dense), *([] if unmet is None else [unmet])], format="csc")
        demand_eur = (self.layers.turnover_eur + imbalance_eur.sum(axis=1)) / 2

        model, kinds = highspy.HighsLp(), highspy.HighsVarType
        model.num_row_, model.num_col_ = matrix.shape
        model.col_cost_ = np.concatenate([scale * (shares - demand_eur), np.ones(count), np.zeros(choices)])
        model.col_lower_, model.col_upper_ = np.zeros(len(whole)), np.where(whole, 1, np.inf)
        model.row_lower_ = np.concatenate([least, [1, min(choices, 1)], np.full(count, -np.inf)])
        model.row_upper_ = np.concatenate([np.full(choices, np.inf), [size - 1, 1], np.zeros(count)])
        model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
        model.a_matrix_.value_ = matrix.data
        model.integrality_ = [kinds.kInteger if each else kinds.kContinuous for each in whole]
        solver = highspy.Highs()  # type: ignore[no-untyped-call]
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("mip_rel_gap", 0.0)
        solver.setOptionValue("mip_max_nodes", int(_MOST_WORK / max(imbalance_eur.size, 1_000)))
        solver.setOptionValue("time_limit", max(self._proof_deadline - time.monotonic(), 0.0))
        solver.passModel(model)
        solver.run()
        if not (solution := solver.getSolution()).value_valid:
            return np.zeros((0, size), dtype=bool), False
        best = np.array([solution.col_value[:size]]) > 0.5
        optimal = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return best, optimal and bool(unsettled(best, free_directions(settled))[0])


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
