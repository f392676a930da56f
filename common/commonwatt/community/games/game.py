"""What the solution concepts ask of a game, and the game whose every value is listed."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

#: How many coalitions one search hands back.
FOUND_AT_ONCE = 100


@dataclass(frozen=True)
class Unhappiest:
    """Coalitions by falling excess, which is a coalition's value less its members' shares."""

    coalitions: np.ndarray
    excesses: np.ndarray
    #: Whether no other coalition has an excess above both the first and the level that was asked about.
    proven: bool


class Game(Protocol):
    size: int
    #: For each member, the first that is known to be interchangeable with it.
    first_alike: np.ndarray

    def values(self, coalitions: np.ndarray) -> np.ndarray: ...

    def unhappiest(self, shares: np.ndarray, settled: np.ndarray, level: float = np.inf) -> Unhappiest:
        """Among those that are no linear combination of the `settled` ones. Any above `level` may end the search."""


def everyone(size: int) -> np.ndarray:
    return np.ones((1, size), dtype=bool)


def free_directions(settled: np.ndarray) -> np.ndarray:
    """As columns, the moves of the shares that change the total of none of these independent rows of weights."""
    return np.linalg.svd(settled.astype(float))[2][len(settled) :].T


def unsettled(coalitions: np.ndarray, directions: np.ndarray) -> np.ndarray:
    return np.abs(coalitions @ directions).max(axis=1, initial=0.0) > 1e-8


def subset_sums(amounts: np.ndarray) -> np.ndarray:
    """The sum of the rows that each index's bits pick."""
    sums = np.zeros((2 ** len(amounts), *amounts.shape[1:]), dtype=amounts.dtype)
    for bit, amount in enumerate(amounts):
        np.add(sums[: 2**bit], amount, out=sums[2**bit : 2 ** (bit + 1)])
    return sums


def coalitions_at(indices: np.ndarray, size: int) -> np.ndarray:
    return (indices[:, None] >> np.arange(size) & 1).astype(bool)


class ListedGame:
    def __init__(self, table: np.ndarray) -> None:
        self.table, self.size = table, len(table).bit_length() - 1
        self.first_alike = np.arange(self.size)
        self._closed: tuple[bytes, np.ndarray] = (b"", np.empty(0, dtype=bool))

    def values(self, coalitions: np.ndarray) -> np.ndarray:
        return self.table[coalitions @ (1 << np.arange(self.size))]

    def unhappiest(self, shares: np.ndarray, settled: np.ndarray, level: float = np.inf) -> Unhappiest:
        excesses = subset_sums(-shares)
        excesses += self.table
        excesses[self._spanned_by(settled)] = -np.inf
        # The best of each slice: the worst of all is among them, and they differ more than the overall leaders do.
        slices = excesses.reshape(min(len(excesses), 4 * 2 ** FOUND_AT_ONCE.bit_length()), -1)
        leaders = slices.argmax(axis=1) + np.arange(len(slices)) * slices.shape[1]
        leaders = leaders[np.argsort(-excesses[leaders], kind="stable")[:FOUND_AT_ONCE]]
        leaders = leaders[np.isfinite(excesses[leaders])]
        return Unhappiest(coalitions_at(leaders, self.size), excesses[leaders], True)

    def _spanned_by(self, settled: np.ndarray) -> np.ndarray:
        """A coalition in the span is orthogonal to every free direction. Three generic ones stand for them all."""
        if self._closed[0] != settled.tobytes():
            directions = free_directions(settled)
            spanned = np.ones(len(self.table), dtype=bool)
            for weights in np.random.default_rng(0).normal(size=(3, directions.shape[1])):
                spanned &= np.abs(subset_sums(directions @ weights)) < 1e-9
            self._closed = (settled.tobytes(), spanned)
        return self._closed[1]
