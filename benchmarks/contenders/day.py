"""A generated request as arrays, for the peers. It reads what `workload` writes, and validates nothing else.

Series are arrays of steps by homes, and parameters have one value per home. Storage targets are due at the day's end.

With one contract for all, each kWh that a home takes is either shared or imported, so the bill per hour is

    fee * sum of the homes' offtake + (supply - fee) * import - resale * export
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from commonwatt.contracts.documents import decode

Document = dict[str, Any]


@dataclass(frozen=True)
class Stores:
    capacity_kwh: np.ndarray
    power_kw: np.ndarray
    efficiency: np.ndarray
    initial_kwh: np.ndarray
    floor_kwh: np.ndarray
    ceiling_kwh: np.ndarray
    target_kwh: np.ndarray
    max_cycles: np.ndarray
    available: np.ndarray


@dataclass(frozen=True)
class Rooms:
    """Heated all day."""

    power_kw: np.ndarray
    inertia: np.ndarray
    kelvins_per_kw: np.ndarray
    initial_celsius: np.ndarray
    min_celsius: np.ndarray
    max_celsius: np.ndarray
    outdoor_celsius: np.ndarray


@dataclass(frozen=True)
class Day:
    step_hours: float
    supply_eur_per_kwh: np.ndarray
    resale_eur_per_kwh: np.ndarray
    fee_eur_per_kwh: float
    import_limit_kw: float
    export_limit_kw: float
    load_kw: np.ndarray
    pv_kw: np.ndarray
    batteries: Stores
    vehicles: Stores
    rooms: Rooms


def read_day(body: bytes) -> Day:
    request = decode(body)
    contract, fee_eur_per_kwh = request["community_manager"]["contract"], request["sharing_fee_eur_per_kwh"]
    supplier = contract["supplier"]
    if any(member["meters"][0]["contracts"][0]["supplier"] != supplier for member in request["members"]):
        raise ValueError("The peers model one contract for all, and these members have different prices.")
    supply, resale = _series(supplier[name]["prices"] for name in ("supply_prices", "resale_prices")).T
    if (supply - resale < fee_eur_per_kwh).any():
        raise ValueError("The peers share all that they can, and this sharing fee is too high for that to pay.")
    assets: dict[str, list[Document]] = {}
    for household in request["households"]:
        for asset in household["assets"]:
            assets.setdefault(asset["type"], []).append(asset)
    batteries, vehicles, pumps = assets["battery_storage"], assets["electric_vehicle"], assets["hvac"]
    return Day(
        step_hours=request["time_units"]["timestep_minutes"] / 60,
        supply_eur_per_kwh=supply,
        resale_eur_per_kwh=resale,
        fee_eur_per_kwh=fee_eur_per_kwh,
        import_limit_kw=contract["max_power_consumed_kw"],
        export_limit_kw=contract["max_power_injected_kw"],
        load_kw=_series(load["load"] for load in assets["non_flexible_load"]),
        pv_kw=_series(pv["forecasted_profile"]["forecast_values"][0] for pv in assets["pv"]),
        batteries=_stores(batteries, _field(batteries, "p_max_kw"), np.ones((len(supply), len(batteries)))),
        vehicles=_stores(
            vehicles,
            np.minimum(_field(vehicles, "p_max_kw"), _field((each["charger"] for each in vehicles), "c_max")),
            _series((each["availability_flex"] for each in vehicles), "availability"),
        ),
        rooms=Rooms(
            power_kw=_field(pumps, "p_max_kw"),
            inertia=_field(pumps, "thermal_inertia"),
            kelvins_per_kw=_field(pumps, "efficiency_factor"),
            initial_celsius=_field(pumps, "indoor_temp"),
            min_celsius=_field(pumps, "min_temp"),
            max_celsius=_field(pumps, "max_temp"),
            outdoor_celsius=_series(pump["outdoor_temp"] for pump in pumps),
        ),
    )


def _stores(assets: list[Document], power_kw: np.ndarray, available: np.ndarray) -> Stores:
    capacity_kwh = _field(assets, "storage_capacity")
    return Stores(
        capacity_kwh=capacity_kwh,
        power_kw=power_kw,
        efficiency=_field(assets, "charge_efficiency"),
        initial_kwh=capacity_kwh * _field(assets, "soc_init"),
        floor_kwh=capacity_kwh * _field(assets, "soc_min"),
        ceiling_kwh=capacity_kwh * _field(assets, "soc_max"),
        target_kwh=capacity_kwh * _field(assets, "soc_target"),
        max_cycles=_field(assets, "max_cycles"),
        available=available,
    )


def _field(entries: Iterable[Document], name: str) -> np.ndarray:
    return np.array([entry[name] for entry in entries], dtype=float)


def _series(each_series: Iterable[list[Document]], key: str = "value") -> np.ndarray:
    return np.column_stack([_field(series, key) for series in each_series])
