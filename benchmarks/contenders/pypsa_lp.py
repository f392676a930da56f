"""The day's cost as PyPSA's LP on HiGHS. Nothing stops a store from charging and discharging at once."""

import logging
from typing import Any

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from benchmarks.contenders.day import Day, Stores, read_day

pypsa.options.api.legacy_string_dtype = True
logging.getLogger("pypsa").setLevel(logging.WARNING)
logging.getLogger("linopy").setLevel(logging.WARNING)

METHODS = {
    "simplex": {"solver": "simplex"},
    "interior point": {"solver": "ipm", "run_crossover": "off"},
}


def run(body: bytes, method: str = "interior point") -> dict[str, Any]:
    day = read_day(body)
    stores = _joined(day.batteries, day.vehicles)
    network = pypsa.Network()
    network.set_snapshots(range(len(day.load_kw)))
    network.snapshot_weightings *= day.step_hours
    homes = _names("home", day.load_kw.shape[1])
    _add_homes(network, day, homes)
    _add_stores(network, stores, homes * 2)
    _add_rooms(network, day, homes)

    network.optimize.create_model(consistency_check=False, include_objective_constant=False)
    _add_targets_and_cycles(network, stores, day.step_hours)
    _, condition = network.optimize.solve_model(
        solver_name="highs",
        solver_options={"threads": 1, "output_flag": False, **METHODS[method]},
        io_api="direct",
        set_names=False,
    )
    if condition != "optimal":
        raise RuntimeError(f"PyPSA ended as {condition}.")
    return {"cost_eur": float(network.objective), "gap": None, "solver": f"HiGHS {method}"}


def _names(kind: str, count: int) -> list[str]:
    return [f"{kind} {number}" for number in range(count)]


def _joined(first: Stores, second: Stores) -> Stores:
    return Stores(**{name: np.hstack([values, getattr(second, name)]) for name, values in vars(first).items()})


def _add_homes(network: pypsa.Network, day: Day, homes: list[str]) -> None:
    count = len(homes)
    network.add("Bus", ["community", *homes, *_names("room", count)])
    network.add(
        "Generator",
        ["import", "export"],
        bus="community",
        p_nom=[day.import_limit_kw, day.export_limit_kw],
        p_min_pu=[0.0, -1.0],
        p_max_pu=[1.0, 0.0],
        marginal_cost=np.column_stack([day.supply_eur_per_kwh - day.fee_eur_per_kwh, day.resale_eur_per_kwh]),
    )
    network.add("Generator", _names("pv", count), bus=homes, p_nom=1.0, p_max_pu=day.pv_kw)
    network.add("Load", _names("load", count), bus=homes, p_set=day.load_kw)
    flexible_kw = day.batteries.power_kw + day.vehicles.power_kw + day.rooms.power_kw
    reach_kw = flexible_kw + np.maximum(day.load_kw, day.pv_kw).max(axis=0)
    network.add(
        "Link",
        _names("offtake", count) + _names("injection", count),
        bus0=["community"] * count + homes,
        bus1=homes + ["community"] * count,
        p_nom=np.tile(reach_kw, 2),
        marginal_cost=np.repeat([day.fee_eur_per_kwh, 0.0], count),
    )


def _add_stores(network: pypsa.Network, stores: Stores, buses: list[str]) -> None:
    """A storage unit has no floor, so its state counts from the floor up."""
    network.add(
        "StorageUnit",
        _names("store", len(buses)),
        bus=buses,
        p_nom=stores.power_kw,
        p_min_pu=-stores.available,
        p_max_pu=stores.available,
        max_hours=(stores.ceiling_kwh - stores.floor_kwh) / stores.power_kw,
        state_of_charge_initial=stores.initial_kwh - stores.floor_kwh,
        efficiency_store=stores.efficiency,
        efficiency_dispatch=stores.efficiency,
    )


def _add_rooms(network: pypsa.Network, day: Day, homes: list[str]) -> None:
    """A room is a store of degrees, filled by the weather and by its heat pump."""
    rooms, count = day.rooms, len(homes)
    buses, per_hour = _names("room", count), (1 - rooms.inertia) / day.step_hours
    network.add(
        "Link",
        _names("heat pump", count),
        bus0=homes,
        bus1=buses,
        p_nom=rooms.power_kw,
        efficiency=per_hour * rooms.kelvins_per_kw,
    )
    network.add("Load", _names("weather", count), bus=buses, p_set=-per_hour * rooms.outdoor_celsius)
    network.add(
        "Store",
        _names("temperature", count),
        bus=buses,
        e_nom=rooms.max_celsius,
        e_min_pu=rooms.min_celsius / rooms.max_celsius,
        # PyPSA applies no standing loss to the initial level.
        e_initial=rooms.initial_celsius * rooms.inertia,
        standing_loss=1 - rooms.inertia ** (1 / day.step_hours),
    )


def _add_targets_and_cycles(network: pypsa.Network, stores: Stores, step_hours: float) -> None:
    model, names = network.model, pd.Index(network.storage_units.index, name="name")

    def by_store(values: np.ndarray) -> xr.DataArray:
        return xr.DataArray(values, coords=[names])

    final_kwh = model["StorageUnit-state_of_charge"].isel(snapshot=-1)
    model.add_constraints(final_kwh >= by_store(stores.target_kwh - stores.floor_kwh), name="target")
    charged_kwh = model["StorageUnit-p_store"] * by_store(step_hours * stores.efficiency)
    discharged_kwh = model["StorageUnit-p_dispatch"] * by_store(step_hours / stores.efficiency)
    allowed_kwh = by_store(2 * stores.capacity_kwh * stores.max_cycles)
    model.add_constraints((charged_kwh + discharged_kwh).sum("snapshot") <= allowed_kwh, name="cycles")
