"""The stock as an array, and what one building of each archetype uses.

A stock's axes are the concept, PV or none, the archetype and the run. An archetype is an efficiency, a size and a type.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from commonwatt_services.dso_flexibility.adoption import tables
from commonwatt_services.dso_flexibility.adoption.parameters import Homes
from commonwatt_services.dso_flexibility.adoption.request import AdoptionRequest, Buildings
from commonwatt_services.dso_flexibility.adoption.tables import CONCEPTS, EFFICIENCIES, SIZES, TYPES

SHAPE = len(EFFICIENCIES), len(SIZES), len(TYPES)
KINDS = len(SIZES) * len(TYPES)
ARCHETYPES = len(EFFICIENCIES) * KINDS
_WATER_KWH_PER_LITRE_K = 4.186 / 3600


def spread(values: Any) -> np.ndarray:
    """What is given by type, by size and type, or by all three, as a column of archetypes."""
    return np.broadcast_to(np.asarray(values, float), SHAPE).reshape(ARCHETYPES, 1)


def by_house(pair: tuple[float, float]) -> np.ndarray:
    return spread([pair[0], pair[1], pair[1]])


@dataclass(frozen=True)
class Archetypes:
    """Each array ends in the archetype, and one run. Those of heating start with the concept, flexible twins aside."""

    dwellings: np.ndarray
    household_kwh: np.ndarray
    #: By technology.
    thermal_kw: dict[str, np.ndarray]
    fuel_kwh: dict[str, np.ndarray]
    heat_pump_kw: np.ndarray
    boiler_kw: np.ndarray
    electricity_kwh: np.ndarray
    #: Of the technology that heats the rooms.
    life_years: np.ndarray


def archetypes_of(homes: Homes) -> Archetypes:
    dwellings = spread([1, 2, homes.multi_family_dwellings])
    floor_m2 = dwellings * spread([[homes.small_m2], [homes.medium_m2], [homes.large_m2]])
    rooms_kwh = floor_m2 * spread(
        np.reshape(tables.SPACE_HEAT_KWH_PER_M2, (-1, 1, 1)) * np.array(tables.COMMON_AREA_FACTOR)
    )
    litres = 365 * tables.HOT_WATER_LITRES_PER_PERSON_DAY * dwellings * spread(tables.PEOPLE_PER_DWELLING)
    water_kwh = litres * homes.hot_water_rise_k * _WATER_KWH_PER_LITRE_K
    thermal_kw, fuel_kwh = {}, {}
    for name, technology in tables.TECHNOLOGIES.items():
        rooms, water = np.array([parts.get(name, (0, 0)) for parts in tables.PARTS.values()]).T[..., None, None]
        heat_kwh = rooms * rooms_kwh + water * water_kwh
        thermal_kw[name] = heat_kwh / np.where(water, *technology.full_load_hours)
        fuel_kwh[name] = heat_kwh / by_house(technology.efficiency)
    household_kwh = tables.APPLIANCES_KWH_PER_DWELLING * dwellings + tables.LIGHT_KWH_PER_M2 * floor_m2
    heat_pump_kw, boiler_kw = (
        thermal_kw[name] / by_house(tables.TECHNOLOGIES[name].efficiency) for name in ("heat_pump", "electric")
    )
    electricity_kwh = household_kwh + fuel_kwh["heat_pump"] + fuel_kwh["electric"]
    lives = np.array([by_house(tables.TECHNOLOGIES[next(iter(parts))].life_years) for parts in tables.PARTS.values()])
    return Archetypes(dwellings, household_kwh, thermal_kw, fuel_kwh, heat_pump_kw, boiler_kw, electricity_kwh, lives)


def with_twins(values: np.ndarray) -> np.ndarray:
    """From the plain concepts to all."""
    return np.concatenate([values, values[tables.CONTROLLABLE]])


@dataclass(frozen=True)
class Start:
    #: By concept, PV and archetype.
    buildings: np.ndarray
    #: By concept and archetype: the PV roofs whose power is not given.
    unsized_roofs: np.ndarray
    #: By archetype.
    known_pv_kw: np.ndarray
    #: By kind: what is built in the first year, and in the last.
    building_mix: np.ndarray


def start_of(request: AdoptionRequest) -> Start:
    buildings, unsized = np.zeros((len(CONCEPTS), 2, ARCHETYPES)), np.zeros((len(CONCEPTS), ARCHETYPES))
    known_kw = np.zeros(ARCHETYPES)
    for row in request.stock:
        shares = _shares_of(row)
        buildings[:, 0] += row.buildings * (1 - row.pv_share) * shares
        buildings[:, 1] += row.buildings * row.pv_share * shares
        if row.pv_kw is None:
            unsized += row.buildings * row.pv_share * shares
        else:
            known_kw += row.pv_kw * shares.sum(axis=0)
    mix = np.zeros((2, KINDS)) if request.new_buildings else np.tile(buildings.reshape(-1, KINDS).sum(axis=0), (2, 1))
    for new in request.new_buildings:
        final = new.share if new.final_share is None else new.final_share
        mix[:, SIZES.index(new.size) * len(TYPES) + TYPES.index(new.type)] += new.share, final
    return Start(buildings, unsized, known_kw, mix / mix.sum(axis=1, keepdims=True))


def _shares_of(row: Buildings) -> np.ndarray:
    def shares(given: str | Mapping[Any, float], names: Sequence[str]) -> np.ndarray:
        values = np.array([float(name == given) if isinstance(given, str) else given.get(name, 0.0) for name in names])
        return values / values.sum()

    traits = (row.heating, CONCEPTS), (row.efficiency, EFFICIENCIES), (row.size, SIZES), (row.type, TYPES)
    return np.einsum("c,e,s,t->cest", *(shares(*trait) for trait in traits)).reshape(len(CONCEPTS), ARCHETYPES)
