"""An interior-point method for a linear programme whose equations join only neighbouring hours.

Its normal equations are a band about as wide as one hour's rows, which LAPACK factorises in milliseconds.
"""

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dpbtrf, dpbtrs

from commonwatt.context import Context
from commonwatt.solving.program import Infeasible, Objective, OutOfTime, Program

_MOST_ITERATIONS = 150
#: In the units of the rows: kWh and K.
_RESIDUAL = 2e-8
_GAP, _GAP_IF_STALLED = 1e-8, 1e-6


def solve_banded(program: Program, objective: Objective, context: Context) -> tuple[np.ndarray, float] | None:
    """A point and a proven bound that meets it, or None if it finds none. Raises `Infeasible` where it proves that.

    Mehrotra's predictor and corrector, on `matrix @ x = target` with `0 <= x <= span`. `gaps` holds each column's
    distance to both of its bounds, and `duals` their prices.
    """
    order = np.argsort(program.row_step, kind="stable")
    matrix, target = program.matrix[order], (program.row_upper - program.matrix @ program.lower)[order]
    transposed, span, cost = matrix.T.tocsr(), program.upper - program.lower, objective.linear
    offset, dearest = objective.value(program.lower), float(np.maximum(cost, 0) @ span)
    products, width = _band_products(transposed)

    first = np.minimum(span / 2, 5.0)
    gaps = np.stack([first, span - first])
    duals = np.stack([np.maximum(cost, 0), np.maximum(-cost, 0)]) + np.abs(cost).mean()
    prices, best = np.zeros(len(target)), None
    for iteration in range(_MOST_ITERATIONS):
        if context.seconds_left() <= 0:
            raise OutOfTime
        residual, reduced = target - matrix @ gaps[0], cost - transposed @ prices
        value, bound = float(cost @ gaps[0]), float(target @ prices + np.minimum(reduced, 0) @ span)
        if bound > dearest + 1e-6 * (1 + dearest):
            raise Infeasible
        mean = float(np.vdot(gaps, duals)) / gaps.size
        if np.abs(residual).max() <= _RESIDUAL and value - bound <= _GAP_IF_STALLED * (1 + abs(value + offset)):
            best = program.lower + gaps[0], bound + offset
            if value - bound <= _GAP * (1 + abs(value + offset)):
                context.log(f"Solved {len(span):,} columns in {iteration} iterations", "debug")
                break
        if not mean > 1e-18:
            break

        ratios = duals / gaps
        weights = 1 / (ratios[0] + ratios[1] + 1e-9)
        if (factor := _factorised(products @ weights, width)) is None:
            break

        # The predictor aims at products of 0, and the corrector at `aims * gaps`.
        push = weights * reduced
        step = weights * (transposed @ dpbtrs(factor, residual + matrix @ push, lower=1)[0]) - push
        moves = np.stack([step, -step])
        relative = moves / gaps
        primal, dual = 1 / max(1, -relative.min()), 1 / max(1, 1 + relative.max())
        turns = -duals * (1 + relative)
        reached = float(np.vdot(gaps + primal * moves, duals + dual * turns)) / gaps.size
        aims = mean * (reached / mean) ** 3 / gaps - relative * turns * min(1.0, 2 * max(primal, dual))

        push = weights * (reduced - aims[0] + aims[1])
        price_step = dpbtrs(factor, residual + matrix @ push, lower=1)[0]
        step = weights * (transposed @ price_step) - push
        moves = np.stack([step, -step])
        turns = aims - duals - ratios * moves
        gaps += moves * (1 / max(1, -(moves / gaps).min() / 0.99))
        dual = 1 / max(1, -(turns / duals).min() / 0.99)
        duals += dual * turns
        prices += dual * price_step
    return best


def _band_products(columns: sparse.csr_array) -> tuple[sparse.csr_array, int]:
    """The map from weights to the lower band of `matrix @ diag(weights) @ matrix.T`, and the band's width."""
    columns.sort_indices()
    counts = np.diff(columns.indptr)
    owner = np.repeat(np.arange(len(counts)), counts)
    firsts = [np.flatnonzero(owner[apart:] == owner[: len(owner) - apart]) for apart in range(counts.max())]
    first, second = np.concatenate(firsts), np.concatenate([each + apart for apart, each in enumerate(firsts)])
    row, below = columns.indices[first], columns.indices[second] - columns.indices[first]
    width = int(below.max()) + 1
    entries = columns.data[first] * columns.data[second], (row * width + below, owner[first].astype(np.int32))
    return sparse.csr_array(entries, shape=(columns.shape[1] * width, len(counts))), width


def _factorised(entries: np.ndarray, width: int) -> np.ndarray | None:
    for shift in (1e-14, 1e-11, 1e-8):
        band = entries.reshape(-1, width).T.copy(order="F")
        band[0] = band[0] * (1 + shift) + shift
        factor, failed_at = dpbtrf(band, lower=1, overwrite_ab=1)
        if not failed_at:
            return factor
    return None
