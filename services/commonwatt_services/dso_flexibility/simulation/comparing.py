"""The fleet with its signals and without, side by side, for as long as the time limit allows."""

import time
from dataclasses import dataclass, replace

import numpy as np

from commonwatt.context import Context
from commonwatt_services.dso_flexibility.simulation.fleet import Fleet
from commonwatt_services.dso_flexibility.simulation.groups import Groups
from commonwatt_services.dso_flexibility.simulation.physics import STEPS_PER_DAY
from commonwatt_services.dso_flexibility.simulation.request import SimulationRequest
from commonwatt_services.dso_flexibility.simulation.simulator import Run, State, initial_state, simulate
from commonwatt_services.dso_flexibility.simulation.weather import Weather

#: The clock is read after each span.
SPAN_STEPS = 14 * STEPS_PER_DAY
#: The share of the time left that goes to simulating. Tables and the audit take the rest.
_SIMULATING_SHARE = 0.8


@dataclass(frozen=True, eq=False)
class Runs:
    start: State
    controlled: Run
    uncontrolled: Run


def compare(request: SimulationRequest, fleet: Fleet, weather: Weather, groups: Groups, context: Context) -> Runs:
    """Both runs end at the same step, after one span at least. Until the first block they are one run."""
    steps = weather.horizon.steps
    stop_at = time.monotonic() + _SIMULATING_SHARE * context.seconds_left()
    building_kw = np.empty((len(fleet) if request.building_power else 0, steps), np.float32)
    power_kw = np.empty((2, len(groups.ids), steps))

    def go_on(before: Run | None, force_off: np.ndarray, *, per_building: bool) -> Run:
        run = simulate(
            fleet,
            weather,
            state=before.state if before else start,
            force_off=force_off,
            groups=groups.rows,
            per_building=per_building,
            substeps=request.substeps,
            threads=request.threads,
        )
        return replace(run, totals=before.totals.then(run.totals)) if before else run

    start = initial_state(fleet, weather)
    controlled = uncontrolled = None
    for first in range(0, steps, SPAN_STEPS):
        span, began = slice(first, first + SPAN_STEPS), time.monotonic()
        message = f"Simulating day {first // STEPS_PER_DAY + 1:,} of {-(-steps // STEPS_PER_DAY):,}"
        with context.stage("simulate", 0.15 + 0.7 * first / steps, message):
            signal = groups.force_off[:, span]
            controlled = go_on(controlled, signal, per_building=request.building_power)
            differs = groups.force_off[:, : span.stop].any()
            uncontrolled = go_on(uncontrolled, np.zeros_like(signal), per_building=False) if differs else controlled
            power_kw[:, :, span] = controlled.power_kw, uncontrolled.power_kw
            building_kw[:, span] = controlled.building_power_kw
        if 2 * time.monotonic() - began > stop_at:
            break
    assert controlled is not None
    assert uncontrolled is not None
    done = controlled.state.step
    return Runs(
        start,
        replace(controlled, power_kw=power_kw[0, :, :done], building_power_kw=building_kw[:, :done]),
        replace(uncontrolled, power_kw=power_kw[1, :, :done]),
    )
