"""The archetypes, technologies and heating concepts of the ODIS report, as data. Its tables are named by number."""

from dataclasses import dataclass
from typing import Literal, get_args

Size = Literal["small", "medium", "large"]
HouseType = Literal["single_family", "two_family", "multi_family"]
Efficiency = Literal["very_low", "low", "moderate", "high"]
ReferenceConcept = Literal["oil", "gas", "wood", "electric", "oil_boiler", "gas_boiler", "wood_boiler"]
NewConcept = Literal[
    "heat_pump", "oil_heat_pump", "gas_heat_pump", "heat_pump_solar", "oil_solar", "gas_solar", "pellet_solar", "pellet"
]
FlexibleConcept = Literal[
    "electric_flex",
    "oil_boiler_flex",
    "gas_boiler_flex",
    "wood_boiler_flex",
    "heat_pump_flex",
    "oil_heat_pump_flex",
    "gas_heat_pump_flex",
    "heat_pump_solar_flex",
]
Concept = Literal[ReferenceConcept, NewConcept, FlexibleConcept]

SIZES: tuple[Size, ...] = get_args(Size)
TYPES: tuple[HouseType, ...] = get_args(HouseType)
EFFICIENCIES: tuple[Efficiency, ...] = get_args(Efficiency)
CONCEPTS: tuple[Concept, ...] = get_args(Concept)

#: The order of `CONCEPTS` makes each group a slice. Those in `FLEXIBLE` are the twins of those in `CONTROLLABLE`.
REFERENCE, NEW, FLEXIBLE, CONTROLLABLE, WITH_SOLAR = (
    slice(*ends) for ends in ((7,), (7, 15), (15, 23), (3, 11), (10, 14))
)
OLD_FLEXIBLE, NEW_FLEXIBLE = slice(15, 19), slice(19, 23)

#: Table 9: each technology's share of the space heating and of the hot water. "boiler" in a name is an electric one.
PARTS: dict[str, dict[str, tuple[float, float]]] = {
    "oil": {"oil": (1, 1)},
    "gas": {"gas": (1, 1)},
    "wood": {"wood": (1, 1)},
    "electric": {"electric": (1, 1)},
    "oil_boiler": {"oil": (1, 0), "electric": (0, 1)},
    "gas_boiler": {"gas": (1, 0), "electric": (0, 1)},
    "wood_boiler": {"wood": (1, 0), "electric": (0, 1)},
    "heat_pump": {"heat_pump": (1, 1)},
    "oil_heat_pump": {"oil": (0.75, 0.75), "heat_pump": (0.25, 0.25)},
    "gas_heat_pump": {"gas": (0.75, 0.75), "heat_pump": (0.25, 0.25)},
    "heat_pump_solar": {"heat_pump": (1, 0), "solar": (0, 1)},
    "oil_solar": {"oil": (1, 0), "solar": (0, 1)},
    "gas_solar": {"gas": (1, 0), "solar": (0, 1)},
    "pellet_solar": {"pellet": (1, 0), "solar": (0, 1)},
    "pellet": {"pellet": (1, 1)},
}


@dataclass(frozen=True)
class Technology:
    """Table 17. A pair is for a single-family house, and for a larger one. kW are thermal."""

    cost_chf_per_kw: tuple[float, float]
    upkeep_chf_per_kw_year: tuple[float, float]
    life_years: tuple[float, float]
    efficiency: tuple[float, float]
    fuel_chf_per_kwh: float
    made_kg_per_kw: float
    fuel_kg_per_kwh: float
    #: With hot water, and for space heating alone.
    full_load_hours: tuple[float, float] = (2200, 1900)


GRID_KG_PER_KWH = 0.117
TECHNOLOGIES = {
    "oil": Technology((1587, 821), (10.22, 41.09), (15, 20), (0.86, 0.78), 0.144, 21.1, 0.3315),
    "gas": Technology((1460, 756), (10.22, 37.8), (15, 20), (0.95, 0.87), 0.162, 21.1, 0.267),
    "wood": Technology((2044, 1764), (21.27, 88.2), (15, 25), (0.56, 0.87), 0.048, 21.1, 0.0118),
    "pellet": Technology((2363, 1764), (42.54, 88.2), (15, 25), (0.9, 0.87), 0.138, 21.1, 0.0118),
    "solar": Technology((8110, 5661), (405.51, 283.07), (15, 15), (0.75, 0.75), 0, 221.2, 0),
    "heat_pump": Technology((2847, 2180), (8.54, 109), (15, 20), (2.6, 3.51), 0, 164.9, GRID_KG_PER_KWH, (2600, 2200)),
    "electric": Technology((730, 378), (10.22, 18.9), (15, 15), (0.95, 0.95), 0, 1.47, GRID_KG_PER_KWH),
}
PV_UPKEEP_CHF_PER_KW_YEAR, PV_MADE_KG_PER_KW = 28.8, 2081

#: Section 2.7.1.
SPACE_HEAT_KWH_PER_M2 = (145, 105, 65, 15)
HOT_WATER_LITRES_PER_PERSON_DAY, APPLIANCES_KWH_PER_DWELLING, LIGHT_KWH_PER_M2 = 40, 1400, 8.3
#: By type: table 11, and section 2.7.2.
COMMON_AREA_FACTOR = (1.15, 1.2, 1.2)
USABLE_ROOF_SHARE = (0.7, 0.42, 0.42)
#: By size and type: tables 12, 13 and 14.
PEOPLE_PER_DWELLING = ((1.9, 1.4, 1.4), (2.4, 2.1, 2.1), (2.8, 2.6, 2.6))
SUITABLE_ROOF_SHARE = ((0.6385, 0.5361, 0.7387), (0.7847, 0.7783, 0.7654), (0.829, 0.8593, 0.8922))
ROOF_M2 = ((81.9, 104.1, 106.3), (127.4, 142.9, 166.9), (183, 204.9, 321.1))
