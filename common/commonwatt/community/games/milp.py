"""The unhappiest coalition as a MILP. Its exact bounds settle the many ties of a game with few layers."""

import math
import time
from fractions import Fraction

import highspy
import numpy as np
from scipy import sparse

from commonwatt.community.games.game import free_directions, unsettled
from commonwatt.community.games.sharing import Layers

#: Nodes times members times layers. A count, so that the same game gives the same answer.
_MOST_WORK = 2e7


def unhappiest_by_milp(
    layers: Layers, shares: np.ndarray, settled: np.ndarray, deadline: float
) -> tuple[np.ndarray, bool]:
    """The coalition, if one was found, and whether it is proven the worst.

    Columns: who is in, each layer's unmet demand, and which side of the settled span the coalition is on.
    """
    size, count, imbalance_eur = layers.size, layers.count, layers.imbalance_eur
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
    demand_eur = (layers.turnover_eur + imbalance_eur.sum(axis=1)) / 2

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
    solver.setOptionValue("time_limit", max(deadline - time.monotonic(), 0.0))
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
    for weights in settled:
        members = np.flatnonzero(weights)
        totals = [sum((int(weights[member]) * row[member] for member in members), Fraction()) for row in basis]
        at = next(index for index, total in enumerate(totals) if total)
        pivot, pivot_total = basis.pop(at), totals.pop(at)
        basis = [
            [entry - other * total / pivot_total for entry, other in zip(row, pivot, strict=True)] if total else row
            for row, total in zip(basis, totals, strict=True)
        ]
    return np.array([np.array(row) * math.lcm(*(entry.denominator for entry in row)) for row in basis], dtype=float)
