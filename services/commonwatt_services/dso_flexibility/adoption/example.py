"""A generated request: a town's homes in 2016, nine years of its history, and a matrix."""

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


def _larger_matrix() -> dict[str, Any]:
    """It goes on levelling off up to twice the heat pumps, which no run of the example passes."""
    matrix, gains = generated_matrix(), (0.06, 0.1, 0.125, 0.135)
    for name, rows in matrix.items():
        if name.startswith("avoided"):
            rows += [[round(amount + gain * rows[-1][-1]) for amount in rows[-1]] for gain in gains]
        elif name.startswith("heat_pump"):
            rows += [rows[-1] + more for more in rows[1:]]
    return matrix


def example() -> dict[str, Any]:
    # The model's own curves, to 10 kW, for weights of 0.015, 0.025 and 0.04, and for PV of 0.04, 0.12 and 0.15.
    history = [
        (34650, 2570, 3530),
        (45380, 2900, 4800),
        (54750, 3220, 6470),
        (62820, 3520, 7750),
        (69830, 3800, 8720),
        (75950, 4070, 11710),
        (81310, 4330, 18330),
        (88460, 5550, 20880),
        (94490, 6620, 23430),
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
        "matrix": _larger_matrix(),
        "history": [
            {"year": year, "heat_pump_thermal_kw": heat_pumps, "pellet_thermal_kw": pellets, "pv_kw": pv}
            for year, (heat_pumps, pellets, pv) in enumerate(history, 2017)
        ],
        "uncertain": [{"name": name, "low": low, "high": high} for name, (low, high) in ranges.items()],
        "runs": 200,
    }
