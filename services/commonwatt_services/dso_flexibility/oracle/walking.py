"""The compiled walk through a forest. Importing this imports Numba.

A chunk of rows passes each tree together. A node that sends them all one way costs nothing, and neighbouring rows
are mostly alike. Any other node relabels the rows that go right, in a loop without branches that the compiler
vectorises. No index is checked here: `Forest` has done that.
"""

import numpy as np

from commonwatt_services.dso_flexibility.compiling import compiled

CHUNK_ROWS = 256
UNREACHED = -1


@compiled
def sum_of_leaves(
    rows: np.ndarray, roots: np.ndarray, feature: np.ndarray, child: np.ndarray, value: np.ndarray, below: np.ndarray
) -> np.ndarray:
    """`below` is `value` rounded down to the rows' single precision."""
    sums, width = np.zeros(len(rows)), rows.shape[1]
    columns, lowest, highest = np.empty((width, CHUNK_ROWS), np.float32), np.empty(width), np.empty(width)
    labels, label_at, leaf_of = np.empty(CHUNK_ROWS, np.int32), np.empty_like(child), np.zeros(len(value))
    for first in range(0, len(rows), CHUNK_ROWS):
        count = min(CHUNK_ROWS, len(rows) - first)
        for index in range(width):
            low = high = rows[first, index]
            for row in range(count):
                columns[index, row] = number = rows[first + row, index]
                low, high = min(low, number), max(high, number)
            lowest[index], highest[index] = low, high
        label_at[:] = UNREACHED
        for tree, root in enumerate(roots):
            labels[:] = label_at[root] = root
            for node in range(root, roots[tree + 1] if tree + 1 < len(roots) else len(value)):
                label, index, left, threshold = label_at[node], feature[node], child[node], below[node]
                if label == UNREACHED:
                    continue
                if index < 0:
                    leaf_of[label] = value[node]
                elif highest[index] <= threshold:
                    label_at[left] = label
                elif lowest[index] > threshold:
                    label_at[left + 1] = label
                else:
                    right = np.int32(left + 1)
                    label_at[left], label_at[right] = label, right
                    for row in range(count):
                        goes_right = (labels[row] == label) & (columns[index, row] > threshold)
                        labels[row] = right if goes_right else labels[row]
            chunk_sums = sums[first : first + count]
            for row in range(count):
                chunk_sums[row] += leaf_of[np.uint32(labels[row])]
    return sums
