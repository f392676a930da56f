"""The compiled walk through a forest. Importing this imports Numba."""

import numba
import numpy as np

#: So many rows stay in the processor's cache while all trees pass over them.
CHUNK_ROWS = 256


@numba.njit(cache=True, nogil=True)  # type: ignore[untyped-decorator, unused-ignore]
def sum_of_leaves(
    rows: np.ndarray, roots: np.ndarray, feature: np.ndarray, child: np.ndarray, value: np.ndarray
) -> np.ndarray:
    sums = np.zeros(len(rows))
    for first in range(0, len(rows), CHUNK_ROWS):
        for root in roots:
            for row in range(first, min(first + CHUNK_ROWS, len(rows))):
                node = root
                while feature[node] >= 0:
                    node = child[node] + (rows[row, feature[node]] > value[node])
                sums[row] += value[node]
    return sums
