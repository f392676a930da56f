"""The auction as a `Program`, which grows by the rows that its solutions turn out to need."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from commonwatt.solving.program import Objective
from commonwatt_services.market_clearing.goals import Goal, net_offtake_kw, rise_per_kwh, sorting_serves, value_of
from commonwatt_services.market_clearing.lots import Lots, is_irregular
from commonwatt_services.market_clearing.market import Clearing, Market, sums
from commonwatt_services.market_clearing.merit_order import Levels
from commonwatt_services.market_clearing.requests import BILL, DEVIATION, RENEWABLES
from commonwatt_services.market_clearing.rules import Columns, matrix_of, program_of

#: A solver's volume this near to a bound is on it.
NOISE_KWH = 5e-7


@dataclass(frozen=True)
class Deviation:
    """`fixed_kw + by_gate @ gates` in each period that a flexible block can change, with a column for its square."""

    fixed_kw: np.ndarray
    by_gate: sparse.csr_array
    squares: np.ndarray


class Model:
    def __init__(self, market: Market, goals: list[Goal]) -> None:
        self.market, self.lots = market, Lots.of(market, goals)
        self.renewables_apart = any(goal.name == RENEWABLES for goal in goals)
        divisible = np.flatnonzero(~is_irregular(market, goals))
        self.levels = Levels.of(market, divisible, renewables_apart=self.renewables_apart)
        self.columns = Columns.of(self.levels, self.lots)
        #: The periods whose levels follow the merit order, whatever the lots do. An irregular step may forbid that,
        #: as the levels must not cross it.
        self.is_sorted = np.full(market.horizon.steps, sorting_serves(goals, market))
        if market.offer_weight is not None:
            self.is_sorted[market.period[self.lots.curve[self.lots.block < 0]]] = False
        self.program = program_of(market, self.levels, self.lots, self.columns, self.is_sorted)
        self.deviation = self._deviation() if any(goal.name == DEVIATION for goal in goals) else None
        #: The columns that objectives may involve. Later ones serve only the rows that are added.
        self.width = len(self.program.lower)
        #: The rows that exclude selections.
        self.exclusions: list[int] = []
        #: The number of binaries that keep steps from crossing.
        self.boundaries = 0

    def add_binaries(self, count: int) -> np.ndarray:
        self.program = self.program.with_columns(np.ones(count), integer=True)
        return np.arange(len(self.program.lower) - count, len(self.program.lower))

    def objective(self, goal: Goal) -> Objective:
        """To be minimised. Its value is the goal's, times `goal.sign`."""
        market, levels, lots, columns = self.market, self.levels, self.lots, self.columns
        linear = np.zeros(self.width)
        linear[columns.level] = rise_per_kwh(
            goal.name, market, levels.period, levels.is_offer, levels.price, levels.is_renewable
        )
        period, lot = lots.supply.nonzero()
        price, is_renewable = market.pieces.price[lots.piece[lot]], market.book.is_renewable[lots.curve[lot]]
        rise = rise_per_kwh(goal.name, market, period, market.book.is_offer[lots.curve[lot]], price, is_renewable)
        linear[columns.lot] = sums(lot, rise, len(lots))
        constant = value_of(goal.name, market, Clearing(np.zeros(len(market.pieces.curve)), market.home))
        if goal.name == BILL:  # what is left of a flexible block is settled where it has been placed
            linear[columns.gate] = -linear[columns.lot] @ self._moved_kwh
        if goal.name == DEVIATION and self.deviation:
            linear[self.deviation.squares] = 1
            constant -= float(self.deviation.fixed_kw @ self.deviation.fixed_kw)
        return Objective(goal.sign * linear, np.zeros(self.width), goal.sign * constant)

    @cached_property
    def _moved_kwh(self) -> sparse.csr_array:
        """Lots by gates: opening a block's first gate takes its whole volume from its home to that gate's place."""
        lots = self.lots
        own = np.flatnonzero(lots.block >= 0)
        run_length = np.diff(self.market.first_piece)[lots.curve[own]]
        at_home = own + (self.market.home[lots.block[own]] - lots.placement[own]) * run_length
        gate = lots.gate_before[lots.is_first][lots.run[own]]
        kwh = lots.max_kwh[own]
        return matrix_of((len(lots), len(lots.gates)), (own, gate, kwh), (at_home, gate, -kwh))

    def _deviation(self) -> Deviation:
        market = self.market
        by_gate = -(self.lots.supply @ self._moved_kwh) / market.horizon.step_hours
        changed = np.flatnonzero(np.diff(by_gate.indptr))
        fixed_kw, by_gate = (net_offtake_kw(market, market.home) - market.target_kw)[changed], by_gate[changed]
        first = len(self.program.lower)
        self.program = self.program.with_columns((np.abs(fixed_kw) + abs(by_gate).sum(axis=1)) ** 2, integer=False)
        return Deviation(fixed_kw, by_gate, first + np.arange(len(changed)))

    def cleaned(self, x: np.ndarray) -> np.ndarray:
        """Without the solver's noise, and without the added columns."""
        x, lots, columns = x[: self.width].copy(), self.lots, self.columns
        x[x < NOISE_KWH] = 0
        for own, bound in ((columns.level, self.levels.kwh), (columns.lot, lots.min_kwh), (columns.lot, lots.max_kwh)):
            x[own] = np.where((np.abs(x[own] - bound) < NOISE_KWH) & (x[own] > 0), bound, x[own])
        if deviation := self.deviation:
            x[deviation.squares] = (deviation.fixed_kw + deviation.by_gate @ x[columns.gate]) ** 2
        return x

    def in_merit_order(self, x: np.ndarray) -> np.ndarray:
        """With the levels of the sorted periods cleared by sorting, given the lots."""
        x, levels, columns = x.copy(), self.levels, self.columns
        by_sorting = levels.cleared(self.lots.supply @ x[columns.lot], NOISE_KWH)
        x[columns.level] = np.where(self.is_sorted[levels.period], by_sorting, x[columns.level])
        return x

    def point(self, kwh: np.ndarray) -> np.ndarray:
        """The columns for a clearing without blocks."""
        x, levels, columns = np.zeros(self.width), self.levels, self.columns
        x[columns.level] = sums(levels.level, kwh[levels.pieces], len(levels.kwh))
        x[columns.lot] = kwh[self.lots.piece]
        x[columns.gate] = x[columns.lot[self.lots.gates]] > 0
        return self.cleaned(x)

    def clearing(self, x: np.ndarray) -> Clearing:
        market, lots, lot_kwh = self.market, self.lots, x[self.columns.lot]
        kwh = self.levels.shared(x[self.columns.level], market) + sums(lots.piece, lot_kwh, len(market.pieces.curve))
        placement, placed = market.home.copy(), (lot_kwh > 0) & (lots.block >= 0)
        placement[lots.block[placed]] = lots.placement[placed]
        return Clearing(kwh, placement)

    def with_ties_shared(self, clearing: Clearing) -> Clearing:
        """A divisible step of an irregular curve has its share too, if the step before is full and the next empty."""
        market, pieces, kwh = self.market, self.market.pieces, clearing.kwh
        is_reached = pieces.is_first | np.roll(kwh == pieces.max_kwh, 1)
        is_last = np.roll(pieces.is_first | (kwh == 0), -1)
        pooled = market.single[((pieces.min_kwh == 0) & is_reached & is_last)[market.single]]
        pools = Levels.of(market, pooled, renewables_apart=self.renewables_apart)
        is_open = sums(pools.level, kwh[pooled] < pieces.max_kwh[pooled], len(pools.kwh)) > 0
        shares = pools.shared(sums(pools.level, kwh[pooled], len(pools.kwh)), market)
        changed = pooled[is_open[pools.level]]
        kwh = kwh.copy()
        kwh[changed] = shares[changed]
        return replace(clearing, kwh=kwh)

    @cached_property
    def steps(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The column, period, price and side of all that may not cross: the levels, and the lots that are no blocks."""
        market, levels, single = self.market, self.levels, self.lots.block < 0
        piece = self.lots.piece[single]
        return (
            np.append(self.columns.level, self.columns.lot[single]),
            np.append(levels.period, market.period[market.pieces.curve[piece]]),
            np.append(levels.price, market.pieces.price[piece]),
            np.append(levels.is_offer, market.pieces.is_offer[piece]),
        )
