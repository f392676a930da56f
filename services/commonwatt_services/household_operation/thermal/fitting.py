"""The RC model that forecasts best up to a day ahead, and how well the record pins it down."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from commonwatt_services.household_operation.thermal.forecasts import Forecasts
from commonwatt_services.household_operation.thermal.model import Circuit, ThermalModel
from commonwatt_services.household_operation.thermal.record import Record

MOST_ORIGINS = 800
#: Forecasts overlap, so a day of them counts as this many independent errors.
_ERRORS_PER_DAY = 4
#: The unknowns, each without a unit: a usual value, how far from it is plausible, and the bounds.
_USUAL, _SPREAD, _LOW, _HIGH = np.array(
    [
        (0.0, 2.0, -4.0, 4.0),  # log of the loss, over mean power / 15 K
        (2.5, 2.0, -1.5, 7.0),  # log of indoor store / loss, in hours
        (2.5, 1.5, -0.7, 5.3),  # log of mass / coupling, in hours
        (1.0, 2.0, -3.0, 5.0),  # log of coupling / loss
        (-1.0, 2.0, -4.6, 2.5),  # log of the emitters' hours
        (3.0, 6.0, -20.0, 30.0),  # gains / loss, in K
        (10.0, 50.0, 0.0, 500.0),  # solar gain / loss, in K per kW/m²
        (2.5, 1.0, 0.0, 6.0),  # more heat per kelvin outdoors, in percent
    ]
).T
#: Radiators in a light house, and a floor in a heavy one.
_STARTS = (_USUAL, _USUAL + np.array([0, 1.5, 1, 0, 2, 0, 0, 0]))


@dataclass(frozen=True)
class Fit:
    circuit: Circuit
    #: Relative standard errors.
    rise_uncertainty: float
    loss_uncertainty: float


def rise_k_per_kw(circuit: Circuit, hours: float) -> float:
    return float(circuit.step_matrices(hours * 3600)[1][0, 0])


def fit_circuit(record: Record, end: int, *, is_heat_pump: bool) -> Fit:
    """On the steps before `end`. A weak pull to usual values settles what the record leaves open."""
    origins = record.origins(0, end)
    days = len(origins) / record.steps_per_day
    if len(origins) > MOST_ORIGINS:  # by the golden ratio, which favours no hour of the day
        origins = origins[np.unique((np.arange(MOST_ORIGINS) * 0.6180339887 % 1 * len(origins)).astype(int))]
    forecasts = Forecasts(record, origins, end)
    sun = record.weather.sun_kw_per_m2[:end]
    free = np.array([True] * 6 + [bool(sun.any()), is_heat_pump])
    usual_loss = max(float(np.nanmean(record.power_kw[:end])) / 15, 0.005)

    def circuit_of(unknowns: np.ndarray) -> Circuit:
        every = np.zeros(len(free))
        every[free] = unknowns
        loss, indoor_hours, mass_hours, coupling, emitter_hours = np.exp(every[:5]).tolist()
        loss *= usual_loss
        sizes = np.clip(loss * np.array([1, indoor_hours, coupling * mass_hours, coupling]), 1e-4, 1e7).tolist()
        return Circuit(
            loss_kw_per_k=sizes[0],
            indoor_kwh_per_k=sizes[1],
            mass_kwh_per_k=sizes[2],
            coupling_kw_per_k=sizes[3],
            emitter_hours=emitter_hours,
            gains_kw=float(every[5] * loss),
            solar_m2=float(every[6] * loss),
            heat_rise_per_k=float(every[7] / 100),
        )

    def residuals(unknowns: np.ndarray, noise_k: float) -> np.ndarray:
        errors = forecasts.errors_k(ThermalModel(circuit=circuit_of(unknowns)))[forecasts.counts]
        weight = np.sqrt(_ERRORS_PER_DAY * days / len(errors)) / noise_k
        return np.concatenate([errors * weight, (unknowns - _USUAL[free]) / _SPREAD[free]])

    options = {"bounds": (_LOW[free], _HIGH[free]), "x_scale": _SPREAD[free], "ftol": 1e-5, "max_nfev": 60}
    tries = [least_squares(residuals, start[free], args=(0.2,), **options) for start in _STARTS]
    best = min(tries, key=lambda each: each.cost)
    noise_k = 0.2 * np.linalg.norm(best.fun[: -free.sum()]) / np.sqrt(_ERRORS_PER_DAY * days)
    best = least_squares(residuals, best.x, args=(max(noise_k, 0.005),), **options)

    blocks = np.broadcast_to(origins[:, None] // (2 * record.steps_per_day), forecasts.counts.shape)[forecasts.counts]
    covariance = _covariance(best.jac, best.fun, blocks)
    slope = _gradient(lambda unknowns: np.log(rise_k_per_kw(circuit_of(unknowns), 6)), best.x, _HIGH[free])
    return Fit(circuit_of(best.x), float(np.sqrt(slope @ covariance @ slope)), float(np.sqrt(covariance[0, 0])))


def _covariance(jacobian: np.ndarray, residuals: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """The sandwich estimate, which lets the errors within a block go together."""
    data, pull = jacobian[: len(blocks)], jacobian[len(blocks) :]
    sums = np.array([np.bincount(blocks, column * residuals[: len(blocks)]) for column in data.T])
    count = len(np.unique(blocks))
    inverse = np.linalg.inv(jacobian.T @ jacobian)
    return np.asarray(inverse @ (sums @ sums.T * count / max(count - 1, 1) + pull.T @ pull) @ inverse)


def _gradient(function: Callable[[np.ndarray], float], at: np.ndarray, highest: np.ndarray) -> np.ndarray:
    nudges = np.where(at + 1e-4 < highest, 1e-4, -1e-4)
    return np.asarray((np.array([function(at + nudge) for nudge in np.diag(nudges)]) - function(at)) / nudges)
