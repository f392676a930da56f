"""The matrix of `flexibility-value` as yearly amounts for any controlled power."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from commonwatt.errors import Note, Rejected
from commonwatt.reports.words import counted
from commonwatt_services.dso_flexibility.value.matrix import Amounts, ValueMatrix


@dataclass(frozen=True)
class Savings:
    """Both axes start at 0, and no cell is missing."""

    heat_pump_kw: np.ndarray
    boiler_kw: np.ndarray
    #: EUR and then kg of CO2, by row and column.
    amounts: np.ndarray

    def at(self, heat_pump_kw: np.ndarray, boiler_kw: np.ndarray) -> np.ndarray:
        """Bilinear. Power beyond the last row or column adds nothing."""
        row, next_row, down = _between(self.heat_pump_kw, heat_pump_kw)
        column, next_column, across = _between(self.boiler_kw, boiler_kw)
        upper, lower = (
            self.amounts[:, at, column] * (1 - across) + self.amounts[:, at, next_column] * across
            for at in (row, next_row)
        )
        return upper * (1 - down) + lower * down


def _between(axis: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    place = np.interp(values, axis, np.arange(len(axis)))
    below = place.astype(int)
    return below, np.minimum(below + 1, len(axis) - 1), place - below


def savings_of(matrix: ValueMatrix, warnings: list[Note]) -> Savings:
    rows, columns = _axis(matrix.heat_pump_kw, "heat_pump_kw"), _axis(matrix.boiler_kw, "boiler_kw")
    money = _grid(matrix.avoided_cost_eur, rows, columns)
    if np.isfinite(money).sum() < 2:
        raise Rejected("matrix.avoided_cost_eur", "No cell with devices has an amount. Value one at least.")
    if missing := int(np.isnan(money).sum()):
        message = (
            f"{counted(missing, 'cell')} of the grid from zero had no amount. Each is interpolated between valued "
            "ones, or else taken from the nearest, scaled down by power. `yearly_matrix` shows them."
        )
        warnings.append(Note("matrix.avoided_cost_eur", message))
    carbon = _grid(matrix.avoided_co2_kg or [[None]], rows, columns)
    if np.isfinite(carbon).sum() < 2:
        carbon = np.zeros_like(money)
        warnings.append(
            Note("matrix.avoided_co2_kg", "There is none, so control avoids no CO2 and has no green appeal.")
        )
    elif (np.isnan(carbon) & np.isfinite(money)).any():
        warnings.append(Note("matrix.avoided_co2_kg", "Cells without an amount are filled in from the others."))
    factor = 1.0 if matrix.days in (365, 366) else 365 / matrix.days
    if factor != 1:
        message = (
            f"The matrix covers {counted(matrix.days, 'day')}, and is multiplied by {factor:.3g} for a year. Seasons "
            "differ, and winter days overstate what heat pumps save. Value a whole year, or set `saving_factor`."
        )
        warnings.append(Note("matrix.days", message))
    return Savings(rows, columns, factor * np.array([_filled(grid, rows, columns) for grid in (money, carbon)]))


def _axis(powers_kw: list[float], field: str) -> np.ndarray:
    if any(later <= earlier for earlier, later in pairwise(powers_kw)):
        raise Rejected(f"matrix.{field}", f"{powers_kw} does not rise. More devices must have more power.")
    return np.array(powers_kw if powers_kw[0] == 0 else [0, *powers_kw], float)


def _grid(amounts: Amounts, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    given, grid = np.array(amounts, float), np.full((len(rows), len(columns)), np.nan)
    grid[-given.shape[0] :, -given.shape[1] :] = given
    grid[0, 0] = 0
    return grid


def _filled(grid: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    filled, is_valued = grid.copy(), np.isfinite(grid)
    valued = np.argwhere(is_valued)[1:]
    for row, column in np.argwhere(~is_valued):
        lines = (rows, row, grid[:, column], is_valued[:, column]), (columns, column, grid[row], is_valued[row])
        between = [
            np.interp(axis[at], axis[known], line[known])
            for axis, at, line, known in lines
            if known[:at].any() and known[at:].any()
        ]
        near = valued[np.hypot(rows[valued[:, 0]] - rows[row], columns[valued[:, 1]] - columns[column]).argmin()]
        scale = min((rows[row] + columns[column]) / (rows[near[0]] + columns[near[1]]), 1)
        filled[row, column] = np.mean(between) if between else scale * grid[*near]
    return filled
