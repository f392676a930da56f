"""The auction by enumeration: one LP for each selection of blocks and minimum volumes, and one for its prices.

A clearing is an array with the accepted ratio of each piece.
"""

from itertools import combinations, pairwise, product

import highspy
import numpy as np

from tests.market_clearing.independent_books import offer_weight, pieces_of

NOISE = 1e-7


class LinearProgram:
    """Maximises over columns between bounds, with `lower <= row @ columns <= upper` for each (row, lower, upper)."""

    def __init__(self, gains, rows):
        self.highs, self.columns = highspy.Highs(), np.arange(len(gains), dtype=np.int32)
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("presolve", "off")
        self.highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
        self.highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
        self.highs.addVars(len(gains), np.zeros(len(gains)), np.ones(len(gains)))
        self.highs.changeColsCost(len(gains), self.columns, -np.asarray(gains, dtype=float))
        for row, lower, upper in rows:
            used = np.flatnonzero(row)
            self.highs.addRow(lower, upper, len(used), used, row[used])

    def best(self, lower, upper):
        """None if there is no point."""
        if (lower > upper).any():
            return None
        self.highs.changeColsBounds(len(self.columns), self.columns, lower, upper)
        self.highs.run()
        status = self.highs.getModelStatus()
        if status == highspy.HighsModelStatus.kInfeasible:
            return None
        assert status == highspy.HighsModelStatus.kOptimal, status
        return np.array(self.highs.getSolution().col_value)


class Market:
    def __init__(self, request):
        self.pieces, self.offer_weight = pieces_of(request), offer_weight(request)
        self.periods = 1 + max(max(piece.periods) for piece in self.pieces)
        self.sign = np.array([piece.sign for piece in self.pieces])
        self.price = np.array([piece.price for piece in self.pieces])
        self.is_block = np.array([piece.is_block for piece in self.pieces])
        #: Periods by pieces, at a ratio of 1.
        self.kwh = np.zeros((self.periods, len(self.pieces)))
        for index, piece in enumerate(self.pieces):
            self.kwh[list(piece.periods), index] = piece.most_kwh
        self.welfare_eur = self.sign * self.price * self.kwh.sum(axis=0)
        self.volume_kwh = (self.sign > 0) * self.kwh.sum(axis=0)
        self.renewable_kwh = np.array([piece.is_renewable for piece in self.pieces]) * self.kwh.sum(axis=0)
        self.successive_steps = [
            (index, index + 1)
            for index, (earlier, later) in enumerate(pairwise(self.pieces))
            if earlier.order_id == later.order_id and not earlier.is_block
        ]

    def of_order(self, order_id):
        return np.array([piece.order_id == order_id for piece in self.pieces], dtype=float)

    def link_rows(self):
        for piece in self.pieces:
            if other := piece.parent or piece.loop_partner:
                yield self.of_order(piece.order_id) - self.of_order(other), -1 if piece.parent else 0, 0

    def rivals(self, first, second):
        """Whether at most one of two pieces may be accepted."""
        one, other = self.pieces[first], self.pieces[second]
        return one.is_block and (one.order_id == other.order_id or (one.group is not None and one.group == other.group))

    def optimum(self, gains, rows=(), *, needs_prices=True):
        """The best clearing among the selections whose own best clearing has prices."""
        balance = [(self.sign * row, 0, 0) for row in self.kwh]
        program = LinearProgram(gains, [*balance, *self.link_rows(), *rows])
        best, best_value = None, -np.inf
        for lower, upper in self._selections():
            ratios = self._best_in_order(program, gains, lower, upper, best_value)
            if ratios is not None and (not needs_prices or self.offer_weight is None or self.has_prices(ratios)):
                best, best_value = ratios, gains @ ratios
        return best

    def _selections(self):
        choices = [index for index, piece in enumerate(self.pieces) if piece.is_block or piece.least_kwh > 0]
        least = np.array([piece.least_kwh / piece.most_kwh for piece in self.pieces])
        for flags in product((False, True), repeat=len(choices)):
            chosen = [index for index, flag in zip(choices, flags, strict=True) if flag]
            if not any(self.rivals(*pair) for pair in combinations(chosen, 2)):
                upper = np.ones(len(self.pieces))
                upper[choices] = flags
                yield least * upper, upper

    def _best_in_order(self, program, gains, lower, upper, to_beat):
        """Branches wherever a step jumps its curve's queue, or an accepted offer step is dearer than a bid step."""
        ratios = program.best(lower, upper)
        if ratios is None or gains @ ratios <= to_beat + 1e-10:
            return None
        if not (remedies := self.first_disorder(ratios)):
            return ratios
        best = None
        for index, ratio in remedies:
            low, high = lower.copy(), upper.copy()
            low[index], high[index] = max(low[index], ratio), min(high[index], ratio)
            if (found := self._best_in_order(program, gains, low, high, to_beat)) is not None:
                best, to_beat = found, gains @ found
        return best

    def first_disorder(self, ratios):
        """Two (piece, ratio), of which one must hold and neither does."""
        for earlier, later in self.successive_steps:
            if ratios[later] > NOISE and ratios[earlier] < 1 - NOISE:
                return (later, 0), (earlier, 1)
        for row in self.kwh if self.offer_weight is not None else ():
            steps = np.flatnonzero((row > 0) & (ratios > NOISE) & ~self.is_block)
            for offer, bid in product(steps[self.sign[steps] < 0], steps[self.sign[steps] > 0]):
                if self.price[offer] > self.price[bid]:
                    return (offer, 0), (bid, 0)
        return None

    def carried_by(self, index):
        """The pieces on whose joint surplus this one is judged."""
        piece = self.pieces[index]
        family = [index]
        for other, relative in enumerate(self.pieces):
            if relative.parent == piece.order_id:
                family += self.carried_by(other)
            elif relative.loop_partner == piece.order_id:
                family.append(other)
        return family

    def no_loss_rows(self, ratios):
        """Rows over the periods' prices, in EUR."""
        for index in np.flatnonzero(ratios > NOISE):
            family = self.carried_by(index)
            paid_kwh = self.kwh[:, family] @ (self.sign * ratios)[family]
            yield paid_kwh, -np.inf, self.welfare_eur[family] @ ratios[family]

    def prices_without_loss(self, ratios, gains):
        """The prices that maximise `gains`, or None. Their range is far wider than that of the orders."""
        far = np.full(self.periods, 1e3)
        return LinearProgram(gains, self.no_loss_rows(ratios)).best(-far, far)

    def has_prices(self, ratios):
        return self.prices_without_loss(ratios, np.zeros(self.periods)) is not None
