"""Factorises one block-tridiagonal matrix per group, for all groups and half of the remaining steps at once.

This is cyclic reduction: eliminating every second step leaves a chain of half the length. Arrays are indexed
`[row, column, step, group]`, so that each operation on a small block is a few long loops.
"""

from dataclasses import dataclass

import numpy as np


def inverse_cholesky(blocks: np.ndarray, least_pivot: np.ndarray) -> np.ndarray:
    """The inverse of each block's lower factor. Only the lower triangle is read.

    A pivot that rounding has eaten belongs to a row that repeats others, and is raised to `least_pivot`.
    """
    size = len(blocks)
    factor, inverse = np.empty(blocks.shape), np.zeros(blocks.shape)
    for k in range(size):
        column = blocks[k:, k] - np.einsum("ijth,jth->ith", factor[k:, :k], factor[k, :k]) if k else blocks[:, 0]
        inverse[k, k] = scale = 1 / np.sqrt(np.maximum(column[0], least_pivot[k]))
        np.multiply(column, scale, out=factor[k:, k])
        if k:
            np.multiply(np.einsum("jth,jith->ith", factor[k, :k], inverse[:k, :k]), -scale, out=inverse[k, :k])
    return inverse


def times(blocks: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.einsum("ijth,j...th->i...th", blocks, values)


def transposed_times(blocks: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.einsum("jith,j...th->i...th", blocks, values)


@dataclass(frozen=True)
class _Level:
    """The elimination of the even steps: their inverse factor, and its product with their two neighbours' blocks."""

    inverse: np.ndarray
    to_next: np.ndarray
    to_previous: np.ndarray


class Chains:
    def __init__(self, diagonal: np.ndarray, below: np.ndarray, least_pivot: np.ndarray) -> None:
        """`below[:, :, t]` joins the rows of step t to those of step t - 1."""
        self.levels: list[_Level] = []
        while steps := diagonal.shape[2]:
            kept, inner = steps // 2, (steps - 1) // 2
            inverse = inverse_cholesky(diagonal[:, :, ::2], least_pivot[:, ::2])
            to_next = times(inverse[:, :, :kept], below[:, :, 1::2].swapaxes(0, 1))
            to_previous = times(inverse[:, :, 1:], below[:, :, 2::2])
            self.levels.append(_Level(inverse, to_next, to_previous))
            diagonal = diagonal[:, :, 1::2] - transposed_times(to_next, to_next)
            diagonal[:, :, :inner] -= transposed_times(to_previous, to_previous)
            below = np.zeros(diagonal.shape)
            below[:, :, 1:] -= transposed_times(to_next[:, :, 1:], to_previous[:, :, : max(kept - 1, 0)])
            least_pivot = least_pivot[:, 1::2]

    def solve(self, right: np.ndarray) -> np.ndarray:
        """`right` is indexed `[row, ..., step, group]`."""
        reduced = []
        for level in self.levels:
            even = times(level.inverse, right[..., ::2, :])
            right = right[..., 1::2, :] - transposed_times(level.to_next, even[..., : level.to_next.shape[2], :])
            right[..., : even.shape[-2] - 1, :] -= transposed_times(level.to_previous, even[..., 1:, :])
            reduced.append(even)
        odd = right
        for level, even in zip(self.levels[::-1], reduced[::-1], strict=True):
            even[..., : odd.shape[-2], :] -= times(level.to_next, odd)
            even[..., 1:, :] -= times(level.to_previous, odd[..., : even.shape[-2] - 1, :])
            both = np.empty((*even.shape[:-2], even.shape[-2] + odd.shape[-2], even.shape[-1]))
            both[..., ::2, :], both[..., 1::2, :] = transposed_times(level.inverse, even), odd
            odd = both
        return odd

    def seen_through(self, links: np.ndarray) -> np.ndarray:
        """The sum over groups of `links' inverse(chain) links`, where `links[:, k, t]` is column k of step t.

        At each level a step's columns reach only the window between its neighbours, so the work per level is the
        same, and the sum over groups is a matrix product.
        """
        rows, width, steps, groups = links.shape
        total = np.zeros((width * 2 ** len(self.levels),) * 2)
        windows = links.transpose(2, 1, 0, 3)
        for level in self.levels:
            even = np.einsum("ijth,twjh->twih", level.inverse, windows[::2])
            count, reach = even.shape[:2]
            flat = even.reshape(count, reach, rows * groups)
            stride = reach + width
            within = total[: count * stride, : count * stride].reshape(count, stride, count, stride)
            within[np.arange(count), :reach, np.arange(count), :reach] += flat @ flat.swapaxes(1, 2)
            odd = windows[1::2]
            windows = np.zeros((len(odd), reach + stride, rows, groups))
            np.einsum("jith,twjh->twih", -level.to_next, even[: len(odd)], out=windows[:, :reach])
            np.einsum("jith,twjh->twih", -level.to_previous, even[1:], out=windows[: count - 1, stride:])
            windows[:, stride // 2 : stride // 2 + reach] += odd
        return total[: width * steps, : width * steps]
