"""Arrays of affine expressions that behave like NumPy arrays, so that one formula serves a model and its result."""

import math
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike


class Expression:
    """Entry `entries[k]` (a flat index) holds the term `weights[k] * x[columns[k]]`.

    A negative column, `~j`, stands for the square of `x[j]`. Only objectives may have those.
    """

    __slots__ = ("columns", "constant", "entries", "weights")
    __array_ufunc__ = None  # makes `array * expression` come here

    def __init__(self, entries: np.ndarray, columns: np.ndarray, weights: np.ndarray, constant: ArrayLike) -> None:
        self.entries, self.columns, self.weights = entries, columns, weights
        self.constant = np.asarray(constant, dtype=float)

    @classmethod
    def of(cls, value: "Expression | ArrayLike") -> "Expression":
        nothing = np.empty(0, dtype=np.intp)
        return value if isinstance(value, Expression) else cls(nothing, nothing, np.empty(0), value)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.constant.shape

    def _like(self, value: ArrayLike) -> np.ndarray:
        array = np.empty(self.shape)
        array[...] = value
        return array

    def __add__(self, other: "Expression | ArrayLike") -> "Expression":
        if not isinstance(other, Expression):
            return Expression(self.entries, self.columns, self.weights, self.constant + self._like(other))
        if other.shape != self.shape:
            raise ValueError(f"Cannot add expressions of shapes {self.shape} and {other.shape}")
        return Expression(
            np.concatenate([self.entries, other.entries]),
            np.concatenate([self.columns, other.columns]),
            np.concatenate([self.weights, other.weights]),
            self.constant + other.constant,
        )

    def __mul__(self, factor: ArrayLike) -> "Expression":
        factors = self._like(factor)
        weights = self.weights * factors.ravel()[self.entries]
        kept = slice(None) if weights.all() else weights != 0
        return Expression(self.entries[kept], self.columns[kept], weights[kept], self.constant * factors)

    def __neg__(self) -> "Expression":
        return Expression(self.entries, self.columns, -self.weights, -self.constant)

    def __sub__(self, other: "Expression | np.ndarray | float") -> "Expression":
        return self + -other

    def __rsub__(self, other: ArrayLike) -> "Expression":
        return -self + other

    def __truediv__(self, divisor: np.ndarray | float) -> "Expression":
        return self * (1 / divisor)

    __radd__ = __add__
    __rmul__ = __mul__

    def __pow__(self, exponent: int) -> "Expression":
        if exponent != 2 or np.bincount(self.entries).max(initial=0) > 1:
            raise ValueError("Only an expression with one variable per entry can be squared")
        squares = Expression(self.entries, ~self.columns, self.weights**2, -(self.constant**2))
        return squares + self * (2 * self.constant)

    def __getitem__(self, key: Any) -> "Expression":
        wanted = np.arange(self.constant.size).reshape(self.shape)[key].ravel()
        counts = np.bincount(self.entries, minlength=self.constant.size)
        first, lengths = (counts.cumsum() - counts)[wanted], counts[wanted]
        entries = np.arange(len(wanted)).repeat(lengths)
        terms = self.entries.argsort(kind="stable")[
            (first - lengths.cumsum() + lengths)[entries] + np.arange(len(entries))
        ]
        return Expression(entries, self.columns[terms], self.weights[terms], self.constant[key])

    def sum(self, axis: int | None = None) -> "Expression":
        total = self.constant.sum(axis, keepdims=True)
        target = np.broadcast_to(np.arange(total.size).reshape(total.shape), self.shape).ravel()
        return Expression(target[self.entries], self.columns, self.weights, total.squeeze(axis))

    def value(self, x: np.ndarray) -> np.ndarray:
        sums = np.bincount(self.entries, self.weights * x[self.columns], self.constant.size)
        return sums.reshape(self.shape) + self.constant


#: An array of numbers, or of expressions.
Quantity = TypeVar("Quantity", np.ndarray, Expression)


def sum_by(groups: np.ndarray, count: int, values: Quantity) -> Quantity:
    """Row g of the result is the sum of the rows of `values` whose group is g."""
    width = math.prod(values.shape[1:])
    target = (groups[:, None] * width + np.arange(width)).ravel()
    numbers = values.constant if isinstance(values, Expression) else values
    total = np.bincount(target, numbers.ravel(), count * width).reshape(count, *values.shape[1:]).astype(float)
    if isinstance(values, Expression):
        return Expression(target[values.entries], values.columns, values.weights, total)
    return total


def previous(values: Expression, initial: ArrayLike = 0.0) -> Expression:
    """One step earlier, along the last axis. Before the first step stands `initial`, a column or a number."""
    kept = (values.entries + 1) % values.shape[-1] != 0
    constant = np.empty(values.shape)
    constant[..., :1], constant[..., 1:] = initial, values.constant[..., :-1]
    return Expression(values.entries[kept] + 1, values.columns[kept], values.weights[kept], constant)


def cleaned(values: Expression, x: np.ndarray, least: ArrayLike = 0.0, most: ArrayLike = np.inf) -> np.ndarray:
    """The values at `x`, without the noise of an interior point, which stops just short of its bounds."""
    exact = values.value(x)
    digits = 6 if values.shape[-1] < 1000 else 8  # rounding errors add up along a row
    return np.where(exact - least < 2e-6, least, np.where(most - exact < 2e-6, most, exact.round(digits)))
