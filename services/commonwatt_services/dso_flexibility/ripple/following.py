"""The compiled walk along all signals, each from where it parts with the one before. Importing this imports Numba."""

import numpy as np

from commonwatt_services.dso_flexibility.compiling import compiled


@compiled
def follow_signals(
    parts_at: np.ndarray,
    nodes: np.ndarray,
    rebound: np.ndarray,
    by_step: np.ndarray,
    by_debt: bool,
    nominal_kw: float,
    most_kw: float,
) -> np.ndarray:
    """Four rows, by signal: the energy cost that it adds, the peak, the sum of its changes, and the most over headroom.

    The columns of `by_step` are the baseline, the load, the price of a kW and the headroom. The power is that of
    `Day.advance`.
    """
    steps, node = len(by_step), 0
    totals, before = np.empty((4, len(parts_at))), np.zeros((steps + 1, 5))
    before[0, 1] = -np.inf
    for signal, first in enumerate(parts_at):
        added_eur, peak_kw, added_kw = before[first, 0], before[first, 1], before[first, 2]
        excess_kw, scale_kw = before[first, 3], before[first, 4]
        for step in range(first, steps):
            row, baseline_kw = nodes[node], by_step[step, 0]
            node += 1
            if row < 0:
                change_kw = -baseline_kw
                scale_kw = max(baseline_kw - added_kw, 0.0) if by_debt else nominal_kw
            else:
                change_kw = min(max(baseline_kw + rebound[row] * scale_kw, 0.0), most_kw) - baseline_kw
            added_eur += change_kw * by_step[step, 2]
            added_kw += change_kw
            peak_kw = max(peak_kw, by_step[step, 1] + change_kw)
            excess_kw = max(excess_kw, change_kw - by_step[step, 3])
            after = step + 1
            before[after, 0], before[after, 1], before[after, 2] = added_eur, peak_kw, added_kw
            before[after, 3], before[after, 4] = excess_kw, scale_kw
        totals[0, signal], totals[1, signal] = added_eur, peak_kw
        totals[2, signal], totals[3, signal] = added_kw, excess_kw
    return totals
