"""Every number that can be set, each with the source of its default: the ODIS report, or ourselves."""

from typing import Any, Literal

from pydantic import Field

from commonwatt.contracts.fields import Model

Source = Literal["paper", "ours"]
_WORDS = {"paper": "The default is the ODIS report's.", "ours": "The default is ours: the ODIS report gives none."}

#: Those that a history sets, and the bounds that it sets them within.
WEIGHTS = ("economic_weight", "green_weight", "peer_weight", "pv_economic_weight", "pv_green_weight", "pv_peer_weight")
WEIGHT_BOUNDS = (0.001, 1.0)


def _number(source: Source, default: float, low: float, high: float, meaning: str) -> Any:
    marks: dict[str, Any] = {"description": f"{meaning} {_WORDS[source]}", "json_schema_extra": {"source": source}}
    return Field(default, strict=True, allow_inf_nan=False, ge=low, le=high, **marks)


class Parameters(Model):
    """Each can be made uncertain."""

    renovation_rate: float = _number("paper", 0.01, 0, 0.2, "Of each class in a year, which moves up by one.")
    demolition_rate: float = _number("paper", 0.004, 0, 0.1, "Of all buildings in a year, the least efficient first.")
    construction_rate: float = _number("ours", 0.01, 0, 0.05, "Of all buildings in a year.")
    interest_rate: float = _number("ours", 0.03, 0, 0.3, "For present values and the grid's annuity.")

    economic_weight: float = _number("ours", 0.02, 0, 1, "Of a heating's present value.")
    green_weight: float = _number("ours", 0.02, 0, 1, "Of the emissions that a heating avoids.")
    peer_weight: float = _number("ours", 0.05, 0, 1, "Of the share of buildings with that heating.")
    preference_sharpness: float = _number("ours", 100, 0, 1000, "Beta in the share of preference.")
    economic_scale_chf: float = _number("ours", 10_000, 100, 1e6, "The present value per dwelling that counts as 1.")
    green_scale_kg: float = _number("ours", 100_000, 100, 1e7, "The avoided CO2 per dwelling that counts as 1.")
    fossil_price_factor: float = _number("paper", 1, 0, 10, "On the prices of oil and gas.")
    pellet_price_factor: float = _number("paper", 1, 0, 10, "On the prices of pellets and wood.")
    heat_pump_cost_factor: float = _number("paper", 1, 0, 10, "On the cost of installing a heat pump.")

    pv_economic_weight: float = _number("ours", 0.05, 0, 1, "Of a PV roof's present value.")
    pv_green_weight: float = _number("ours", 0.1, 0, 1, "Of the emissions that a PV roof avoids.")
    pv_peer_weight: float = _number("ours", 0.1, 0, 1, "Of the share of buildings with PV.")
    pv_cost_chf_per_kw: float = _number("ours", 2200, 0, 20_000, "Installed, before grants.")
    pv_life_years: float = _number("ours", 30, 1, 100, "For present values. A worn-out plant is renewed.")
    pv_yield_kwh_per_kw: float = _number("paper", 1160, 100, 3000, "In a year.")
    pv_m2_per_kw: float = _number("ours", 6, 1, 50, "Of roof.")
    daylight_share: float = _number("ours", 0.45, 0.01, 1, "Of a building's use, which a very large roof would cover.")
    min_self_consumption: float = _number("paper", 0.15, 0.01, 0.99, "Of its production. It caps a new plant's size.")
    later_min_self_consumption: float = _number(
        "paper", 0.15, 0.01, 0.99, "The same, from the policy's `pv_rule_year`."
    )
    feed_in_factor: float = _number("paper", 1, 0, 10, "On the policy's feed-in prices.")

    energy_price_factor: float = _number("paper", 1, 0, 10, "On the energy part of the electricity price.")
    other_demand_ratio: float = _number("ours", 1, 0, 100, "The operator's other sales, over the homes' at the start.")
    heat_pump_grid_chf_per_kw: float = _number("ours", 500, 0, 20_000, "Grid upgrades per electric kW added.")
    pv_grid_chf_per_kw: float = _number("ours", 150, 0, 20_000, "Grid upgrades per kW of PV added.")
    grid_life_years: float = _number("ours", 40, 1, 100, "Over which an upgrade is paid off.")

    provider_share: float = _number("paper", 0.5, 0, 1, "Of the saving. The rest lowers everyone's grid charge.")
    chf_per_eur: float = _number("ours", 1, 0.01, 100, "Turns the matrix's money into that of the other fields.")
    saving_factor: float = _number("ours", 1, 0, 100, "On the matrix's money.")
    flex_economic_weight: float = _number("ours", 0.6, 0, 1, "Of the payment for control.")
    flex_green_weight: float = _number("ours", 0.2, 0, 1, "Of the emissions that control avoids.")
    flex_contract_weight: float = _number("ours", 0.2, 0, 1, "Of the contract's length.")
    flex_contract_utility: float = _number("ours", 0.5, -1, 1, "Of a contract for one year.")
    flex_peer_weight: float = _number("ours", 10, 0, 100, "On the share of buildings under control.")
    flex_pioneer_share: float = _number("ours", 0.02, 0, 1, "Is added to that share, or nobody would be the first.")
    flex_expected_chf_per_month: float = _number("ours", 5, 0.01, 1000, "The payment per dwelling that counts as 0.")
    flex_green_scale_kg: float = _number(
        "ours", 200, 0.01, 1e5, "The yearly avoided CO2 per dwelling that counts as half."
    )


class Homes(Model):
    """What the buildings are like. It is the same in all runs."""

    small_m2: float = _number("ours", 50, 10, 1000, "A dwelling under 60 m2.")
    medium_m2: float = _number("ours", 90, 10, 1000, "A dwelling of 60 to 120 m2.")
    large_m2: float = _number("ours", 150, 10, 1000, "A dwelling over 120 m2.")
    multi_family_dwellings: float = _number("paper", 6.4, 3, 200, "In one multi-family house.")
    hot_water_rise_k: float = _number("ours", 50, 10, 80, "From cold to hot water.")


def source_of(model: type[Model], name: str) -> Source:
    extra: Any = model.model_fields[name].json_schema_extra
    return extra["source"]
