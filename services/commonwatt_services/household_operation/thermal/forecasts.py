"""Forecasts of a day ahead from many instants of a record at once, on the power and weather that followed."""

import numpy as np
from scipy.signal import lfilter

from commonwatt_services.household_operation.thermal.model import ThermalModel
from commonwatt_services.household_operation.thermal.record import Record, bridged


class Forecasts:
    """Matrices have a row for each origin, and a column for each step ahead."""

    def __init__(self, record: Record, origins: np.ndarray, end: int, steps_ahead: int | None = None) -> None:
        """Nothing after the start of step `end` is looked at."""
        self.record, self.origins = record, origins
        steps = origins[:, None] + np.arange(steps_ahead or record.steps_per_day)
        self._steps = steps.clip(max=end - 1)
        #: A forecast counts up to the first gap.
        self.counts = np.logical_and.accumulate(record.is_whole[self._steps] & (steps < end), axis=1)
        self.measured_c = np.where(self.counts, record.indoor_c[self._steps + 1], np.nan)
        self._indoor_c, self._power_kw = bridged(record.indoor_c[: end + 1]), bridged(record.power_kw[:end])

    def indoor_c(self, model: ThermalModel) -> np.ndarray:
        circuit, weather, indoor = model.circuit, self.record.weather, self._indoor_c
        hours = weather.step_seconds / 3600
        heat = circuit.heat_per_kw(weather.outdoor_c[: len(self._power_kw)]) * self._power_kw
        mass_hours = circuit.mass_kwh_per_k / circuit.coupling_kw_per_k
        first_c = indoor[: self.record.steps_per_day].mean()
        mass = _lagged((indoor[1:] + indoor[:-1]) / 2, hours / mass_hours, first_c)
        emitted = _lagged(heat, hours / circuit.emitter_hours, 0.0)
        state = np.array([indoor[self.origins], mass[self.origins - 1], emitted[self.origins - 1]])
        carry, feed = circuit.step_matrices(weather.step_seconds)
        inputs = np.array([heat, model.drive_kw(weather)[: len(heat)]])
        forecast = np.empty(self._steps.shape)
        for ahead, steps in enumerate(self._steps.T):
            state = carry @ state + feed @ inputs[:, steps]
            forecast[:, ahead] = state[0]
        return forecast

    def errors_k(self, model: ThermalModel | None) -> np.ndarray:
        """Of persistence, without a model. NaN where a forecast does not count."""
        forecast = self.indoor_c(model) if model else self._indoor_c[self.origins, None]
        return np.asarray(forecast - self.measured_c)


def root_mean_square(errors: np.ndarray) -> float:
    return float(np.sqrt(np.nanmean(errors**2)))


def _lagged(values: np.ndarray, rate: float, first: float) -> np.ndarray:
    keeps = np.exp(-rate)
    return np.asarray(lfilter([1 - keeps], [1, -keeps], values, zi=[keeps * first])[0])
