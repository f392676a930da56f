"""The optimum without a cycle limit, with one direction in each step.

Some optimal plan is a vertex: between two visits to empty, full or an end, all its steps but one rest or move at full
power. So each of its levels is a whole number of full moves after such a visit, or before one. Dynamic programming on
those levels is exact.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from commonwatt_services.market_selection.day_ahead.arbitrage.store import Flows, Store

_DECIMALS, _NEAR = 12, 4e-12
#: Windows x steps x levels whose values are held at once.
_BATCH_CELLS = 2_000_000


@dataclass(frozen=True)
class _Reach:
    """For each level, the next step's levels that one direction reaches, as two spans of a power of two."""

    powers: np.ndarray
    firsts: np.ndarray
    seconds: np.ndarray
    is_empty: np.ndarray

    @classmethod
    def between(cls, levels: np.ndarray, lowest: np.ndarray, highest: np.ndarray) -> "_Reach":
        firsts, ends = np.searchsorted(levels, lowest - _NEAR), np.searchsorted(levels, highest + _NEAR)
        is_empty = ends == firsts
        powers = np.log2(np.maximum(ends - firsts, 1)).astype(np.int32)
        seconds = ends - (1 << powers)
        return cls(
            powers.astype(np.int8),
            (firsts * ~is_empty).astype(np.int32),
            (seconds * ~is_empty).astype(np.int32),
            is_empty,
        )

    def largest(self, values: np.ndarray) -> np.ndarray:
        table = np.empty((self.powers.max() + 1, *values.shape))
        table[0] = values
        for power in range(1, len(table)):
            half, count = 1 << (power - 1), len(values) - (1 << power) + 1
            np.maximum(table[power - 1, :count], table[power - 1, half : half + count], out=table[power, :count])
        largest: np.ndarray = np.maximum(table[self.powers, self.firsts], table[self.powers, self.seconds])
        largest[self.is_empty] = -np.inf
        return largest


@dataclass(frozen=True)
class _Lattice:
    #: Before each step, and after the last.
    levels: list[np.ndarray]
    ups: list[_Reach]
    downs: list[_Reach]


@lru_cache(maxsize=1)
def _lattice(store: Store, steps: int) -> _Lattice:
    rises, falls = np.indices((steps + 1, steps + 1)).reshape(2, -1)
    counts, shifts = rises + falls, rises * store.rise - falls * store.fall
    anchors = np.array([[0.0], [1.0], [store.start]])

    def steps_for(shift: np.ndarray) -> np.ndarray:
        return np.asarray(np.ceil(np.maximum(shift / store.rise, -shift / store.fall) - 1e-6))

    def reached(sign: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The levels after an anchor (1) or before one (-1), with the fewest steps from that end and the other."""
        every = np.round(anchors + sign * shifts, _DECIMALS)
        needed = counts + steps_for(sign * (anchors - store.start))
        is_inside = (every >= 0) & (every <= 1)
        order = np.argsort(needed[is_inside], kind="stable")
        distinct, first = np.unique(every[is_inside][order], return_index=True)
        return distinct, needed[is_inside][order][first], steps_for(sign * (store.start - distinct))

    (after, since, home), (before, until, away) = reached(1), reached(-1)
    inner = [
        np.union1d(after[(since <= step) & (home <= steps - step)], before[(away <= step) & (until <= steps - step)])
        for step in range(1, steps)
    ]
    levels = [np.array([store.start]), *inner, np.array([store.start])]
    return _Lattice(
        levels,
        [_Reach.between(later, now, now + store.rise) for now, later in pairwise(levels)],
        [_Reach.between(later, now - store.fall, now) for now, later in pairwise(levels)],
    )


def windows_at_once(store: Store, steps: int) -> int:
    return max(_BATCH_CELLS // sum(map(len, _lattice(store, steps).levels)), 1)


def exclusive_flows(store: Store, costs_eur: np.ndarray, gains_eur: np.ndarray) -> Flows:
    """For `windows_at_once` windows at most."""
    count, steps = costs_eur.shape
    lattice = _lattice(store, steps)
    to_come_eur = [np.zeros((1, count))]
    for step in reversed(range(steps)):
        now, later = lattice.levels[step][:, None], lattice.levels[step + 1][:, None]
        up, down = (
            reach.largest(to_come_eur[-1] - later * prices_eur) + now * prices_eur
            for reach, prices_eur in (
                (lattice.ups[step], costs_eur[:, step]),
                (lattice.downs[step], gains_eur[:, step]),
            )
        )
        to_come_eur.append(np.maximum(up, down))
    moves, level = np.empty((count, steps)), np.full(count, store.start)
    # On a tie, the smallest move wins.
    friction_eur = 1e-12 * np.abs(costs_eur).max(axis=1)
    for step, later in enumerate(lattice.levels[1:]):
        options = later[:, None] - level
        prices_eur = np.where(options > 0, costs_eur[:, step] + friction_eur, gains_eur[:, step] - friction_eur)
        values_eur = to_come_eur[steps - 1 - step] - options * prices_eur
        values_eur[
            (later[:, None] > level + store.rise + _NEAR) | (later[:, None] < level - store.fall - _NEAR)
        ] = -np.inf
        chosen = later[values_eur.argmax(axis=0)]
        moves[:, step], level = chosen - level, chosen
    return Flows.of(moves)
