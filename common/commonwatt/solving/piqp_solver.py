"""PIQP, for LPs and every QP."""

import numpy as np
import piqp
from scipy import sparse

from commonwatt.context import Context
from commonwatt.solving.program import EXACT_GAP, Objective, OutOfTime, Program

#: PIQP has no time limit, so the time left is turned into iterations at this cautious rate.
_SECONDS_PER_ITERATION_AND_ENTRY = 3e-7
_MAX_ITERATIONS = 200


def solve_with_piqp(program: Program, objective: Objective, context: Context) -> tuple[np.ndarray, np.ndarray] | None:
    """A point and its duals, or nothing. PIQP's word that a program is infeasible is no proof."""
    affordable = context.seconds_left() / (_SECONDS_PER_ITERATION_AND_ENTRY * (program.matrix.nnz + 1))
    if affordable < 1:
        raise OutOfTime
    solver = piqp.SparseSolver()
    solver.settings.verbose = context.solver_output
    solver.settings.max_iter = int(min(_MAX_ITERATIONS, affordable))
    # A QP's weights lie up to 1e5 apart, as comfort and cycling do, and unscaled one in fifteen never converges.
    # A large LP is the other way round: scaled, it stalls or is called infeasible.
    solver.settings.preconditioner_scale_cost = bool(objective.squares.any())
    solver.settings.eps_abs = 1e-9
    solver.settings.eps_rel = 1e-11
    solver.settings.eps_duality_gap_abs = solver.settings.eps_duality_gap_rel = EXACT_GAP
    equal = program.row_lower == program.row_upper
    columns = len(program.lower)
    solver.setup(
        sparse.csc_matrix(
            (2 * objective.squares, np.arange(columns), np.arange(columns + 1)), shape=(columns, columns)
        ),
        objective.linear,
        _by_column(program, equal),
        program.row_lower[equal],
        _by_column(program, ~equal),
        program.row_lower[~equal],
        program.row_upper[~equal],
        program.lower,
        program.upper,
    )
    status = solver.solve()
    context.log(f"PIQP: {status.name} after {solver.result.info.iter} iterations on {columns:,} columns", "debug")
    if status == piqp.PIQP_MAX_ITER_REACHED and affordable < _MAX_ITERATIONS:
        raise OutOfTime
    if status not in (piqp.PIQP_SOLVED, piqp.PIQP_MAX_ITER_REACHED):
        return None
    duals = np.empty(len(equal))
    duals[equal], duals[~equal] = -solver.result.y, solver.result.z_l - solver.result.z_u
    return np.array(solver.result.x), duals


def _by_column(program: Program, rows: np.ndarray) -> sparse.csc_matrix:
    matrix, entry_rows = program.matrix, program.entry_rows
    kept = np.flatnonzero(rows[entry_rows])
    kept = kept[matrix.indices[kept].argsort(kind="stable")]
    starts = matrix.indices[kept].searchsorted(np.arange(matrix.shape[1] + 1)).astype(np.int32)
    numbers = (rows.cumsum(dtype=np.int32) - 1)[entry_rows[kept]]
    return sparse.csc_matrix((matrix.data[kept], numbers, starts), shape=(int(rows.sum()), matrix.shape[1]))
