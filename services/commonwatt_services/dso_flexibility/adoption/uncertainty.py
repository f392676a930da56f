"""Runs over the uncertain parameters, and how much of an outcome's variance each one causes."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.polynomial.legendre import legvander

from commonwatt_services.dso_flexibility.adoption.simulation import RUNS_AT_ONCE, Setting, simulate

_DEGREE = 4
_RUNS_PER_TERM = 2


def latin_hypercube(runs: int, dimensions: int, seed: int) -> np.ndarray:
    """A row per run, in random order. Each column has one value in each of `runs` equal parts of 0 to 1."""
    random = np.random.default_rng(seed)
    parts = random.permuted(np.tile(np.arange(runs)[:, None], dimensions), axis=0)
    return (parts + random.random(parts.shape)) / runs


def values_for(
    central: Mapping[str, float], names: Sequence[str] = (), rows: np.ndarray | None = None
) -> dict[str, np.ndarray]:
    """Every parameter for each run: the named ones from the rows' columns, the others as they are."""
    rows = np.empty((1, 0)) if rows is None else rows
    return {name: np.full(len(rows), float(value)) for name, value in central.items()} | dict(
        zip(names, rows.T.copy(), strict=True)
    )


def run_all(
    setting: Setting, central: Mapping[str, float], names: Sequence[str], rows: np.ndarray, deadline: float
) -> dict[str, np.ndarray]:
    """Each curve by year and run, for the first rows that the time allows. Without any, nothing."""
    parts, seconds = [], 0.0
    for first in range(0, len(rows), RUNS_AT_ONCE):
        if (began := time.monotonic()) + 2 * seconds >= deadline:
            break
        values = values_for(central, names, rows[first : first + RUNS_AT_ONCE])
        parts.append(simulate(setting, values, setting.request.years).curves)
        seconds = time.monotonic() - began
    return {name: np.hstack([part[name] for part in parts]) for name in parts[0]} if parts else {}


@dataclass(frozen=True)
class Shares:
    """Sobol indices by parameter and outcome: of the parameter alone, and with its interactions."""

    alone: np.ndarray
    total: np.ndarray
    #: By outcome: the share of its variance that the polynomial predicts for runs that it was not fitted to.
    explained: np.ndarray


def least_runs(dimensions: int) -> int:
    return _RUNS_PER_TERM * (1 + _DEGREE * dimensions + dimensions * (dimensions - 1) // 2)


def variance_shares(unit: np.ndarray, outcomes: np.ndarray) -> Shares:
    """From a polynomial chaos expansion: in orthonormal polynomials, a term's variance is its coefficient squared.

    The terms are each parameter up to the fourth degree, and each pair's product. Both arrays have a row per run.
    """
    runs, dimensions = unit.shape
    single = (legvander(2 * unit - 1, _DEGREE) * np.sqrt(2 * np.arange(_DEGREE + 1) + 1))[:, :, 1:]
    one, other = np.array(list(combinations(range(dimensions), 2)), int).reshape(-1, 2).T
    terms = np.hstack([np.ones((runs, 1)), single.reshape(runs, -1), single[:, one, 0] * single[:, other, 0]])
    basis, triangle = np.linalg.qr(terms)
    centred = (outcomes - outcomes.mean(axis=0)) / outcomes.std(axis=0)
    projected = basis.T @ centred
    left_out = (centred - basis @ projected) / (1 - (basis**2).sum(axis=1, keepdims=True))
    variances = np.linalg.solve(triangle, projected)[1:] ** 2
    variances /= variances.sum(axis=0)
    alone = variances[: _DEGREE * dimensions].reshape(dimensions, _DEGREE, -1).sum(axis=1)
    total = alone.copy()
    for member in (one, other):
        np.add.at(total, member, variances[_DEGREE * dimensions :])
    return Shares(alone, total, 1 - (left_out**2).mean(axis=0))
