"""Mehrotra's predictor-corrector method, for `matrix @ x = right` and `0 <= x <= room`."""

import numpy as np
from scipy import linalg, sparse

from commonwatt.context import Context
from commonwatt.solving.blocks.normal_equations import NormalEquations
from commonwatt.solving.blocks.structure import Structure, Unstructured
from commonwatt.solving.program import EXACT_GAP, Infeasible, Objective, OutOfTime, Program

_MAX_ITERATIONS = 150
#: Keeps a column that no bound holds from a weight so large that rounding drowns the others.
_DAMPING = 3e-7
_RESIDUAL = 1e-8
_REFINEMENTS = 6
#: Within this many times the tolerances, a point that stops improving is as good as rounding allows.
_NEARLY = 100
#: The part of the way to the nearest bound that a step goes.
_CAUTION = 0.995


def solve_by_blocks(program: Program, objective: Objective, context: Context) -> tuple[np.ndarray, np.ndarray] | None:
    """A point and its duals, or nothing. `Infeasible` is raised only with a proof."""
    try:
        method = _Method(program, objective)
    except Unstructured:
        return None
    best, stalls = (np.inf, method.distance[0], method.duals), 0
    try:
        with np.errstate(all="ignore"):
            for iteration in range(_MAX_ITERATIONS):
                if context.seconds_left() <= 0:
                    raise OutOfTime
                residual, gap = method.measure()
                if context.solver_output:
                    print(f"{iteration:4d}  residual {residual:9.2e}  gap {gap:9.2e}")
                error = float(np.max([residual / _RESIDUAL, gap / EXACT_GAP]))
                stalls = stalls + 1 if error > best[0] / 2 and (best[0] < _NEARLY or gap < EXACT_GAP) else 0
                if error < best[0]:
                    best = (error, method.distance[0].copy(), method.duals)
                if not 1 < error < np.inf or stalls == 4:
                    break
                if residual > 1e-5 and iteration % 4 == 3 and method.proves_infeasible():
                    raise Infeasible
                method.step()
    except linalg.LinAlgError:
        pass
    context.log(f"Blocks: {iteration} iterations on {len(program.lower):,} columns", "debug")
    return program.lower + best[1][: len(program.lower)], best[2]


class _Method:
    def __init__(self, program: Program, objective: Objective) -> None:
        least, most = program.reach()
        ranged = np.flatnonzero(program.row_lower < program.row_upper)
        row_lower, row_upper = np.maximum(program.row_lower, least - 1), np.minimum(program.row_upper, most + 1)
        slacks = sparse.csr_array(
            (-np.ones(len(ranged)), (ranged, np.arange(len(ranged)))), shape=(len(least), len(ranged))
        )
        self.matrix = sparse.hstack([program.matrix, slacks], format="csr")
        self.structure = Structure(program, self.matrix)
        self.transposed = self.matrix.T
        self.right = row_lower - program.matrix @ program.lower
        self.room = np.append(program.upper - program.lower, (row_upper - row_lower)[ranged])
        self.cost = np.pad(objective.linear + 2 * objective.squares * program.lower, (0, len(ranged)))
        self.curvature = np.pad(2 * objective.squares, (0, len(ranged))) if objective.squares.any() else None
        self.offset = objective.value(program.lower) - objective.constant

        # Start from the middle, moved towards the rows.
        x, weights = self.room / 2, self.room**2
        x = x + weights * (
            self.transposed @ NormalEquations(self.structure, weights).solve(self.right - self.matrix @ x)
        )
        x = np.clip(x, 0.4 * self.room, 0.6 * self.room)
        #: From the lower bounds and from the upper ones, and the duals of both.
        self.distance = np.array([x, self.room - x])
        self.prices = 10 / self.distance
        self.duals = np.zeros(len(least))

    def measure(self) -> tuple[float, float]:
        """How far the point is from the rows, and its proven relative gap."""
        x = self.distance[0]
        self.residual = self.right - self.matrix @ x
        self.slope = self.cost - self.transposed @ self.duals
        value = self.offset + self.cost @ x
        if self.curvature is not None:
            self.slope += (curved := self.curvature * x)
            value += curved @ x / 2
        self.products = self.distance * self.prices
        self.mean = self.products.mean()
        gap = self.slope @ x - np.minimum(self.slope, 0) @ self.room
        return float(np.abs(self.residual).max()), float(gap / (1 + abs(value)))

    def proves_infeasible(self) -> bool:
        """By Farkas' lemma: the rows, weighted by the duals, ask for more than the bounds allow."""
        allowed = np.maximum(self.transposed @ self.duals, 0) @ self.room
        return bool(self.right @ self.duals - allowed > 1e-9 * (allowed + np.abs(self.right) @ np.abs(self.duals)))

    def step(self) -> None:
        """Changes are relative: a distance becomes `distance * (1 + length * change)`."""
        inverse = 1 / self.distance
        stiffness = np.einsum("kn,kn->n", self.prices, inverse) + _DAMPING
        if self.curvature is not None:
            stiffness += self.curvature
        weights = 1 / stiffness
        equations = NormalEquations(self.structure, weights)
        inverse[1] *= -1

        def direction(pull: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            pull *= weights
            duals = equations.solve(self.residual - self.matrix @ pull)
            move = self.transposed @ duals
            move *= weights
            move += pull
            if self.mean < 1e-3:  # rounding begins to show
                self._refine(equations, weights, move, duals)
            return move * inverse, duals

        # The predictor aims at products of zero. How far it gets tells how much to aim for, and what it overlooked.
        change, _ = direction(-self.slope)
        primal, dual = _length(change.min()), _length(-1 - change.max())
        targets = self.products * change
        linear, quadratic = targets.mean(), np.vdot(targets, change) / targets.size
        reached = (1 - dual) * self.mean + (primal * (1 - dual) - dual) * linear - primal * dual * quadratic
        change += 1
        targets *= change
        targets += self.mean * np.clip(reached / self.mean, 0, 1) ** 3

        change, duals = direction(np.einsum("kn,kn->n", targets, inverse) - self.slope)
        price_change = targets
        price_change /= self.products
        price_change -= change
        price_change -= 1
        primal, dual = _CAUTION * _length(change.min()), _CAUTION * _length(price_change.min())
        for values, relative, length in ((self.distance, change, primal), (self.prices, price_change, dual)):
            relative *= length
            relative += 1
            values *= relative
        self.duals = self.duals + dual * duals

    def _refine(self, equations: NormalEquations, weights: np.ndarray, move: np.ndarray, duals: np.ndarray) -> None:
        """Conjugate gradients on what the move leaves of the residual, with the factorisation as their guide."""
        left, enough = self.residual - self.matrix @ move, max(_RESIDUAL, np.abs(self.residual).max()) / 10
        search, before = np.zeros(len(left)), 1.0
        for _ in range(_REFINEMENTS):
            if np.abs(left).max() <= enough:
                return
            guess = equations.solve(left)
            search, before = guess + search * (left @ guess / before), left @ guess
            more = weights * (self.transposed @ search)
            effect = self.matrix @ more
            if not (curvature := search @ effect) > 0:
                return
            move += before / curvature * more
            duals += before / curvature * search
            left -= before / curvature * effect


def _length(lowest_change: float) -> float:
    """The longest step, up to 1, that keeps every distance or price from going below zero."""
    return 1 / max(-lowest_change, 1.0)
