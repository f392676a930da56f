"""Holds what a solve has reached, by fixing columns and rows."""

from dataclasses import replace

import numpy as np

from commonwatt.solving.program import Objective, Program, Solution

#: A miss or a dual below this is the solver's noise.
NOISE = 1e-6
_PROPAGATION_ROUNDS = 6


def optimal_face(program: Program, objective: Objective, solution: Solution) -> Program:
    """Holds an objective at its optimum by fixing each bound and row whose dual exceeds its slack.

    That shrinks the next solve, where a row "objective <= optimum" would leave it no interior to work in.
    """
    x, duals = solution.x, solution.duals / objective.scale
    slope = (objective.linear + 2 * objective.squares * x) / objective.scale - program.priced(duals)
    bound = np.abs(slope) > np.maximum(NOISE, np.where(slope > 0, x - program.lower, program.upper - x))
    activity = program.matrix @ x
    slack = np.where(duals > 0, activity - program.row_lower, program.row_upper - activity)
    active = np.abs(duals) > np.maximum(NOISE, slack)
    held = replace(
        program,
        row_lower=np.where(active, activity, program.row_lower),
        row_upper=np.where(active, activity, program.row_upper),
    )
    return pinned(held, np.flatnonzero(bound | (objective.squares > 0)), x)


def pinned(program: Program, columns: np.ndarray, x: np.ndarray) -> Program:
    """Fixes columns at their values, and moves each row by its residual so that `x` stays exactly feasible."""
    activity = program.matrix @ x
    moved = activity - np.clip(activity, program.row_lower, program.row_upper)
    free = program.free
    free[columns] = False
    # A column that is alone in an equation is decided too. Left in, it would make the rows repeat each other.
    rows, entries = program.entry_rows, program.matrix.indices
    kept = (program.row_lower == program.row_upper)[rows]
    for _ in range(_PROPAGATION_ROUNDS):
        kept &= free[entries]
        rows, entries = rows[kept], entries[kept]
        kept = np.bincount(rows)[rows] > 1
        if kept.all():
            break
        free[entries[~kept]] = False
    fixed = program.free & ~free
    fixed[columns] = True
    program = replace(program, row_lower=program.row_lower + moved, row_upper=program.row_upper + moved)
    return program.fixing(fixed, x[fixed])
