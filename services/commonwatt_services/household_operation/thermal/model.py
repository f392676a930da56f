"""The stored model of a building, and its predictions at any step length. It needs NumPy only.

    emitter_hours * d(emitted)/dt = heat - emitted,   where heat = power * exp(heat_rise_per_k * outdoor)
    indoor_kwh_per_k * d(indoor)/dt = emitted + gains + loss * (outdoor - indoor) + coupling * (mass - indoor)
    mass_kwh_per_k * d(mass)/dt = coupling * (indoor - mass)

A kW is one of the logged power at 0 °C outdoors: for a heat pump an electric kW, with the COP inside the parameters.
The network adds to the gains, from the clock and the weather alone. So the indoor temperature is affine in the
power, with coefficients that cannot be negative.
"""

from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from commonwatt.contracts.fields import Model, NonNegative, Number
from commonwatt_services.household_operation.thermal.network import Network, Weather

__all__ = ["Circuit", "Response", "State", "ThermalModel", "Weather"]

Size = Annotated[float, Field(strict=True, ge=1e-4, le=1e7)]


class State(NamedTuple):
    """The building at an instant. `State(21, 21, 0)` has long been at 21 °C, and its emitters are cold."""

    indoor_c: float
    mass_c: float
    emitted_kw: float


class Circuit(Model):
    """Two heat stores and two conductances, behind emitters that lag."""

    loss_kw_per_k: Size
    """From indoors to outdoors."""
    indoor_kwh_per_k: Size
    """What warms with the air."""
    mass_kwh_per_k: Size
    """The walls and floors that follow it slowly."""
    coupling_kw_per_k: Size
    """Between the two."""
    emitter_hours: Annotated[float, Field(strict=True, ge=0.01, le=100)] = 0.01
    """The time constant with which the power reaches the room."""
    gains_kw: Number = 0.0
    """Steady heat from people, appliances and the ground."""
    solar_m2: NonNegative = 0.0
    """Heat per irradiance."""
    heat_rise_per_k: Annotated[float, Field(strict=True, ge=0, le=0.1)] = 0.0
    """The share by which a kW gives more heat for each kelvin outdoors, as a heat pump's does."""

    def heat_per_kw(self, outdoor_c: np.ndarray) -> np.ndarray:
        return np.asarray(np.exp(self.heat_rise_per_k * np.clip(outdoor_c, -30, 20)))

    def step_matrices(self, step_seconds: float) -> tuple[np.ndarray, np.ndarray]:
        """A and B of the exact step `state' = A @ state + B @ (heat_kw, drive_kw)`. No entry is negative."""
        loss, coupling, lag = self.loss_kw_per_k, self.coupling_kw_per_k, self.emitter_hours
        rates = np.zeros((5, 5))
        rates[0] = np.array([-loss - coupling, coupling, 1, 0, 1]) / self.indoor_kwh_per_k
        rates[1, :2] = np.array([coupling, -coupling]) / self.mass_kwh_per_k
        rates[2, 2:4] = -1 / lag, 1 / lag
        step = _exponential(rates * step_seconds / 3600)
        return step[:3, :3], step[:3, 3:]


@dataclass(frozen=True)
class Response:
    """The indoor temperature at the END of each step: `free_c + matrix() @ power_kw`."""

    #: With no heating.
    free_c: np.ndarray
    #: The rise after 1, 2, ... steps from one kW of heat during the first.
    impulse_k_per_kw: np.ndarray
    #: The heat from one kW of power in each step.
    heat_per_kw: np.ndarray

    def matrix(self) -> np.ndarray:
        """Lower triangular, and nowhere negative."""
        steps = np.arange(len(self.free_c))
        return np.asarray(np.tril(self.impulse_k_per_kw[steps[:, None] - steps]) * self.heat_per_kw)

    def indoor_c(self, power_kw: np.ndarray) -> np.ndarray:
        rise = np.convolve(self.impulse_k_per_kw, self.heat_per_kw * power_kw)
        return np.asarray(self.free_c + rise[: len(self.free_c)])


class ThermalModel(Model):
    """What `thermal-model` learns."""

    kind: Literal["thermal-model"] = "thermal-model"
    format: Literal[1] = 1
    circuit: Circuit
    network: Network | None = None

    @property
    def needs_irradiance(self) -> bool:
        """Whether it was learnt with the sun. A `Weather` without irradiance is taken as dark."""
        return self.circuit.solar_m2 > 0 or (self.network is not None and self.network.uses_irradiance)

    def drive_kw(self, weather: Weather) -> np.ndarray:
        """All that acts on the room in each step, the heating aside: the second input of `step_matrices`."""
        circuit = self.circuit
        drive = circuit.loss_kw_per_k * weather.outdoor_c + circuit.gains_kw + circuit.solar_m2 * weather.sun_kw_per_m2
        return drive + self.network.gains_kw(weather) if self.network else drive

    def states(self, state: State, weather: Weather, power_kw: np.ndarray) -> np.ndarray:
        """One row for the end of each step, with the columns of `State`."""
        carry, feed = self.circuit.step_matrices(weather.step_seconds)
        heat = self.circuit.heat_per_kw(weather.outdoor_c) * power_kw
        return _run(carry, np.array(state, dtype=float), np.column_stack([heat, self.drive_kw(weather)]) @ feed.T)

    def response(self, state: State, weather: Weather) -> Response:
        carry, feed = self.circuit.step_matrices(weather.step_seconds)
        pulse = np.zeros((len(weather.outdoor_c), 3))
        pulse[:1] = feed[:, 0]
        return Response(
            self.states(state, weather, np.zeros(len(pulse)))[:, 0],
            _run(carry, np.zeros(3), pulse)[:, 0],
            self.circuit.heat_per_kw(weather.outdoor_c),
        )

    def observe(
        self, state: State, step_seconds: float, indoor_c: np.ndarray, outdoor_c: np.ndarray, power_kw: np.ndarray
    ) -> State:
        """The state after some measured steps, with `indoor_c` at the end of each. A day or two forget `state`."""
        circuit, hours = self.circuit, step_seconds / 3600
        mass_keeps = float(np.exp(-hours * circuit.coupling_kw_per_k / circuit.mass_kwh_per_k))
        emitter_keeps = float(np.exp(-hours / circuit.emitter_hours))
        indoor, mass, emitted = state
        heats = circuit.heat_per_kw(outdoor_c) * power_kw
        for measured, heat in zip(np.asarray(indoor_c).tolist(), heats.tolist(), strict=True):
            mass = mass_keeps * mass + (1 - mass_keeps) * (indoor + measured) / 2
            emitted = emitter_keeps * emitted + (1 - emitter_keeps) * heat
            indoor = measured
        return State(indoor, mass, emitted)


def _run(carry: np.ndarray, state: np.ndarray, pushes: np.ndarray) -> np.ndarray:
    states = np.empty_like(pushes)
    for step, push in enumerate(pushes):
        state = states[step] = carry @ state + push
    return states


def _exponential(rates: np.ndarray) -> np.ndarray:
    """Of a matrix that is negative only on its diagonal. Nothing is subtracted, so rounding gives no negative entry."""
    halvings = max(0, int(np.ceil(np.log2(max(float(np.abs(rates).sum(axis=1).max()), 1e-9)))) + 1)
    small = rates / 2**halvings
    shift = -small.diagonal().min()
    total = term = np.eye(len(rates))
    shifted = small + shift * total
    for order in range(1, 18):
        term = term @ shifted / order
        total = total + term
    return np.linalg.matrix_power(total * np.exp(-shift), 2**halvings)
