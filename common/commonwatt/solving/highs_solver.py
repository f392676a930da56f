"""HiGHS, for MILPs and as the second opinion on anything that an interior-point method did not settle."""

import itertools
import math
from dataclasses import dataclass

import highspy
import numpy as np

from commonwatt.context import Context
from commonwatt.solving.program import Infeasible, Objective, OutOfTime, Program

_Status = highspy.HighsModelStatus


@dataclass(frozen=True)
class Branching:
    """How long a MILP is worked on once it has a point.

    `rounds` bounds the nodes, and also HiGHS's checks for an interrupt, which fall between rounds of cuts at the root.
    Counts, unlike a time, give the same answer on every run.
    """

    rounds: int
    gap: float
    seconds: float
    #: Its fair share of the time, where other MILPs wait. Only a MILP without a point goes on past it.
    fair_seconds: float = math.inf


@dataclass(frozen=True)
class Incumbent:
    x: np.ndarray
    bound: float
    timed_out: bool


def solve_with_highs(program: Program, objective: Objective, context: Context) -> tuple[np.ndarray, np.ndarray] | None:
    """A point and its duals, ignoring integer marks. Raises `Infeasible` where HiGHS proves it."""
    highs = _loaded(program, objective, context, context.seconds_left(), integer=False)
    curved = np.flatnonzero(objective.squares)
    if len(curved):
        starts = np.searchsorted(curved, np.arange(len(program.lower)))
        highs.passHessian(len(program.lower), len(curved), 1, starts, curved, 2 * objective.squares[curved])
        highs.setOptionValue("qp_iteration_limit", 20_000)
    elif program.matrix.nnz > 50_000:
        highs.setOptionValue("solver", "ipm")
    status = _run(highs, context)
    if status == _Status.kTimeLimit:
        raise OutOfTime
    solution = highs.getSolution()
    return (np.array(solution.col_value), np.array(solution.row_dual)) if status == _Status.kOptimal else None


def branch_with_highs(
    program: Program, objective: Objective, context: Context, limits: Branching, start: np.ndarray | None = None
) -> Incumbent:
    """The best integer point found. The objective is linear: HiGHS takes no integers with squares."""
    highs = _loaded(program, objective, context, limits.seconds, integer=True)
    highs.setOptionValue("mip_max_nodes", limits.rounds)
    highs.setOptionValue("mip_rel_gap", limits.gap)
    highs.setOptionValue("mip_feasibility_tolerance", 1e-7)
    highs.setOptionValue("mip_heuristic_run_zi_round", True)  # most directions that are not whole are also not used
    highs.setOptionValue("mip_allow_restart", False)

    rounds = itertools.count()

    def stop_when_worked_enough(event: highspy.HighsCallbackEvent) -> None:
        enough = next(rounds) > limits.rounds or event.data_out.running_time > limits.fair_seconds
        if enough and np.isfinite(event.data_out.mip_primal_bound):
            event.interrupt()

    highs.cbMipInterrupt.subscribe(stop_when_worked_enough)
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    status = _run(highs, context)
    if status == _Status.kSolutionLimit and not _has_point(highs):  # any point will do now
        highs.setOptionValue("mip_max_nodes", highspy.kHighsIInf)
        highs.setOptionValue("mip_max_improving_sols", 1)
        highs.setOptionValue("time_limit", max(min(limits.seconds, context.seconds_left()), 0.0))
        status = _run(highs, context)
    hurried = status == _Status.kInterrupt and highs.getRunTime() > limits.fair_seconds
    timed_out, info = status == _Status.kTimeLimit or hurried, highs.getInfo()
    if not _has_point(highs):
        raise OutOfTime if timed_out else Infeasible
    bound = info.mip_dual_bound if program.integer.any() else info.objective_function_value
    return Incumbent(np.array(highs.getSolution().col_value), bound, timed_out)


def _has_point(highs: highspy.Highs) -> bool:
    return highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible


def _loaded(
    program: Program, objective: Objective, context: Context, seconds: float, *, integer: bool
) -> highspy.Highs:
    if seconds <= 0:
        raise OutOfTime
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", context.solver_output)
    highs.setOptionValue("time_limit", float(seconds))
    matrix = program.matrix
    highs.passModel(
        matrix.shape[1],
        matrix.shape[0],
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        objective.constant,
        objective.linear,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        (program.integer & integer).astype(np.int32),
    )
    return highs


def _run(highs: highspy.Highs, context: Context) -> highspy.HighsModelStatus:
    highs.run()
    status = highs.getModelStatus()
    context.log(f"HiGHS: {highs.modelStatusToString(status)} on {highs.getNumCol():,} columns", "debug")
    if status == _Status.kMemoryLimit:
        raise MemoryError
    if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):  # no column is unbounded
        raise Infeasible
    return status
