"""What a heating, a PV roof and control are worth to an owner: equations 20 to 34 of the ODIS report.

All that no step changes is worked out once. A parameter is an array with a value for each run.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from commonwatt_services.dso_flexibility.adoption import tables
from commonwatt_services.dso_flexibility.adoption.archetypes import Archetypes, by_house, spread
from commonwatt_services.dso_flexibility.adoption.policies import Policy
from commonwatt_services.dso_flexibility.adoption.tables import CONTROLLABLE, NEW

Values = Mapping[str, np.ndarray]

_PRICE_FACTORS = {"oil": "fossil", "gas": "fossil", "wood": "pellet", "pellet": "pellet"}


def annuity(rate: np.ndarray, years: np.ndarray) -> np.ndarray:
    """The present value of 1 a year."""
    rate = np.maximum(rate, 1e-30)
    return -np.expm1(-years * np.log1p(rate)) / rate


def own_use_kwh(daylight_kwh: np.ndarray, production_kwh: np.ndarray) -> np.ndarray:
    """A small plant's production is all used at home, and a very large one covers all use in daylight."""
    return daylight_kwh * production_kwh / (daylight_kwh + production_kwh)


@dataclass(frozen=True)
class HeatingUtility:
    """By plain concept, archetype and run. A change's utility is the new concept's less the present one's."""

    #: Without electricity and peers.
    fixed: np.ndarray
    #: What 1 CHF a year for the heating's electricity takes off.
    per_yearly_chf: np.ndarray


def heating_utility(homes: Archetypes, policy: Policy, values: Values) -> HeatingUtility:
    shape = (*homes.electricity_kwh.shape[:2], len(values["interest_rate"]))
    cost_chf, emitted_kg, electric_annuity = np.zeros(shape), np.zeros((*shape[:2], 1)), np.zeros(shape)
    for name, technology in tables.TECHNOLOGIES.items():
        kw, kwh, life = homes.thermal_kw[name], homes.fuel_kwh[name], by_house(technology.life_years)
        emitted_kg += kwh * technology.fuel_kg_per_kwh * life
        emitted_kg[NEW] += kw[NEW] * technology.made_kg_per_kw
        present = annuity(values["interest_rate"], life)
        factor = values[f"{_PRICE_FACTORS[name]}_price_factor"] if name in _PRICE_FACTORS else 1
        fixed_grant, grant_per_kw = policy.grant(name)
        price_per_kw = by_house(technology.cost_chf_per_kw) * (
            values["heat_pump_cost_factor"] if name == "heat_pump" else 1
        )
        for concept in np.flatnonzero(kw[:, 0, 0]):
            upkeep_chf = kw[concept] * by_house(technology.upkeep_chf_per_kw_year)
            cost_chf[concept] += (kwh[concept] * technology.fuel_chf_per_kwh * factor + upkeep_chf) * present
            if concept >= NEW.start:
                cost_chf[concept] += np.maximum(kw[concept] * (price_per_kw - grant_per_kw) - fixed_grant, 0)
            if name in ("heat_pump", "electric"):
                electric_annuity[concept] = present
    per_chf = values["economic_weight"] / values["economic_scale_chf"] / homes.dwellings
    per_kg = values["green_weight"] / values["green_scale_kg"] / homes.dwellings
    return HeatingUtility(-per_chf * cost_chf - per_kg * emitted_kg, per_chf * electric_annuity)


@dataclass(frozen=True)
class PvUtility:
    """Of a new plant, by plain concept, archetype and run."""

    kw: np.ndarray
    fixed: np.ndarray
    #: What 1 CHF per kWh adds, of the electricity price and of the feed-in price.
    per_price: np.ndarray
    per_feed_in: np.ndarray


def pv_utility(homes: Archetypes, policy: Policy, values: Values, min_self_consumption: np.ndarray) -> PvUtility:
    daylight_kwh, kwh_per_kw = homes.electricity_kwh * values["daylight_share"], values["pv_yield_kwh_per_kw"]
    roof_kw = spread(tables.ROOF_M2) * spread(tables.USABLE_ROOF_SHARE) / values["pv_m2_per_kw"]
    kw = np.minimum(daylight_kwh * ((1 / min_self_consumption - 1) / kwh_per_kw), roof_kw)
    made_kwh = kw * kwh_per_kw
    own_kwh, present = own_use_kwh(daylight_kwh, made_kwh), annuity(values["interest_rate"], values["pv_life_years"])
    fixed_grant, grant_per_kw = policy.grant("pv")
    cost_chf = np.maximum(kw * (values["pv_cost_chf_per_kw"] - grant_per_kw) - fixed_grant, 0)
    cost_chf += kw * (tables.PV_UPKEEP_CHF_PER_KW_YEAR * present)
    avoided_kg = kw * (kwh_per_kw * tables.GRID_KG_PER_KWH * values["pv_life_years"] - tables.PV_MADE_KG_PER_KW)
    per_chf = values["pv_economic_weight"] / values["economic_scale_chf"] / homes.dwellings
    per_kg = values["pv_green_weight"] / values["green_scale_kg"] / homes.dwellings
    yearly = per_chf * present
    sold = yearly * values["feed_in_factor"] * (made_kwh - own_kwh)
    return PvUtility(kw, per_kg * avoided_kg - per_chf * cost_chf, yearly * own_kwh, sold)


def control_utility(
    homes: Archetypes, values: Values, chf_per_kw_month: np.ndarray, kg_per_kw: np.ndarray, controlled_share: np.ndarray
) -> np.ndarray:
    """By controllable concept, archetype and run. A payment counts from -1 for none towards 1, and CO2 from 0."""
    kw = (homes.heat_pump_kw + homes.boiler_kw)[CONTROLLABLE] / homes.dwellings
    peers = values["flex_peer_weight"] * (controlled_share + values["flex_pioneer_share"])
    economic, green = peers * values["flex_economic_weight"], peers * values["flex_green_weight"]
    utility_at_best = economic + green + peers * values["flex_contract_weight"] * values["flex_contract_utility"]
    unpaid = 2 * economic / (1 + kw * (chf_per_kw_month / values["flex_expected_chf_per_month"]))
    unpaid += green / (1 + kw * (kg_per_kw / values["flex_green_scale_kg"]))
    return np.subtract(utility_at_best, unpaid, out=unpaid)
