"""The auction's rules as rows over three kinds of column: the kWh of levels, the kWh of lots, and gates."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from commonwatt.solving.program import SHARED, Program
from commonwatt_services.market_clearing.lots import Lots
from commonwatt_services.market_clearing.market import Market
from commonwatt_services.market_clearing.merit_order import Levels

#: Rows, columns and weights.
Term = tuple[ArrayLike, ArrayLike, ArrayLike]


def matrix_of(shape: tuple[int, int], *terms: Term) -> sparse.csr_array:
    rows, columns, weights = (
        np.concatenate([np.ravel(each) for each in part])
        for part in zip(*(np.broadcast_arrays(*term) for term in terms), strict=True)
    )
    matrix = sparse.csr_array((weights.astype(float), (rows.astype(np.int32), columns.astype(np.int32))), shape=shape)
    matrix.eliminate_zeros()
    return matrix


@dataclass(frozen=True)
class Columns:
    level: np.ndarray
    lot: np.ndarray
    gate: np.ndarray
    count: int

    @classmethod
    def of(cls, levels: Levels, lots: Lots) -> "Columns":
        ends = np.cumsum([len(levels.kwh), len(lots), len(lots.gates)])
        level, lot, gate = np.split(np.arange(ends[-1]), ends[:-1])
        return cls(level, lot, gate, int(ends[-1]))


def program_of(market: Market, levels: Levels, lots: Lots, columns: Columns, is_sorted: np.ndarray) -> Program:
    """The first rows are the periods' balances. The rules on prices come later, where a solution breaks them."""
    supply = lots.supply.tocoo()
    balance = matrix_of(
        (market.horizon.steps, columns.count),
        (levels.period, columns.level, np.where(levels.is_offer, 1.0, -1.0)),
        (supply.row, columns.lot[supply.col], supply.data),
    )
    kwh = matrix_of((len(market.book.ids), columns.count), (lots.curve, columns.lot, 1.0))
    links = market.links
    halves = {block: other for block, other in links.partner.items() if block < other}
    equal = sparse.vstack([balance, _excess_of_ratio(market, kwh, halves)], format="csr")
    at_most_zero = sparse.vstack(
        [*_gated(lots, columns), _excess_of_ratio(market, kwh, links.parent), _twins(market, lots, kwh)], format="csr"
    )
    at_most_one = _alternatives(market, lots, columns)

    least_kwh, most_kwh = _within_reach(market, levels, lots, is_sorted)
    program = Program(
        matrix=equal,
        row_lower=np.zeros(equal.shape[0]),
        row_upper=np.zeros(equal.shape[0]),
        lower=np.pad(least_kwh, (0, len(lots) + len(lots.gates))),
        upper=np.concatenate([most_kwh, lots.max_kwh, np.ones(len(lots.gates))]),
        integer=np.arange(columns.count) >= len(levels.kwh) + len(lots),
        group=np.full(columns.count, SHARED),
        step=np.full(columns.count, SHARED),
        row_step=np.full(equal.shape[0], SHARED),
    )
    program = program.with_rows(at_most_zero, np.zeros(at_most_zero.shape[0]))
    return program.with_rows(at_most_one, np.ones(at_most_one.shape[0]))


def _gated(lots: Lots, columns: Columns) -> list[sparse.csr_array]:
    def rows(lot: np.ndarray, sign: float, gate: np.ndarray, kwh: np.ndarray) -> sparse.csr_array:
        row = np.arange(len(lot))
        terms = (row, columns.lot[lot], sign), (row, columns.gate[gate[lot]], -sign * kwh[lot])
        return matrix_of((len(lot), columns.count), *terms)

    nothing_while_shut = rows(np.flatnonzero(lots.gate_before >= 0), 1, lots.gate_before, lots.max_kwh)
    minimum_while_open = rows(np.flatnonzero(lots.min_kwh > 0), -1, lots.gate_before, lots.min_kwh)
    full_before_the_next = rows(np.flatnonzero(lots.gate_after >= 0), -1, lots.gate_after, lots.max_kwh)
    return [nothing_while_shut, minimum_while_open, full_before_the_next]


def _excess_of_ratio(market: Market, kwh: sparse.csr_array, pairs: dict[int, int]) -> sparse.csr_array:
    """One block's ratio less the other's, in kWh of the larger. A block without a volume has a ratio of 0."""
    curves = np.flatnonzero(market.book.is_block)[np.array(list(pairs.items()), dtype=np.intp).reshape(-1, 2)]
    full_kwh = market.by_curve(market.pieces.max_kwh)[curves]
    weights = [1, -1] * full_kwh.max(axis=1, keepdims=True) / np.where(full_kwh > 0, full_kwh, np.inf)
    return matrix_of((len(curves), kwh.shape[0]), (np.arange(len(curves))[:, None], curves, weights)) @ kwh


def _alternatives(market: Market, lots: Lots, columns: Columns) -> sparse.csr_array:
    """The open gates of each exclusive group, and of each other block that has several places."""
    groups = market.links.exclusive_groups
    grouped = {block for group in groups for block in group}
    movable = [[block] for block, places in enumerate(market.placements) if len(places) > 1 and block not in grouped]
    row_of_block = np.full(len(market.placements) + 1, -1)
    for row, blocks in enumerate([*groups, *movable]):
        row_of_block[blocks] = row
    first = np.flatnonzero(lots.is_first & (row_of_block[lots.block] >= 0))
    term = row_of_block[lots.block[first]], columns.gate[lots.gate_before[first]], 1.0
    return matrix_of((len(groups) + len(movable), columns.count), term)


def _twins(market: Market, lots: Lots, kwh: sparse.csr_array) -> sparse.csr_array:
    """Of orders that differ only in their ids, a later one gets no more. That spares the solver their permutations."""
    book, pieces, links = market.book, market.pieces, market.links
    linked = {*links.parent, *links.children, *links.partner}
    terms = np.stack([pieces.price, pieces.min_kwh, pieces.max_kwh], axis=1)
    alike = defaultdict(list)
    first = lots.is_first & (lots.placement == 0)
    for curve, block in zip(lots.curve[first].tolist(), lots.block[first].tolist(), strict=True):
        if block not in linked:
            when: tuple[object, ...] = (book.time[curve],)
            if block >= 0:
                places = market.placements[block]
                when = (places.shape, places.tobytes(), market.home[block], book.blocks[block].exclusive_group)
            steps = terms[market.first_piece[curve] : market.first_piece[curve + 1]].tobytes()
            alike[book.is_offer[curve], book.is_renewable[curve], when, steps].append(curve)
    pairs = np.array([pair for curves in alike.values() for pair in pairwise(curves)], dtype=np.intp).reshape(-1, 2)
    return kwh[pairs[:, 1]] - kwh[pairs[:, 0]]


def _within_reach(market: Market, levels: Levels, lots: Lots, is_sorted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """In a sorted period each level lies between what it clears with all lots that offer, and with all that bid."""
    pieces = market.pieces
    covered = abs(lots.supply) @ matrix_of((len(lots), len(pieces.curve)), (np.arange(len(lots)), lots.piece, 1.0))
    covered.data[:] = 1  # a flexible block is in a period once at most
    flooded = levels.cleared(covered @ (pieces.max_kwh * pieces.is_offer))
    drained = levels.cleared(-(covered @ (pieces.max_kwh * ~pieces.is_offer)))
    known = is_sorted[levels.period]
    return known * np.minimum(flooded, drained), np.where(known, np.maximum(flooded, drained), levels.kwh)
