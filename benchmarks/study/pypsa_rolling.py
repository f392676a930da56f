"""The `centralised` model's bill by PyPSA's rolling horizon. A battery may charge and discharge at once.

PyPSA's time for a window grows with the buses and the kinds of component. With one tariff and no sharing fee, one bus
does for all homes, and every device can be a storage unit. Its state counts from its lowest allowed level.
"""

import json
import logging
import math
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from benchmarks.contenders.pypsa_lp import METHODS
from benchmarks.study.homes import START, Json

#: Spilling stands for a room that the weather takes past its highest temperature.
_TOO_WARM_EUR_PER_KELVIN = 10.0
_GRID_KW = 1000.0
_STEADY = ("p_nom", "max_hours", "state_of_charge_initial", "efficiency_store", "efficiency_dispatch", "standing_loss")


class _Failures(logging.Handler):
    """PyPSA only logs a window that fails, and goes on."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage().startswith("Optimization failed"):
            raise RuntimeError(record.getMessage())


logging.getLogger("pypsa").addHandler(_Failures())


def run(body: bytes, method: str = "simplex") -> Json:
    request = json.loads(body)
    members, supplier = request["members"], request["members"][0]["contract"]["supplier"]
    prices = np.column_stack([supplier["supply_prices"]["values"], supplier["resale_prices"]["values"]])
    hours = len(prices)
    kinds = {"battery_storage": _battery, "electric_vehicle": _car, "hvac": _room}
    units = {device["id"]: kinds[device["type"]](device, hours) for each in members for device in each["devices"]}

    def by_hour(key: str) -> np.ndarray:
        return np.column_stack([np.broadcast_to(unit[key], hours) for unit in units.values()])

    network = pypsa.Network()
    network.set_snapshots(range(hours))
    network.add("Carrier", "AC")
    network.add("Bus", "community")
    directions = {"p_min_pu": [0.0, -1.0], "p_max_pu": [1.0, 0.0]}
    network.add("Generator", ["import", "export"], bus="community", p_nom=_GRID_KW, marginal_cost=prices, **directions)
    net_kw = sum(np.subtract(member["load"]["values"], member["pv"]["values"]) for member in members)
    network.add("Load", "homes", bus="community", p_set=net_kw)
    network.add(
        "StorageUnit",
        list(units),
        bus="community",
        spill_cost=_TOO_WARM_EUR_PER_KELVIN,
        **{key: [unit[key] for unit in units.values()] for key in (*_STEADY, "p_max_pu")},
        **{key: by_hour(key) for key in ("p_min_pu", "inflow")},
    )
    wanted_kwh = xr.DataArray(by_hour("wanted_kwh"), coords=[network.snapshots, pd.Index(list(units), name="name")])

    def add_targets(network: pypsa.Network, window: pd.Index) -> None:
        due_kwh = wanted_kwh.sel(snapshot=window)
        state_kwh = network.model["StorageUnit-state_of_charge"]
        network.model.add_constraints(state_kwh >= due_kwh, name="targets", mask=due_kwh > 0)

    network.optimize.optimize_with_rolling_horizon(
        horizon=24 + request["look_ahead_hours"],
        overlap=request["look_ahead_hours"],
        extra_functionality=add_targets,
        solver_name="highs",
        solver_options={"threads": 1, "output_flag": False, **METHODS[method]},
        io_api="direct",
        set_names=False,
        include_objective_constant=False,
    )
    return {"bill_eur": float((network.generators_t.p[["import", "export"]].to_numpy() * prices).sum())}


def _unit(power_kw: float, room: float, initial: float, efficiency: float) -> Json:
    """One that only charges, at any time, and loses nothing."""
    size = {"p_nom": power_kw, "max_hours": room / power_kw, "state_of_charge_initial": initial}
    losses = {"efficiency_store": efficiency, "efficiency_dispatch": 1.0, "standing_loss": 0.0}
    return size | losses | {"p_min_pu": -1.0, "p_max_pu": 0.0, "inflow": 0.0, "wanted_kwh": 0.0}


def _above_floor_kwh(store: Json, soc: float) -> float:
    return (soc - store["soc_min"]) * store["storage_capacity"]


def _store(store: Json) -> Json:
    room_kwh, initial_kwh = (_above_floor_kwh(store, soc) for soc in (store.get("soc_max", 1), store["soc_init"]))
    return _unit(store["p_max_kw"], room_kwh, initial_kwh, store["charge_efficiency"])


def _battery(battery: Json, hours: int) -> Json:
    return _store(battery) | {"p_max_pu": 1.0, "efficiency_dispatch": battery["charge_efficiency"]}


def _car(car: Json, hours: int) -> Json:
    wanted_kwh, driving_kw = np.zeros((2, hours))
    for trip in car["trips"]:
        leave, back = ((datetime.fromisoformat(trip[end]) - START) // timedelta(hours=1) for end in ("leave", "return"))
        wanted_kwh[leave - 1] = _above_floor_kwh(car, trip["soc_target"])
        driving_kw[leave:back] = trip["energy_kwh"] / (back - leave)
    return _store(car) | {"p_min_pu": -1.0 * (driving_kw == 0), "inflow": -driving_kw, "wanted_kwh": wanted_kwh}


def _room(pump: Json, hours: int) -> Json:
    """A store of degrees. PyPSA applies no standing loss to a window's initial level, which is a small gift."""
    lowest, loss = pump["min_temp"], 1 - math.exp(-1 / pump["thermal_time_constant_hours"])
    initial = (pump["indoor_temp"] - lowest) * (1 - loss)
    unit = _unit(pump["p_max_kw"], pump["max_temp"] - lowest, initial, loss * pump["efficiency_factor"])
    return unit | {"standing_loss": loss, "inflow": loss * (np.array(pump["outdoor_temp"]["values"]) - lowest)}
