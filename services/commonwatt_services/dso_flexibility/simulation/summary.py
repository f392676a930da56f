"""Power, rebound and comfort of a group or of the fleet, from the two runs."""

import numpy as np

from commonwatt.contracts.fields import rounded
from commonwatt_services.dso_flexibility.simulation import physics as p
from commonwatt_services.dso_flexibility.simulation.comparing import Runs
from commonwatt_services.dso_flexibility.simulation.fleet import Fleet
from commonwatt_services.dso_flexibility.simulation.result import (
    NOTICED_KELVIN_HOURS,
    NOTICED_LITRES,
    REBOUND_STEPS,
    Balance,
    Comparison,
    Outcome,
    Rebound,
)
from commonwatt_services.dso_flexibility.simulation.simulator import Run, State

FLOWS = ("heat_kwh", "gains_kwh", "hot_water_kwh", "tank_loss_kwh", "ground_loss_kwh", "envelope_loss_kwh")


def cold_water_litres(run: Run) -> np.ndarray:
    return run.totals.hot_water_missed_kwh / p.TAP_KWH_PER_LITRE


def comparison(fleet: Fleet, runs: Runs, members: np.ndarray, rows: slice, *, lists_power: bool) -> Comparison:
    """`members` is the mask of the buildings in the groups `rows`."""

    def outcome(run: Run) -> Outcome:
        totals, power_kw = run.totals, run.power_kw[rows].sum(axis=0)
        stored_kwh = (_held_kwh(fleet, run.state) - _held_kwh(fleet, runs.start))[members].sum()
        flows = {name: rounded(getattr(totals, name)[members].sum()) for name in FLOWS}
        return Outcome(
            electricity_kwh=rounded(totals.electricity_kwh[members].sum()),
            peak_kw=rounded(power_kw.max()),
            power_kw=power_kw.round(4).tolist() if lists_power else None,
            lowest_room_c=rounded(totals.lowest_room_c[members].min()) if heat_pumps else None,
            cold_kelvin_hours=rounded(totals.cold_kelvin_hours[members].sum()),
            lowest_tank_c=rounded(totals.lowest_tank_c[members].min()),
            cold_water_litres=round(cold_water_litres(run)[members].sum(), 4),
            balance=Balance(**flows, stored_kwh=rounded(stored_kwh)),
        )

    heat_pumps = int(fleet.is_heat_pump[members].sum())
    colder_rooms = runs.controlled.totals.cold_kelvin_hours - runs.uncontrolled.totals.cold_kelvin_hours
    colder_water = cold_water_litres(runs.controlled) - cold_water_litres(runs.uncontrolled)
    return Comparison(
        heat_pumps=heat_pumps,
        boilers=int(members.sum()) - heat_pumps,
        nominal_kw=rounded(fleet.nominal_kw[members].sum()),
        controlled=outcome(runs.controlled),
        uncontrolled=outcome(runs.uncontrolled),
        buildings_with_colder_rooms=int((colder_rooms[members] > NOTICED_KELVIN_HOURS).sum()),
        buildings_with_colder_water=int((colder_water[members] > NOTICED_LITRES).sum()),
    )


def rebound(force_off: np.ndarray, more_kw: np.ndarray) -> Rebound:
    """`more_kw` is a group's power less that without signals."""
    steps = np.arange(len(force_off))
    last_off = np.maximum.accumulate(np.where(force_off, steps, -1))
    after = ~force_off & (last_off >= 0) & (steps - last_off <= REBOUND_STEPS)
    age = (steps - last_off - 1)[after]
    return Rebound(
        blocks=int((np.diff(force_off.astype(int), prepend=0) == 1).sum()),
        off_hours=force_off.sum() * p.STEP_HOURS,
        withheld_kwh=rounded(-more_kw[force_off].sum() * p.STEP_HOURS),
        rebound_kwh=rounded(more_kw[after].sum() * p.STEP_HOURS),
        rebound_kw=rounded(more_kw[after].max(initial=0)),
        mean_rebound_kw=[rounded(mean) for mean in np.bincount(age, more_kw[after]) / np.bincount(age)],
    )


def _held_kwh(fleet: Fleet, state: State) -> np.ndarray:
    litre_kelvins = fleet.tank_litres * state.tank.mean(axis=1) + fleet.buffer_litres * state.buffer.mean(axis=1)
    return fleet.capacity_kwh_per_k * state.room_c + p.WATER_KWH_PER_LITRE_K * litre_kelvins
