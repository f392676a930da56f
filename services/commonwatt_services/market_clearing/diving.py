"""For large books: a good clearing by rounding the relaxation, and the levels that no better one can change."""

from dataclasses import replace

import numpy as np

from commonwatt.solving.program import Infeasible, Objective, Program, Solution
from commonwatt_services.market_clearing.market import changes, sums_before
from commonwatt_services.market_clearing.pricing import Conflict, Margins
from commonwatt_services.market_clearing.trial import Limit, Trial, Verdict

#: In the first rounds half of the undecided gates are rounded. After them, all are, and shut gates stay shut.
_CAREFUL_ROUNDS, _ROUNDS = 8, 40
_WHOLE = 1e-6


def dive(
    trial: Trial, objective: Objective, holds: list[Limit], root: Solution, rise: float = 0.5
) -> np.ndarray | None:
    """Where levels cross, the price is put `rise` of the way from the cheapest bid to the dearest offer."""
    x = root.x
    try:
        for number in range(_ROUNDS):
            program = trial.program(*holds)
            trial = replace(trial, lower=program.lower, upper=program.upper)  # with the added binaries
            opened = np.where(program.integer, x > _WHOLE, x)
            if number >= _CAREFUL_ROUNDS:
                trial = trial.fixing(np.flatnonzero(program.integer & (opened == 0)), 0.0)
            if len(undecided := _undecided(program, x, opened)):
                if number < _CAREFUL_ROUNDS:
                    undecided = undecided[np.argsort(-np.abs(x[undecided] - 0.5), kind="stable")]
                    undecided = undecided[: (len(undecided) + 1) // 2]
                rounded = trial.fixing(undecided, x[undecided] > 0.5 + _WHOLE)
                try:
                    trial, x = rounded, trial.relaxed(rounded.rough(*holds), objective).x
                    continue
                except Infeasible:
                    trial = trial.fixing(undecided, 0.0)
            else:
                verdict = trial.verdict(opened)
                if verdict.is_valid:
                    return verdict.x
                trial = without_losers(trial, verdict, rise)
            x = trial.relaxed(trial.rough(*holds), objective).x
    except Infeasible:
        pass
    return None


def _undecided(program: Program, x: np.ndarray, opened: np.ndarray) -> np.ndarray:
    """The half-open gates that cannot simply be opened."""
    is_broken = program.matrix @ opened > program.row_upper + _WHOLE
    return np.flatnonzero((np.abs(opened - x) > _WHOLE) & (abs(program.matrix).T @ is_broken > 0))


def without_losers(trial: Trial, verdict: Verdict, rise: float = 0.5) -> Trial:
    """Shuts the levels and lots that stood in the way of prices, and all that follow such a lot in its run."""
    lots, columns = trial.model.lots, trial.model.columns
    dropped = _losing_lots(trial, verdict.x, verdict.conflicts)
    if verdict.crossing:
        dropped = np.append(dropped, _crossing_steps(trial, verdict.x, verdict.crossing, rise))
    is_dropped = np.isin(columns.lot, dropped)
    is_dropped |= sums_before(is_dropped, lots.is_first) > 0
    return trial.fixing(np.concatenate([dropped, columns.lot[is_dropped], columns.gate[is_dropped[lots.gates]]]), 0.0)


def _losing_lots(trial: Trial, x: np.ndarray, conflicts: list[Conflict]) -> np.ndarray:
    """Those of one family from each conflict."""
    model = trial.model
    blocks = [block for each in conflicts for head in each.heads[-1:] for block in model.market.links.family(head)]
    return model.columns.lot[np.isin(model.lots.block, blocks) & (x[model.columns.lot] > 0)]


def _crossing_steps(trial: Trial, x: np.ndarray, margins: Margins, rise: float) -> np.ndarray:
    """The irregular steps that set a crossed margin. In a period without one, all that are beyond the chosen price."""
    column, period, price, is_offer = (each[margins.cross[trial.model.steps[1]]] for each in trial.model.steps)
    offer, bid = margins.offer[period], margins.bid[period]
    is_culprit = (column >= len(trial.model.columns.level)) & (x[column] > 0)
    is_culprit &= np.where(is_offer, price > bid, price < offer)
    chosen = bid + rise * (offer - bid)
    is_beyond = np.where(is_offer, price > chosen, price < chosen)
    return column[np.where(np.isin(period, period[is_culprit]), is_culprit, is_beyond)]


def narrowed(trial: Trial, program: Program, objective: Objective, root: Solution, margin: float) -> Trial:
    """Fixes each level that could leave its bound only at a cost above `margin`, counted from the root's bound.

    One side's levels fill in merit order. So before a level can move, all between it and the root's price must have
    moved, and their reduced costs add up.
    """
    levels, level = trial.model.levels, trial.model.columns.level
    cost = (objective.widened(len(program.lower)).linear - program.matrix.T @ root.duals)[level]
    lower, upper = trial.lower[level], trial.upper[level]
    merit = np.where(levels.is_offer, levels.price, -levels.price)
    order = np.lexsort((merit, levels.is_renewable, levels.is_offer, levels.period))
    for chain, toward, bound in ((order, 1, lower), (order[::-1], -1, upper)):
        is_start = changes(levels.period[chain], levels.is_offer[chain], levels.is_renewable[chain])
        to_reach = sums_before((np.maximum(toward * cost, 0) * (upper - lower))[chain], is_start)
        trial = trial.fixing(level[chain[to_reach > margin]], bound[chain[to_reach > margin]])
    return trial
