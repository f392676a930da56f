"""The pieces that sorting cannot clear: those of blocks, and of curves with a minimum or out of merit order."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from commonwatt_services.market_clearing.goals import Goal
from commonwatt_services.market_clearing.market import Market, changes
from commonwatt_services.market_clearing.requests import BILL, DEVIATION, WELFARE

#: Where a flexible block's place counts for a goal, it has to trade this part of its first step to be moved.
_LEAST_PART_TO_MOVE = 1e-3


def needs_a_decision(market: Market, goals: list[Goal]) -> np.ndarray:
    """Marks the pieces that wait for a yes or a no.

    Any other piece follows the one before it by itself: it is no more attractive, and ties go to welfare.
    """
    pieces = market.pieces
    against_merit = any(goal.name == WELFARE and not goal.maximises for goal in goals)
    starts_a_block = pieces.is_first & market.book.is_block[pieces.curve]
    return starts_a_block | (pieces.min_kwh > 0) | pieces.out_of_merit | (against_merit & ~pieces.is_first)


def is_irregular(market: Market, goals: list[Goal]) -> np.ndarray:
    """Marks all pieces of the curves that have such a piece."""
    return (market.by_curve(needs_a_decision(market, goals)) > 0)[market.pieces.curve]


@dataclass(frozen=True)
class Lots:
    """One for each irregular piece at each place where it may lie. A run is one curve's lots at one place."""

    piece: np.ndarray
    curve: np.ndarray
    #: -1 for an order that is no block.
    block: np.ndarray
    placement: np.ndarray
    min_kwh: np.ndarray
    max_kwh: np.ndarray
    #: A gate is open or shut. While it is shut, neither it nor a later lot of its run clears.
    is_gate: np.ndarray
    #: Periods by lots: 1 where it offers, and -1 where it bids.
    supply: sparse.csr_array

    @classmethod
    def of(cls, market: Market, goals: list[Goal]) -> "Lots":
        pieces = market.pieces
        single = market.single[is_irregular(market, goals)[market.single]]
        parts = [(single, np.full(len(single), -1), np.zeros_like(single), np.ones_like(single))]
        periods = [market.period[pieces.curve[single]]]
        for at, places in enumerate(market.placements):
            own = market.pieces_of(at)
            row = np.arange(len(places)).repeat(len(own))
            parts.append((np.tile(own, len(places)), np.full(len(row), at), row, np.full(len(row), places.shape[1])))
            periods.append(places[row].ravel())
        piece, block, placement, length = map(np.concatenate, zip(*parts, strict=True))
        lot = np.arange(len(piece)).repeat(length)
        shape = (market.horizon.steps, len(piece))
        supply = sparse.csr_array((pieces.sign[piece][lot], (np.concatenate(periods), lot)), shape=shape)

        min_kwh, max_kwh = pieces.min_kwh[piece], pieces.max_kwh[piece]
        if any(goal.name in (BILL, DEVIATION) for goal in goals):
            moves = (block >= 0) & pieces.is_first[piece] & (placement != np.append(market.home, 0)[block])
            min_kwh = np.maximum(min_kwh, moves * _LEAST_PART_TO_MOVE * max_kwh)
        is_gate = needs_a_decision(market, goals)[piece]
        return cls(piece, pieces.curve[piece], block, placement, min_kwh, max_kwh, is_gate, supply)

    def __len__(self) -> int:
        return len(self.piece)

    @cached_property
    def is_first(self) -> np.ndarray:
        return changes(self.curve, self.placement)

    @cached_property
    def run(self) -> np.ndarray:
        return np.cumsum(self.is_first) - 1

    @cached_property
    def gates(self) -> np.ndarray:
        return np.flatnonzero(self.is_gate)

    @cached_property
    def gate_before(self) -> np.ndarray:
        """For each lot, the number of the last gate up to it in its run, or -1."""
        return self._if_in_the_same_run(np.cumsum(self.is_gate) - 1)

    @cached_property
    def gate_after(self) -> np.ndarray:
        return self._if_in_the_same_run(np.cumsum(self.is_gate))

    def _if_in_the_same_run(self, gate: np.ndarray) -> np.ndarray:
        return np.where(np.append(self.run[self.gates], -1)[gate] == self.run, gate, -1)

    @cached_property
    def is_selected(self) -> np.ndarray:
        """Marks the gates that make up a selection: a block at one place, or a step with a minimum."""
        return ((self.min_kwh > 0) | (self.is_first & (self.block >= 0)))[self.gates]
