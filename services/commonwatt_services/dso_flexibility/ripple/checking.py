"""Tries a group's signal in the simulator, before it is sent."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from commonwatt.contracts.fields import Model, NonNegative
from commonwatt_services.dso_flexibility.ripple.planning import Group, Outcome
from commonwatt_services.dso_flexibility.simulation.fleet import Fleet
from commonwatt_services.dso_flexibility.simulation.physics import TAP_KWH_PER_LITRE
from commonwatt_services.dso_flexibility.simulation.simulator import Run, State, simulate
from commonwatt_services.dso_flexibility.simulation.weather import Weather

#: Comfort is followed so far past midnight, where the weather goes on: a late block can spoil the morning's shower.
AFTER_STEPS = 32


class ComfortLimits(Model):
    """What a day's signal may add in any one building, against the same day without it."""

    cold_kelvin_hours: NonNegative = 0.5
    """How far and how long the rooms are more than 1 K below their night setpoint."""
    cold_water_litres: NonNegative = 2.0
    """The heat missing at the tap, as litres of water at 40 °C."""


@dataclass
class SimulatorCheck:
    """The `simulate` of `plan_day`, for the day that starts in `state`."""

    fleet: Fleet
    weather: Weather
    state: State
    #: The buildings' indices by group.
    members: Mapping[str, np.ndarray]
    limits: ComfortLimits = field(default_factory=ComfortLimits)
    _uncontrolled: dict[str, Run] = field(default_factory=dict)

    def __call__(self, group: Group, signal: np.ndarray) -> Outcome:
        members = self.members[group.name]
        fleet, state = self.fleet.take(members), self.state.take(members)
        force_off = np.pad(signal, (0, min(AFTER_STEPS, self.weather.horizon.steps - state.step - len(signal))))
        if group.name not in self._uncontrolled:
            self._uncontrolled[group.name] = simulate(fleet, self.weather, state=state, steps=len(force_off))
        free, run = self._uncontrolled[group.name], simulate(fleet, self.weather, state=state, force_off=force_off)
        kelvin_hours = float((run.totals.cold_kelvin_hours - free.totals.cold_kelvin_hours).max(initial=0))
        missed_kwh = float((run.totals.hot_water_missed_kwh - free.totals.hot_water_missed_kwh).max(initial=0))
        kelvin_hours, litres = round(kelvin_hours, 6), round(missed_kwh / TAP_KWH_PER_LITRE, 6)
        harms = kelvin_hours > self.limits.cold_kelvin_hours or litres > self.limits.cold_water_litres
        return Outcome((run.power_kw - free.power_kw)[0, : len(signal)], harms, kelvin_hours, litres)
