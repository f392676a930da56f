"""The six weights that fit a history best, and whether the history can tell them."""

import time
from collections.abc import Mapping

import numpy as np

from commonwatt.context import Context
from commonwatt.reports.words import percent
from commonwatt_services.dso_flexibility.adoption.parameters import WEIGHT_BOUNDS, WEIGHTS
from commonwatt_services.dso_flexibility.adoption.request import OBSERVED
from commonwatt_services.dso_flexibility.adoption.result import Calibration, FittedWeight
from commonwatt_services.dso_flexibility.adoption.simulation import Setting, simulate
from commonwatt_services.dso_flexibility.adoption.uncertainty import latin_hypercube, values_for

#: A weight is identified if its interval lies within this factor of it.
MOST_FACTOR = 2.0
MOST_NRMSD = 0.1
_SCREENED, _STARTS, _MOST_STEPS, _NUDGE = 63, 3, 40, 1e-5
#: Of `history_error`. It keeps a weight that changes nothing at its given value, and is too weak to move another.
_PULL = 0.01
_LOW, _HIGH = np.log(WEIGHT_BOUNDS)


class _OutOfTime(Exception):
    pass


class _Fit:
    """Works on the weights' logarithms, a row for each run."""

    def __init__(self, setting: Setting, central: Mapping[str, float]) -> None:
        self.setting, self.central, request = setting, central, setting.request
        self.years = range(request.start_year, max(row.year for row in request.history) + 1)
        self.series: dict[str, tuple[list[int], np.ndarray]] = {}
        for name in OBSERVED:
            rows = [row for row in request.history if getattr(row, name) is not None]
            if any(getattr(row, name) for row in rows):
                places = [row.year - request.start_year for row in rows]
                self.series[name] = places, np.array([[getattr(row, name)] for row in rows])
        self.scale = np.concatenate([np.full(len(places), len(places) ** -0.5) for places, _ in self.series.values()])
        self.given = np.log(np.clip([central[name] for name in WEIGHTS], *WEIGHT_BOUNDS))
        self._last: tuple[bytes, np.ndarray, np.ndarray] | None = None

    def deviations(self, logs: np.ndarray) -> np.ndarray:
        """By observation and run, as shares of each series' mean."""
        curves = simulate(self.setting, values_for(self.central, WEIGHTS, np.exp(logs)), self.years).curves
        return np.vstack([(curves[name][places] - seen) / seen.mean() for name, (places, seen) in self.series.items()])

    def with_slopes(self, logs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The point and its six neighbours cost little more than the point alone."""
        if self._last is None or self._last[0] != logs.tobytes():
            off = self.deviations(np.vstack([logs, logs + _NUDGE * np.eye(len(logs))]))
            self._last = logs.tobytes(), off[:, 0], (off[:, 1:] - off[:, :1]) / _NUDGE
        return self._last[1:]


def calibrate(setting: Setting, central: Mapping[str, float], context: Context) -> tuple[Calibration, bool]:
    """Minimises the sum of the series' squared NRMSD. Also returns whether the search ended in time."""
    from scipy.optimize import least_squares

    fit, pull = _Fit(setting, central), _PULL * setting.request.history_error
    tried = np.vstack(
        [fit.given, _LOW + (_HIGH - _LOW) * latin_hypercube(_SCREENED, len(WEIGHTS), setting.request.seed)]
    )
    costs = ((fit.scale[:, None] * fit.deviations(tried)) ** 2).sum(axis=0) + (pull**2 * (tried - fit.given) ** 2).sum(
        axis=1
    )
    best_cost, best, is_complete = costs.min(), tried[costs.argmin()], True

    def residuals(logs: np.ndarray) -> np.ndarray:
        nonlocal best_cost, best
        if time.monotonic() >= context.deadline:
            raise _OutOfTime
        off = np.concatenate([fit.scale * fit.with_slopes(logs)[0], pull * (logs - fit.given)])
        if off @ off < best_cost:
            best_cost, best = off @ off, logs.copy()
        return off

    def slopes(logs: np.ndarray) -> np.ndarray:
        return np.vstack([fit.scale[:, None] * fit.with_slopes(logs)[1], pull * np.eye(len(logs))])

    try:
        for start in (0, *(1 + costs[1:].argsort()[: _STARTS - 1])):
            least_squares(
                residuals, tried[start], slopes, (_LOW, _HIGH), ftol=1e-6, xtol=1e-5, gtol=1e-14, max_nfev=_MOST_STEPS
            )
    except _OutOfTime:
        is_complete = False
        context.warn(
            "time_limit_seconds",
            "The time ran out in the calibration, so its best fit so far is used. Raise the limit.",
        )
    return _judged(fit, best, context), is_complete


def _judged(fit: _Fit, logs: np.ndarray, context: Context) -> Calibration:
    off, slopes = fit.with_slopes(logs)
    error = max(np.sqrt(off @ off / max(len(off) - len(logs), 1)), fit.setting.request.history_error)
    # The least-squares covariance for equal errors, under the weights that give each series the same say.
    weighted = fit.scale[:, None] ** 2 * slopes
    spread = np.linalg.solve(slopes.T @ weighted + 1e-13 * np.eye(len(logs)), weighted.T)
    is_blind = np.abs(np.eye(len(logs)) - spread @ slopes).max(axis=1) > 0.01
    widths = np.where(is_blind, np.inf, 1.96 * error * np.linalg.norm(spread, axis=1))
    weights = []
    for name, log, width, effect in zip(WEIGHTS, logs, widths, np.linalg.norm(slopes, axis=0), strict=True):
        reason = None
        if 1.96 * error > effect * np.log(MOST_FACTOR):
            reason = "it hardly moves the series that are given"
        elif width > np.log(MOST_FACTOR):
            reason = "other weights can make up for it"
        elif min(log - _LOW, _HIGH - log) < 0.01:
            reason = "the fit ends at a bound of the search"
        low, value, high = np.exp(np.clip([log - width, log, log + width], _LOW, _HIGH)).tolist()
        weights.append(FittedWeight(name=name, value=value, low=low, high=high, identified=not reason, reason=reason))
    if unknown := [f"`{weight.name}` ({weight.reason})" for weight in weights if weight.reason]:
        remedy = (
            "Other values fit as well, and may lead elsewhere. Give more years or series, or list them in `uncertain`."
        )
        context.warn("history", f"The history does not identify {', '.join(unknown)}. {remedy}")
    parts = np.split(off, np.cumsum([len(places) for places, _ in fit.series.values()])[:-1])
    nrmsd = {name: float(np.sqrt(np.mean(part**2))) for name, part in zip(fit.series, parts, strict=True)}
    for name in OBSERVED:
        if nrmsd.get(name, 0) > MOST_NRMSD:
            remedy = "Check its unit, and that `stock` is that of `start_year`."
            context.warn("history", f"The best fit misses `{name}` by {percent(nrmsd[name])} of its mean. {remedy}")
        elif name not in nrmsd and any(getattr(row, name) == 0 for row in fit.setting.request.history):
            context.warn("history", f"`{name}` is 0 throughout. It has no mean to measure against, and is left out.")
    return Calibration(weights=weights, nrmsd=nrmsd)
