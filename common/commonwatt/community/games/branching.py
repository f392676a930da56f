"""Branch and bound over who is in a coalition, on hundreds of nodes at once.

With a tilt t in [-1, 1] for each layer, |imbalance| >= t x imbalance. So any tilts give each member a gain, whose sum
over a coalition is at least its excess. A few primal-dual steps per node look for good tilts. They may be rough, as
the bound holds for any, and is worked out in double precision.
"""

import time
from typing import NamedTuple

import numpy as np

from commonwatt.community.games.game import FOUND_AT_ONCE, unsettled
from commonwatt.community.games.sharing import Layers

_NODES_AT_ONCE, _STEPS_PER_NODE = 256, 12
#: Once a coalition above the level is known, the search goes on for as long again, and this many nodes.
_SPARE_NODES = 4_000
#: How much faster members move than tilts do. Any value is right, and this one was the quickest on measured profiles.
_HASTE = 3


class _Nodes(NamedTuple):
    """A row per node. A member is in where `least` is 1, out where `most` is 0, and else still open."""

    least: np.ndarray
    most: np.ndarray
    inside: np.ndarray
    tilts: np.ndarray

    def at(self, rows: np.ndarray | slice) -> "_Nodes":
        return _Nodes(*(each[rows] for each in self))


class Branching:
    def __init__(self, layers: Layers, most_nodes: float, deadline: float) -> None:
        #: The nodes are counted over all searches, so that the same game gives the same answer.
        self.layers, self.nodes_left, self.deadline = layers, most_nodes, deadline
        self._halves_eur = (layers.imbalance_eur / 2).astype(np.float32)
        self._sizes_eur = np.abs(self._halves_eur)
        self._weights_eur = self._sizes_eur.sum(axis=1) / _HASTE + 1e-12
        self._first_alike = layers.first_alike()

    def above(
        self, shares: np.ndarray, directions: np.ndarray, level: float, *, to_the_end: bool
    ) -> tuple[np.ndarray, bool]:
        """The unhappiest unsettled coalitions met, and whether no other is above both them and `level`."""
        layers, size = self.layers, self.layers.size
        gains_eur = layers.turnover_eur / 2 - shares
        start = np.zeros(size), np.ones(size), np.full(size, 0.5), np.sign(layers.imbalance_eur.sum(axis=0))
        stack, visited = [_Nodes(*(each[None].astype(np.float32) for each in start))], 0
        # Of coalitions that differ only by swapping such members, the one with the earliest stands for all.
        only_everyone_settled = directions.shape[1] == size - 1
        traits = np.column_stack([self._first_alike, shares, *([] if only_everyone_settled else [directions])])
        alike = np.abs(traits[:, None] - traits).max(axis=2) < 1e-11
        found: dict[bytes, float] = {}
        least_kept, ends_at = -np.inf, np.inf
        while stack and visited < ends_at and self.nodes_left > 0 and time.monotonic() < self.deadline:
            nodes = self._improved(_taken(stack), gains_eur.astype(np.float32))
            visited, self.nodes_left = visited + len(nodes.least), self.nodes_left - len(nodes.least)
            tilted_eur = gains_eur - nodes.tilts @ layers.imbalance_eur.T / 2
            room_eur = np.maximum(tilted_eur * nodes.least, tilted_eur * nodes.most).sum(axis=1) - level
            nodes, tilted_eur, room_eur = nodes.at(room_eur > 0), tilted_eur[room_eur > 0], room_eur[room_eur > 0]
            decided = (nodes.most > nodes.least) & (np.abs(tilted_eur) >= room_eur[:, None])
            nodes.least[decided] = nodes.most[decided] = nodes.inside[decided] = tilted_eur[decided] > 0

            rounded = nodes.inside > 0.5
            excesses = layers.values(rounded) - rounded @ shares
            for row in np.flatnonzero((excesses > least_kept) & unsettled(rounded, directions)):
                found[rounded[row].tobytes()] = excesses[row]
            found = dict(sorted(found.items(), key=lambda each: -each[1])[:FOUND_AT_ONCE])
            leaders = list(found.values())
            if len(leaders) == FOUND_AT_ONCE:
                least_kept = leaders[-1]
            level = max([level, least_kept, *(leaders[:1] if to_the_end else [])])
            if not to_the_end and leaders and leaders[0] > level:
                ends_at = min(ends_at, 2 * visited + _SPARE_NODES)
            if len(still_open := np.flatnonzero((nodes.most > nodes.least).any(axis=1))):
                stack.append(self._split(nodes.at(still_open), alike))
        return np.frombuffer(b"".join(found), dtype=bool).reshape(-1, size), not stack

    def _improved(self, nodes: _Nodes, gains_eur: np.ndarray) -> _Nodes:
        """Chambolle and Pock's steps on the relaxation, in which a member may be partly in."""
        least, most, inside, tilts = nodes
        pace, ahead = 1 / (_HASTE * (most - least) @ self._sizes_eur + 1e-9), inside
        for _ in range(_STEPS_PER_NODE):
            tilts += ahead @ self._halves_eur * pace
            np.clip(tilts, -1, 1, out=tilts)
            moved = np.clip(inside + (gains_eur - tilts @ self._halves_eur.T) / self._weights_eur, least, most)
            ahead, inside = 2 * moved - inside, moved
        return _Nodes(least, most, inside, tilts)

    def _split(self, nodes: _Nodes, alike: np.ndarray) -> _Nodes:
        """On the largest open member. It is out with all later ones like it, or in with all earlier ones."""
        members = ((nodes.most - nodes.least) * self._weights_eur).argmax(axis=1)
        children = nodes.at(np.arange(len(members)).repeat(2))
        for side, along in enumerate((np.triu(alike), np.tril(alike))):
            chosen = along[members] & (nodes.most > nodes.least)
            children.least[side::2][chosen] = children.most[side::2][chosen] = children.inside[side::2][chosen] = side
        return children


def _taken(stack: list[_Nodes]) -> _Nodes:
    """The latest nodes, so that the stack stays small."""
    parts = [stack.pop()]
    while stack and sum(len(part.least) for part in parts) < _NODES_AT_ONCE:
        parts.append(stack.pop())
    nodes = _Nodes(*map(np.vstack, zip(*parts, strict=True)))
    if len(nodes.least) > _NODES_AT_ONCE:
        stack.append(nodes.at(slice(_NODES_AT_ONCE, None)))
    return nodes.at(slice(_NODES_AT_ONCE))
