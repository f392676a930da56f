"""Shares that keep excesses low: the nucleolus, and a compromise with preferred shares.

Both start from a few coalitions, and add those that the game finds unhappier than the program allowed for.
"""

import math
import time
from dataclasses import dataclass

import numpy as np
import piqp
from scipy.optimize import linprog

from commonwatt.community.games.game import Game, everyone, free_directions, unsettled

#: The programs count in thousandths of the largest value, and this is their tolerance.
_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Division:
    shares: np.ndarray
    #: False if time ran out, or if a search could not rule out an unhappier coalition.
    proven: bool


class _Pool:
    """The coalitions that a program knows."""

    def __init__(self, game: Game) -> None:
        alone = np.eye(game.size, dtype=bool)
        self.game, self.coalitions = game, np.vstack([alone, ~alone])
        values, total = game.values(self.coalitions), float(game.values(everyone(game.size))[0])
        self.unit = max(abs(total), float(np.abs(values).max()), 1e-3) / 1e3
        self.values, self.total = values / self.unit, total / self.unit
        # If the values alone exceed the whole, all give up the same.
        self.floors = self.values[: game.size] - max(self.values[: game.size].sum() - self.total, 0) / game.size
        self.proven = True

    def grew(self, shares: np.ndarray, level: float, settled: np.ndarray) -> bool:
        allowed = (level + _TOLERANCE) * self.unit
        found = self.game.unhappiest(shares * self.unit, settled, allowed)
        known = {row.tobytes() for row in self.coalitions}
        new = [row for row in found.coalitions[found.excesses > allowed] if row.tobytes() not in known]
        if new:
            self.coalitions = np.vstack([self.coalitions, new])
            self.values = np.append(self.values, self.game.values(np.array(new)) / self.unit)
        else:
            self.proven &= found.proven
        return bool(new)

    def excess_rows(self) -> np.ndarray:
        """Over the shares and the worst excess: each is at most the negative of its coalition's value."""
        return -np.column_stack([self.coalitions, np.ones(len(self.coalitions))])


def nucleolus(game: Game, deadline: float = math.inf) -> Division:
    """Minimises the worst excess, then the next, with nobody below their value alone.

    A round settles only the coalitions with a non-zero dual: others may be tight in this optimum but not in all.
    """
    pool, settled = _Pool(game), everyone(game.size)
    totals, shares = [pool.total], np.array([pool.total])
    while len(settled) < game.size:
        found = linprog(
            np.append(np.zeros(game.size), 1),
            pool.excess_rows(),
            -pool.values,
            np.column_stack([settled, np.zeros(len(settled))]),
            totals,
            [*((floor, None) for floor in pool.floors), (None, None)],
            method="highs-ds",
            options={"presolve": False},
        )
        if found.status:
            raise ArithmeticError(f"A round of the nucleolus has no solution: {found.message}")
        shares = found.x[:-1]
        if time.monotonic() > deadline:
            return Division(shares * pool.unit, False)
        if pool.grew(shares, found.x[-1], settled):
            continue
        directions = free_directions(settled)
        for coalition in pool.coalitions[np.abs(found.ineqlin.marginals) > 1e-8]:
            if unsettled(coalition[None], directions)[0]:
                settled = np.vstack([settled, coalition])
                totals.append(float(coalition @ shares))
                directions = free_directions(settled)
        still_open = unsettled(pool.coalitions, directions)
        pool.coalitions, pool.values = pool.coalitions[still_open], pool.values[still_open]
    return Division(shares * pool.unit, pool.proven)


def compromise(game: Game, preferred: np.ndarray, weight: float, deadline: float = math.inf) -> Division:
    """Minimises the worst excess above 0, plus `weight` x the squared distance from `preferred` / the mean share."""
    pool, size = _Pool(game), game.size
    if size == 1 or pool.total - pool.floors.sum() < _TOLERANCE:
        return Division(pool.floors * pool.unit, True)
    if (preferred >= pool.floors * pool.unit).all():
        at_preferred = game.unhappiest(preferred, everyone(size), _TOLERANCE * pool.unit)
        if at_preferred.excesses[0] <= _TOLERANCE * pool.unit:
            return Division(preferred, at_preferred.proven)
    curvature = 2 * weight * size / max(abs(pool.total), _TOLERANCE)
    while True:
        solver = piqp.DenseSolver()
        solver.settings.eps_abs, solver.settings.eps_rel = 1e-9, 1e-11
        solver.setup(
            P=np.asfortranarray(np.diag(np.append(np.full(size, curvature), 0))),
            c=np.append(-curvature * preferred / pool.unit, 1),
            A=np.asfortranarray(np.append(np.ones(size), 0)[None]),
            b=np.array([pool.total]),
            G=np.asfortranarray(pool.excess_rows()),
            h_u=-pool.values,
            x_l=np.append(pool.floors, 0),
        )
        if (status := solver.solve()) != piqp.PIQP_SOLVED:
            raise ArithmeticError(f"The compromise has no solution: {status}")
        shares, level = np.array(solver.result.x[:-1]), float(solver.result.x[-1])
        late = time.monotonic() > deadline
        if late or not pool.grew(shares, level, everyone(size)):
            return Division(shares * pool.unit, pool.proven and not late)
