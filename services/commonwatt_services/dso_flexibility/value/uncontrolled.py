"""A cell's buildings without control: their power, and the groups that follow from it."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from commonwatt_services.dso_flexibility.ripple.signatures import Signatures, fit_signatures, group_devices
from commonwatt_services.dso_flexibility.simulation.fleet import Fleet
from commonwatt_services.dso_flexibility.simulation.physics import STEP_HOURS, STEPS_PER_DAY
from commonwatt_services.dso_flexibility.simulation.simulator import State, Totals, initial_state, simulate
from commonwatt_services.dso_flexibility.simulation.weather import Weather
from commonwatt_services.dso_flexibility.value.inputs import LEAD_STEPS


@dataclass(frozen=True, eq=False)
class Uncontrolled:
    fleet: Fleet
    signatures: Signatures
    #: The buildings' indices by group, and each building's group by number.
    members: dict[str, np.ndarray]
    rows: np.ndarray
    #: By group and step of the weather.
    power_kw: np.ndarray
    #: At the period's start, and over the period.
    state: State
    totals: Totals
    #: What simulating the period took.
    seconds: float


def run_uncontrolled(
    fleet: Fleet, weather: Weather, heat_pump_groups: int, given: list[str | None], on_progress: Callable[[float], None]
) -> Uncontrolled:
    """`given` is each building's group in the user's table, which comes before the one by its signature."""
    start = initial_state(fleet, weather)
    signatures = _signatures(fleet, weather, start, on_progress)
    names = np.empty(len(fleet), dtype=object)
    ungrouped = np.flatnonzero([name is None for name in given])
    automatic = group_devices(fleet.is_heat_pump[ungrouped], signatures.reference_hours[ungrouped], heat_pump_groups)
    names[:] = given
    for name, indices in automatic.items():
        names[ungrouped[indices]] = name
    members = {name: np.flatnonzero(names == name) for name in (*automatic, *filter(None, given))}
    rows = np.empty(len(fleet), dtype=int)
    for row, indices in enumerate(members.values()):
        rows[indices] = row
    lead, began = simulate(fleet, weather, state=start, steps=LEAD_STEPS, groups=rows), time.monotonic()
    run = simulate(fleet, weather, state=lead.state, groups=rows, on_progress=on_progress)
    power_kw = np.hstack([lead.power_kw, run.power_kw])
    return Uncontrolled(fleet, signatures, members, rows, power_kw, lead.state, run.totals, time.monotonic() - began)


def _signatures(fleet: Fleet, weather: Weather, state: State, on_progress: Callable[[float], None]) -> Signatures:
    """From every 24 hours of the weather, as an operator has them from a year of meter readings."""
    days, daily_kwh = weather.horizon.steps // STEPS_PER_DAY, []
    for first in range(0, days, 7):
        run = simulate(fleet, weather, state=state, steps=min(7, days - first) * STEPS_PER_DAY, per_building=True)
        by_day = run.building_power_kw.reshape(len(fleet), -1, STEPS_PER_DAY)
        daily_kwh.append(by_day.sum(axis=2, dtype=float) * STEP_HOURS)
        state = run.state
        on_progress(first / days)
    temperature_c, irradiance = (
        values[: days * STEPS_PER_DAY].reshape(days, -1).mean(axis=1)
        for values in (weather.temperature_c, weather.irradiance_w_per_m2)
    )
    return fit_signatures(np.hstack(daily_kwh), temperature_c, irradiance, fleet.nominal_kw)
