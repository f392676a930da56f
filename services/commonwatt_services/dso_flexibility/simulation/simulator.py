"""Simulates a fleet over a span of 15-minute steps, from a state and under a force-off signal per group."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from commonwatt_services.dso_flexibility.simulation import physics as p
from commonwatt_services.dso_flexibility.simulation.fleet import Fleet
from commonwatt_services.dso_flexibility.simulation.layout import LANES, LOWEST, SUMS, blocks_of, seats_of, steps_of
from commonwatt_services.dso_flexibility.simulation.weather import Weather

#: Substeps of 5 minutes. Longer ones would move more than a layer of the buffer at once.
SUBSTEPS = 3
WARM_UP_DAYS = 3
_CHUNK_STEPS = 7 * p.STEPS_PER_DAY


@dataclass(frozen=True, eq=False)
class State:
    """The buildings just before `step` of the weather. Simulating never changes it, so it can be tried again."""

    step: int
    room_c: np.ndarray
    #: °C by building and layer, from the bottom.
    tank: np.ndarray
    buffer: np.ndarray
    #: The hystereses: 1 asks for heat, and -1 for cold.
    tank_calls: np.ndarray
    buffer_calls: np.ndarray
    floor_calls: np.ndarray

    def arrays(self) -> dict[str, np.ndarray]:
        return {name: value for name, value in vars(self).items() if name != "step"}

    def take(self, buildings: np.ndarray) -> Self:
        """Goes with `Fleet.take`."""
        return type(self)(self.step, **{name: values[buildings] for name, values in self.arrays().items()})


@dataclass(frozen=True, eq=False)
class Totals:
    """By building, over the span. Heat and gains equal the hot water, the three losses and the heat stored."""

    electricity_kwh: np.ndarray
    #: From the device, less what it took out in cooling.
    heat_kwh: np.ndarray
    gains_kwh: np.ndarray
    hot_water_kwh: np.ndarray
    tank_loss_kwh: np.ndarray
    ground_loss_kwh: np.ndarray
    envelope_loss_kwh: np.ndarray
    #: From the floor to the rooms, in the heating season.
    floor_heating_kwh: np.ndarray
    hot_water_wanted_kwh: np.ndarray
    #: How far and how long the rooms were more than 1 K below their night setpoint.
    cold_kelvin_hours: np.ndarray
    #: Infinite for a boiler.
    lowest_room_c: np.ndarray
    #: At the top of the hot water tank. Taps want 40 °C.
    lowest_tank_c: np.ndarray

    @property
    def hot_water_missed_kwh(self) -> np.ndarray:
        return np.maximum(self.hot_water_wanted_kwh - self.hot_water_kwh, 0.0)

    def then(self, later: Self) -> Self:
        """Over both spans."""
        sums = {name: getattr(self, name) + getattr(later, name) for name in SUMS}
        return type(self)(**sums, **{name: np.minimum(getattr(self, name), getattr(later, name)) for name in LOWEST})


@dataclass(frozen=True, eq=False)
class Run:
    #: Mean electric power, by group and step.
    power_kw: np.ndarray
    #: By pool and step. It has no rows without `pools`.
    pool_power_kw: np.ndarray
    #: By building and step, in single precision. It has no rows without `per_building`.
    building_power_kw: np.ndarray
    totals: Totals
    #: At the end.
    state: State


def simulate(
    fleet: Fleet,
    weather: Weather,
    *,
    state: State | None = None,
    steps: int | None = None,
    force_off: np.ndarray | None = None,
    groups: np.ndarray | None = None,
    pools: np.ndarray | None = None,
    per_building: bool = False,
    substeps: int = SUBSTEPS,
    threads: int = 1,
    on_progress: Callable[[float], None] | None = None,
) -> Run:
    """Runs from `state`, by default `initial_state` at step 0, for `steps`, by default the signal's or all that remain.

    `force_off` is true where a group is off, by group and step of this span. `groups` is each building's row in it,
    by default 0. `pools` is a mask or weights by pool and building, and pools may overlap. `on_progress` gets the share
    that is done after each week, and may raise. Neither threads nor cutting a span in two change any building's power.
    """
    from commonwatt_services.dso_flexibility.simulation.kernel import advance

    state = state or initial_state(fleet, weather)
    groups = np.zeros(len(fleet), dtype=int) if groups is None else np.asarray(groups)
    if steps is None:
        steps = weather.horizon.steps - state.step if force_off is None else np.shape(force_off)[-1]
    off = np.zeros((groups.max(initial=0) + 1, steps), bool) if force_off is None else np.atleast_2d(force_off) != 0
    if not 0 <= state.step <= state.step + steps <= weather.horizon.steps or off.shape[1] != steps:
        raise ValueError(f"The weather and the signal must cover the {steps} steps from step {state.step}.")
    if not len(groups) == len(state.room_c) == len(fleet) or ((groups < 0) | (groups >= len(off))).any():
        raise ValueError(f"Each of the {len(fleet)} buildings needs a state, and a group from 0 to {len(off) - 1}.")
    if substeps < SUBSTEPS:
        raise ValueError(f"{substeps} substeps are too few. Take {SUBSTEPS} or more.")

    hours = p.STEP_HOURS / substeps
    seated, seats = seats_of(fleet)
    blocks = blocks_of(fleet, seated, hours)
    blocks["group"] = groups[seated]
    for name, values in state.arrays().items():
        blocks[name] = np.moveaxis(values[seated], 1, -1)
    members = np.vstack([groups == np.arange(len(off))[:, None], *([] if pools is None else [pools])])
    weights = np.zeros((len(members), seated.size))
    weights[:, seats] = members
    sums_kw = np.zeros((len(members), steps))
    building_kw = np.empty((len(fleet) if per_building else 0, steps), np.float32)
    buoyancy = -np.expm1(-hours / p.BUOYANCY_HOURS) / 2

    with ThreadPoolExecutor(threads) as pool:
        for first in range(0, steps, _CHUNK_STEPS):
            last = min(first + _CHUNK_STEPS, steps)
            conditions = steps_of(fleet, weather, slice(state.step + first, state.step + last))
            signal = np.ascontiguousarray(off[:, first:last].T, dtype=float)
            lanes_kw = np.empty((len(blocks), last - first, LANES))
            size = max(-(-len(blocks) // (4 * threads)), 1)
            parts = [slice(at, at + size) for at in range(0, len(blocks), size)] if threads > 1 else [slice(None)]
            tasks = [(blocks[part], conditions, signal, substeps, buoyancy, lanes_kw[part]) for part in parts]
            list((pool.map if threads > 1 else map)(lambda task: advance(*task), tasks))
            for block_kw, block_weights in zip(lanes_kw, np.hsplit(weights, max(len(blocks), 1)), strict=False):
                sums_kw[:, first:last] += block_weights @ block_kw.T
            if per_building:
                building_kw[:, first:last] = lanes_kw[seats // LANES, :, seats % LANES]
            if on_progress:
                on_progress(last / steps)

    def of_buildings(name: str) -> np.ndarray:
        return blocks[name][seats // LANES, ..., seats % LANES]

    totals = Totals(**{name: of_buildings(name) for name in (*SUMS, *LOWEST)})
    end = State(state.step + steps, **{name: of_buildings(name) for name in state.arrays()})
    return Run(sums_kw[: len(off)], sums_kw[len(off) :], building_kw, totals, end)


def initial_state(fleet: Fleet, weather: Weather, step: int = 0) -> State:
    """The buildings after living through the day from `step` a few times uncontrolled, so that they are out of step."""
    chance = fleet.draw_key / 2**32
    tank = np.repeat((fleet.tank_c - p.TANK_BAND_K * chance)[:, None], p.TANK_LAYERS, axis=1)
    heats = weather.weekly_mean_c[step] < fleet.heating_below_c
    buffer = np.full((len(fleet), p.BUFFER_LAYERS), p.DESIGN_SUPPLY_C if heats else p.PLANT_ROOM_C)
    idle = np.zeros(len(fleet))
    state = State(step, fleet.setpoint_c + p.ROOM_BAND_K * (chance - 0.5), tank, buffer, idle, idle, idle)
    steps = min(p.STEPS_PER_DAY, weather.horizon.steps - step)
    for day in range(WARM_UP_DAYS):
        other_draws = replace(fleet, draw_key=fleet.draw_key + np.uint64((day + 1) << 32))
        state = replace(simulate(other_draws, weather, state=state, steps=steps).state, step=step)
    return state
