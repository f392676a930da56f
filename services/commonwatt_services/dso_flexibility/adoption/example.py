"""A generated request: a town's homes in 2016, seven years of its history, and a matrix."""

import uuid
from typing import Any

import numpy as np


def generated_matrix() -> dict[str, Any]:
    """It levels off, and ends at the 640,000 and the 470 t that the ODIS report states for 12.5 and 7.8 MW."""
    part = np.linspace(0, 1, 5)
    share = 0.75 * (part * (1.6 - 0.6 * part))[:, None] + 0.25 * part * (1.2 - 0.2 * part)
    amounts = {"energy_cost_eur": 582_000, "peak_cost_eur": 58_000, "cost_eur": 640_000, "co2_kg": 470_000}
    return {
        "days": 365,
        "heat_pumps": [0, 450, 900, 1350, 1800],
        "boilers": [0, 300, 600, 900, 1200],
        "heat_pump_kw": (12_517 * part).tolist(),
        "boiler_kw": (7790 * part).tolist(),
        **{f"avoided_{name}": (most * share).round().tolist() for name, most in amounts.items()},
    }


def generated_town() -> dict[str, Any]:
    return {
        "buildings": 15_000,
        "type": {"single_family": 0.7, "two_family": 0.14, "multi_family": 0.16},
        "size": {"small": 0.1, "medium": 0.5, "large": 0.4},
        "efficiency": {"very_low": 0.45, "low": 0.28, "moderate": 0.2, "high": 0.07},
        "heating": {
            "oil": 0.58,
            "gas": 0.08,
            "wood": 0.11,
            "electric": 0.04,
            "oil_boiler": 0.06,
            "heat_pump": 0.12,
            "pellet": 0.01,
        },
        "pv_share": 0.065,
    }


def example() -> dict[str, Any]:
    history = [
        (34670, 2560, 3540),
        (45390, 2900, 4810),
        (55040, 3230, 6450),
        (62510, 3510, 7750),
        (69180, 3800, 8670),
        (75730, 4060, 11700),
        (81440, 4350, 18320),
    ]
    ranges = {
        "provider_share": (0.35, 0.65),
        "later_min_self_consumption": (0.1, 0.3),
        "fossil_price_factor": (0.8, 1.4),
        "pv_cost_chf_per_kw": (1800, 2600),
        "renovation_rate": (0.005, 0.02),
        "flex_expected_chf_per_month": (3, 7),
    }
    return {
        "instance_id": str(uuid.uuid5(uuid.NAMESPACE_OID, "commonwatt flexibility adoption example")),
        "description": "A generated example of a town's 15,000 residential buildings. Nothing in it is measured.",
        "start_year": 2016,
        "end_year": 2050,
        "step_years": 0.5,
        "stock": [generated_town() | {"pv_share": 0.02}],
        "policy": {"canton": "ticino"},
        "matrix": generated_matrix(),
        "history": [
            {"year": year, "heat_pump_thermal_kw": heat_pumps, "pellet_thermal_kw": pellets, "pv_kw": pv}
            for year, (heat_pumps, pellets, pv) in enumerate(history, 2017)
        ],
        "uncertain": [{"name": name, "low": low, "high": high} for name, (low, high) in ranges.items()],
        "runs": 200,
    }
