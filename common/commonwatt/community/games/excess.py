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
#: How many coalitions one program hands on to the next.
_NEAR_PER_MEMBER = 12
#: Up to here, trying the corners of a round is quicker than looking ahead.
_FEW_MEMBERS = 14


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
        self.near = np.ones(len(self.coalitions), dtype=bool)
        self.proven = True

    def keep_near(self, excesses: np.ndarray) -> None:
        """The worst, and the members alone, who keep every program bounded."""
        self.near = np.arange(len(excesses)) < 2 * self.game.size
        self.near[np.argsort(-excesses, kind="stable")[: _NEAR_PER_MEMBER * self.game.size]] = True

    def grew(self, shares: np.ndarray, level: float, settled: np.ndarray) -> bool:
        allowed = (level + _TOLERANCE) * self.unit
        found = self.game.unhappiest(shares * self.unit, settled, allowed)
        known = {row.tobytes() for row in self.coalitions}
        new = np.array([row.tobytes() not in known for row in found.coalitions], dtype=bool)
        if not (new & (found.excesses > allowed)).any():
            self.proven &= found.proven
            return False
        # Those just below the level come too, as they would be found next.
        self.coalitions = np.vstack([self.coalitions, found.coalitions[new]])
        self.values = np.append(self.values, self.game.values(found.coalitions[new]) / self.unit)
        self.near = np.append(self.near, found.excesses[new] > allowed)
        return True

    def excess_rows(self) -> np.ndarray:
        """Over the shares and the worst excess: each is at most the negative of its coalition's value."""
        return -np.column_stack([self.coalitions, np.ones(len(self.coalitions))])


@dataclass(frozen=True)
class _Round:
    """Where the nucleolus stands: independent rows of weights whose totals are settled, and shares that give them."""

    settled: np.ndarray
    totals: np.ndarray
    shares: np.ndarray
    #: The worst excess that the round had to allow.
    level: float


def nucleolus(game: Game, deadline: float = math.inf) -> Division:
    """Minimises the worst excess, then the next, with nobody below their value alone."""
    pool, members = _Pool(game), np.eye(game.size, dtype=int)
    # Interchangeable members get the same, so their differences are settled from the start.
    differences = (members - members[game.first_alike])[game.first_alike != np.arange(game.size)]
    settled, totals = np.vstack([everyone(game.size), differences]), np.append(pool.total, np.zeros(len(differences)))
    done, stalled_at = _Round(settled, totals, np.full(game.size, pool.total / game.size), np.inf), -np.inf
    while len(done.settled) < game.size:
        ahead = tried = _next_round(pool, done)
        stalled = game.size > _FEW_MEMBERS and tried.level < stalled_at + _TOLERANCE
        # Where a round has many optima, each corner upsets other coalitions. Later rounds lead to their middle.
        while stalled and len(ahead.settled) < game.size:
            ahead = _next_round(pool, ahead)
        if time.monotonic() > deadline:
            return Division(ahead.shares * pool.unit, False)
        if pool.grew(ahead.shares, tried.level, done.settled):
            stalled_at = tried.level
        else:
            done, stalled_at = tried, -np.inf
    return Division(done.shares * pool.unit, pool.proven)


def _next_round(pool: _Pool, done: _Round) -> _Round:
    """It settles only the coalitions with a non-zero dual: others may be tight in this optimum but not in all."""
    settled, directions = done.settled, free_directions(done.settled)
    still_open = unsettled(pool.coalitions, directions)
    # Those far from the worst are left out until they matter.
    taken = still_open & pool.near
    while True:
        found = linprog(
            np.append(np.zeros(pool.game.size), 1),
            pool.excess_rows()[taken],
            -pool.values[taken],
            np.column_stack([settled, np.zeros(len(settled))]),
            done.totals,
            [*((floor, None) for floor in pool.floors), (None, None)],
            method="highs-ds",
            options={"presolve": False},
        )
        if found.status:
            raise ArithmeticError(f"A round of the nucleolus has no solution: {found.message}")
        shares, level = found.x[:-1], float(found.x[-1])
        excesses = np.where(still_open, pool.values - pool.coalitions @ shares, -np.inf)
        if not (missed := ~taken & (excesses > level + _TOLERANCE)).any():
            break
        taken |= missed
    for coalition in pool.coalitions[taken][np.abs(found.ineqlin.marginals) > 1e-8]:
        if unsettled(coalition[None], directions)[0]:
            settled = np.vstack([settled, coalition])
            directions = free_directions(settled)
    pool.keep_near(excesses)
    return _Round(settled, np.append(done.totals, settled[len(done.settled) :] @ shares), shares, level)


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
