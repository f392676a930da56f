"""The schedule with the least cost of energy, excess power and discomfort.

With the root `r` so far, excesses `e` add `g = sqrt(r² + Σe²) - r`, which is the least `g` with
`g >= Σ e² / (g + 2r)`. Each term is convex, and lies above its tangents `2ke - k²(g + 2r)` for every slope `k` from 0
to 1. A fan of them makes the whole a linear program, whose optimum is a lower bound on the true one.
"""

from dataclasses import dataclass

import numpy as np

from commonwatt.solving.builder import Builder
from commonwatt.solving.expression import Expression, cleaned, previous
from commonwatt.solving.highs_solver import Branching
from commonwatt.solving.program import Infeasible, OutOfTime
from commonwatt.solving.solvers import Solvers
from commonwatt_services.household_operation.tariff.calendar import STEP_HOURS
from commonwatt_services.household_operation.tariff.outlook import Outlook, walk

#: Slopes a factor q apart understate a square by ((q - 1) / (q + 1))² at most: 0.4 % and 7 %.
_FINE_SLOPES, _COARSE_SLOPES = np.geomspace(0.003, 1, 49), np.geomspace(0.015, 1, 9)
_BRANCHING_ROUNDS, _BRANCHING_GAP = 200, 1e-3


@dataclass(frozen=True)
class Schedule:
    power_kw: np.ndarray
    #: No schedule costs less.
    bound_eur: float
    timed_out: bool = False


def best_schedule(outlook: Outlook, solvers: Solvers, *, thorough: bool) -> Schedule:
    """Unless `thorough`, the fan is coarse and modes are rounded. Raises `OutOfTime` and `Infeasible`."""
    builder, levels_kw = Builder(), outlook.levels_kw
    _, first, lengths = np.unique(outlook.period, return_index=True, return_counts=True)
    over_kw = np.maximum(levels_kw[:, None] - outlook.room_kw[first], 0)
    if outlook.has_modes:
        chosen = builder.variables(0, np.ones(over_kw.shape), integer=True)
        builder.equal("one mode", chosen.sum(0), 1.0)
        power, excess = (chosen * levels_kw[:, None]).sum(0), (chosen * over_kw).sum(0)
    else:
        power = builder.variables(0, np.full(len(first), levels_kw[-1]))
        excess = builder.positive_part("excess", power - outlook.room_kw[first], over_kw[-1])
    by_step = power[outlook.period]
    cost = (by_step * (outlook.eur_per_kwh * STEP_HOURS)).sum() + _discomfort_eur(builder, outlook, by_step)
    if outlook.change_eur_per_kw:
        is_priced = (first > 0) | (outlook.last_kw is not None)
        change = (power - previous(power, outlook.last_kw or 0.0)) * is_priced
        up = builder.positive_part("turning up", change, levels_kw[-1] * is_priced)
        cost += (2 * up - change).sum() * outlook.change_eur_per_kw
    slopes = _FINE_SLOPES if thorough else _COARSE_SLOPES
    for account in np.unique(outlook.account).tolist():
        periods = np.flatnonzero((outlook.account[first] == account) & (over_kw[-1] > 0))
        if len(periods) and (rate := outlook.excess_eur_per_kw[account]):
            root_kw = outlook.root_so_far_kw[account]
            cost += _added_kw(builder, excess[periods], over_kw[-1, periods], lengths[periods], root_kw, slopes) * rate

    program, objective = builder.program(), builder.objective(cost)
    relaxed = solvers.convex(program, objective)
    wanted_kw = cleaned(power, relaxed.x, 0, levels_kw[-1])
    if not outlook.has_modes:
        return Schedule(wanted_kw[outlook.period], relaxed.bound)
    modes = _rounded(wanted_kw, chosen.value(relaxed.x), levels_kw, lengths)
    bound_eur, timed_out = relaxed.bound, False
    if thorough:
        try:
            fixed = program.fixing(chosen.columns, (np.arange(len(levels_kw))[:, None] == modes).ravel() * 1.0)
            start = solvers.convex(fixed, objective).x
            limits = Branching(_BRANCHING_ROUNDS, _BRANCHING_GAP, 0.9 * solvers.context.seconds_left())
            found = solvers.integer(program, objective, limits, start)
            bound_eur, timed_out = max(bound_eur, found.bound), found.timed_out
            modes = min(
                (chosen.value(found.x).argmax(0), modes),
                key=lambda each: sum(outlook.costs_eur(levels_kw[each][outlook.period]).values()),
            )
        except OutOfTime:
            timed_out = True
        except Infeasible:
            solvers.context.log("Branching gave no plan, so the rounded one stands", "warning")
    return Schedule(levels_kw[modes][outlook.period], bound_eur, timed_out)


def _discomfort_eur(builder: Builder, outlook: Outlook, power: Expression) -> Expression:
    most = walk(outlook.carry, np.zeros(3), outlook.push_per_kw * outlook.levels_kw[-1]).T
    rises = [builder.variables(-1, each + 1) for each in most]
    before = [previous(rise) for rise in rises]
    for rise, weights, push in zip(rises, outlook.carry, outlook.push_per_kw.T, strict=True):
        carried = sum((state * weight for state, weight in zip(before, weights, strict=True)), power * push)
        builder.equal("building", rise, carried)
    indoor = rises[0] + outlook.free_c
    cold = builder.positive_part("cold", outlook.min_c - indoor, outlook.min_c - outlook.free_c + 1e-3)
    warm = builder.positive_part("warm", indoor - outlook.max_c, outlook.free_c + most[0] - outlook.max_c + 1e-3)
    return (cold + warm).sum() * (outlook.eur_per_kelvin_hour * STEP_HOURS)


def _added_kw(
    builder: Builder, excess: Expression, most_kw: np.ndarray, lengths: np.ndarray, root_kw: float, slopes: np.ndarray
) -> Expression:
    added = builder.variables(0, np.array([np.sqrt(lengths @ most_kw**2) + 1]), timed=False)
    terms = builder.variables(0, most_kw + 1)
    builder.at_most("sum of terms", (terms * lengths).sum()[None], added)
    period, slope = np.tile(np.arange(len(lengths)), len(slopes)), slopes.repeat(len(lengths))
    tangents = excess[period] * (2 * slope) - (added[np.zeros_like(period)] + 2 * root_kw) * slope**2
    builder.at_most("tangents", tangents, terms[period], where=slope * root_kw < most_kw[period])
    return added.sum()


def _rounded(wanted_kw: np.ndarray, shares: np.ndarray, levels_kw: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Modes that follow the wanted energy, each no higher than one that the relaxed plan uses in its period."""
    modes, owed = np.empty(len(wanted_kw), dtype=int), 0.0
    for period, length in enumerate(lengths.tolist()):
        owed += wanted_kw[period] * length
        highest = np.flatnonzero(shares[:, period] > 0.02)[-1]
        modes[period] = np.abs(levels_kw[: highest + 1] * length - owed).argmin()
        owed -= levels_kw[modes[period]] * length
    return modes
