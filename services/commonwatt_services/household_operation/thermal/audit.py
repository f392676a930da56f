"""Recompute the scores from the stored model, with SciPy's exponential and the equations written out again."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
from scipy.linalg import expm

from commonwatt.audit import Auditor
from commonwatt_services.household_operation.thermal.model import Circuit
from commonwatt_services.household_operation.thermal.network import Network
from commonwatt_services.household_operation.thermal.record import Record, bridged, record_of
from commonwatt_services.household_operation.thermal.request import ThermalRequest
from commonwatt_services.household_operation.thermal.result import ThermalResult


def audit(request: ThermalRequest, result: ThermalResult, auditor: Auditor) -> None:
    record, circuit, network = record_of(request, []), result.model.circuit, result.model.network
    day, first = record.steps_per_day, (result.test_start - record.weather.start) // record.weather.step_seconds
    whole = record.is_whole
    days = [whole[:first].sum() / day, whole[first:].sum() / day, (~whole).sum() / day]
    auditor.equal("days", "A count of days", [result.fitted_days, result.test_days, result.unusable_days], days)

    rises = [_step(circuit, hours)[0, 3] for hours in range(1, 25)]
    auditor.equal("heat_response", "The rise per kW", result.building.rise_k_per_kw, rises)
    auditor.at_most("more_heat_is_warmer", "The fall per kW", -np.diff([0, *result.building.rise_k_per_kw]), 0)

    origins = record.origins(first, len(whole))
    measured = _measured(record, origins)
    alone = _forecasts(record, origins, circuit, 0.0) - measured
    errors = {"persistence_k": record.indoor_c[origins] - measured, "rc_k": alone, "model_k": alone}
    if network:
        helped = _forecasts(record, origins, circuit, _network_kw(record, network)) - measured
        errors |= {"model_k": helped, "rc_with_network_k": helped}
    for field, matrix in errors.items():
        reported = [getattr(each, field) for each in (*result.scores, result.overall)]
        squares = [*np.nanmean(matrix**2, axis=1), np.nanmean(matrix**2)]
        auditor.equal("scores", f"`{field}`", reported, np.sqrt(squares))
    counts = np.isfinite(measured).sum(axis=1)
    auditor.equal("scores", "A count of forecasts", [each.forecasts for each in result.scores], counts)
    auditor.holds("network", "The verdict on the network", result.network.kept == (network is not None))
    auditor.at_most("network", "The error beyond the RC model's", result.overall.model_k, result.overall.rc_k)


def _step(circuit: Circuit, hours: float) -> np.ndarray:
    """On indoor, mass, emitted, heat, outdoor and gains."""
    loss, link = circuit.loss_kw_per_k, circuit.coupling_kw_per_k
    flows = np.zeros((6, 6))
    flows[:3] = np.array([[-loss - link, link, 1, 0, loss, 1], [link, -link, 0, 0, 0, 0], [0, 0, -1, 1, 0, 0]])
    stores = np.array([circuit.indoor_kwh_per_k, circuit.mass_kwh_per_k, circuit.emitter_hours, 1, 1, 1])
    return np.asarray(expm(flows / stores[:, None] * hours))[:3]


def _measured(record: Record, origins: np.ndarray) -> np.ndarray:
    """A row for each hour ahead, with NaN from the first gap on."""
    gaps = np.append(np.flatnonzero(~record.is_whole), len(record.is_whole))
    targets = origins + record.steps_per_hour * np.arange(1, 25)[:, None]
    return np.where(targets <= gaps[np.searchsorted(gaps, origins)], record.indoor_c.take(targets, mode="clip"), np.nan)


def _forecasts(record: Record, origins: np.ndarray, circuit: Circuit, more_kw: np.ndarray | float) -> np.ndarray:
    hours, outdoor, indoor = 1 / record.steps_per_hour, record.weather.outdoor_c, bridged(record.indoor_c)
    heat = bridged(record.power_kw) * np.exp(circuit.heat_rise_per_k * outdoor.clip(-30, 20))
    gains = circuit.gains_kw + circuit.solar_m2 * record.weather.sun_kw_per_m2 + more_kw
    mass, emitted = [indoor[: record.steps_per_day].mean()], [0.0]
    mass_moves = -np.expm1(-hours * circuit.coupling_kw_per_k / circuit.mass_kwh_per_k)
    emitter_moves = -np.expm1(-hours / circuit.emitter_hours)
    for at, heat_kw in enumerate(heat):
        mass.append(mass[-1] + mass_moves * ((indoor[at] + indoor[at + 1]) / 2 - mass[-1]))
        emitted.append(emitted[-1] + emitter_moves * (heat_kw - emitted[-1]))
    state, step, rows = np.array([indoor, mass, emitted])[:, origins], _step(circuit, hours), []
    inputs = np.array([heat, outdoor, gains])
    for ahead in range(record.steps_per_day):
        state = step @ np.vstack([state, inputs.take(origins + ahead, axis=1, mode="clip")])
        rows.append(state[0])
    return np.array(rows[record.steps_per_hour - 1 :: record.steps_per_hour])


def _network_kw(record: Record, network: Network) -> np.ndarray:
    weather, zone, steps = record.weather, ZoneInfo(network.timezone), range(len(record.power_kw))
    clocks = [datetime.fromtimestamp(record.time_at(step) + weather.step_seconds / 2, zone) for step in steps]
    turn = np.exp(2j * np.pi * np.array([60 * each.hour + each.minute for each in clocks]) / 1440)
    weekend = [each.isoweekday() > 5 for each in clocks]
    inputs = [turn.imag, turn.real, (turn**2).imag, (turn**2).real, weekend]
    signal = np.array([*inputs, weather.outdoor_c / 10, 3 * weather.sun_kw_per_m2]).T
    signal = np.minimum(np.maximum(signal, network.lowest_inputs), network.highest_inputs)
    *hidden, last = network.layers
    for layer in hidden:
        signal = np.tanh(np.dot(signal, layer.weights) + layer.biases)
    return np.asarray(network.scale_kw * (np.dot(signal, last.weights) + last.biases).ravel())
