"""Builds a model over time steps, for all assets of a kind at once. The last axis of every block is time."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from commonwatt.solving.expression import Expression, Quantity
from commonwatt.solving.program import SHARED, Objective, Program


@dataclass
class Builder:
    #: The row numbers of each equation, in its own shape, and -1 where it does not apply.
    equations: dict[str, np.ndarray] = field(default_factory=dict)
    column_count: int = 0
    row_count: int = 0
    _columns: list[tuple[np.ndarray, ...]] = field(default_factory=list)
    _rows: list[tuple[np.ndarray, ...]] = field(default_factory=list)

    def variables(
        self,
        lower: ArrayLike,
        upper: np.ndarray,
        group: ArrayLike = SHARED,
        *,
        integer: bool = False,
        timed: bool = True,
    ) -> Expression:
        """A block shaped like `upper`, with `group` as a column. An entry without room is a plain number."""
        lower = _filled(upper.shape, lower)
        entries = np.flatnonzero(lower < upper)
        columns = self.column_count + np.arange(len(entries))
        self.column_count += len(entries)
        self._columns.append(
            (
                lower.ravel()[entries],
                upper.ravel()[entries],
                np.full(len(entries), integer),
                _filled(upper.shape, group, np.int32).ravel()[entries],
                entries % upper.shape[-1] if timed else np.full(len(entries), SHARED),
            )
        )
        return Expression(entries, columns, np.ones(len(entries)), np.where(lower < upper, 0.0, upper))

    def require(
        self, name: str, lower: ArrayLike, expression: Expression, upper: ArrayLike, where: ArrayLike = True
    ) -> np.ndarray:
        """Adds the rows `lower <= expression <= upper`, and returns their numbers."""
        kept = _filled(expression.shape, where, bool).ravel()
        count = int(np.count_nonzero(kept))
        rows = np.full(len(kept), -1)
        rows[kept] = self.row_count + np.arange(count)
        self.row_count += count
        terms = slice(None) if count == len(kept) else kept[expression.entries]
        self._rows.append(
            (
                rows[expression.entries[terms]],
                expression.columns[terms],
                expression.weights[terms],
                (lower - expression.constant).ravel()[kept],
                (upper - expression.constant).ravel()[kept],
                np.flatnonzero(kept) % expression.shape[-1],
            )
        )
        self.equations[name] = rows.reshape(expression.shape)
        return rows[kept]

    def equal(
        self, name: str, left: Expression, right: Expression | np.ndarray | float, where: ArrayLike = True
    ) -> None:
        self.require(name, 0.0, left - right, 0.0, where)

    def at_most(
        self, name: str, left: Expression, right: Expression | np.ndarray | float, where: ArrayLike = True
    ) -> np.ndarray:
        """An infinite right side makes no row."""
        difference = left - right
        limited = np.isfinite(difference.constant)
        difference.constant = np.where(limited, difference.constant, 0.0)
        return self.require(name, -np.inf, difference, 0.0, limited & np.asarray(where, dtype=bool))

    def positive_part(self, name: str, values: Quantity, largest: np.ndarray, group: ArrayLike = SHARED) -> Quantity:
        """max(values, 0) where `largest` is above 0, and 0 elsewhere. An expression's is exact only if minimised."""
        if isinstance(values, np.ndarray):
            return np.maximum(values, 0) * (largest > 0)
        part = self.variables(0, np.maximum(largest, 0), group)
        self.at_most(name, values, part, where=largest > 0)
        return part

    def program(self) -> Program:
        lower, upper, integer, group, step = map(np.concatenate, zip(*self._columns, strict=True))
        rows, columns, weights, row_lower, row_upper, row_step = map(np.concatenate, zip(*self._rows, strict=True))
        matrix = _matrix(rows, columns, weights, (self.row_count, self.column_count))
        matrix.eliminate_zeros()
        return Program(matrix, row_lower, row_upper, lower, upper, integer, group, step, row_step)

    def objective(self, total: Expression | float) -> Objective:
        """Call it once all variables are made."""
        total = Expression.of(total)
        squared = total.columns < 0
        return Objective(
            np.bincount(total.columns[~squared], total.weights[~squared], self.column_count).astype(float),
            np.bincount(~total.columns[squared], total.weights[squared], self.column_count).astype(float),
            float(total.constant),
        )

    def as_matrix(self, expression: Expression) -> sparse.csr_array:
        """One row per entry, without the constant. Call it once all variables are made."""
        shape = (expression.constant.size, self.column_count)
        return _matrix(expression.entries, expression.columns, expression.weights, shape)


def _matrix(rows: np.ndarray, columns: np.ndarray, weights: np.ndarray, shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array((weights, (rows.astype(np.int32), columns.astype(np.int32))), shape=shape)


def _filled(shape: tuple[int, ...], value: ArrayLike, dtype: type = float) -> np.ndarray:
    array: np.ndarray = np.empty(shape, dtype)
    array[...] = value
    return array
