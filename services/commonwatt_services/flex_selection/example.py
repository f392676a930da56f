"""The 16-slot case of OPENTUNITY's deliverable D4.4, section 3.3.1.

The parameters are the paper's. It only draws its series, so those are generated to fit its description, and the room's
starting temperature is ours too.
"""

from typing import Any

import numpy as np

from commonwatt.profiles import bump

_SLOT = np.arange(16)


def example() -> dict[str, Any]:
    def series(values: Any) -> dict[str, Any]:
        return {"start": "2026-06-15T11:00:00+02:00", "step_minutes": 15, "values": np.round(values, 4).tolist()}

    def costs(forecast_error: float) -> dict[str, float]:
        return {"forecast_error": forecast_error, "risk_eur_per_kwh": 0.036, "admin_eur_per_kwh": 0.01}

    bell = bump(_SLOT, 8, 6)
    hourly_prices = np.repeat([0.105, 0.085, 0.07, 0.09, 0.11, 0.13, 0.16, 0.19], 4)
    ev = {"baseline_kw": series([20, 22, 25, 25, 18, 10, 5, 0, 0, 0, 5, 12, 18, 22, 25, 20]), "charge_efficiency": 0.95}
    battery = {
        "capacity_kwh": 100,
        "power_kw": 30,
        "efficiency": 0.95,
        "soc_init": 0.6,
        "soc_min": 0.2,
        "soc_max": 0.95,
    }
    hvac = {
        "mode": "cooling",
        "power_kw": 15,
        "baseline_kw": series(7 + 5 * bell),
        "outdoor_temperature_c": series(25 + 1.6 * bell),
        "temperature_init_c": 22.5,
        "temperature_min_c": 21,
        "temperature_max_c": 24,
        "reversion_per_slot": 0.1,
        "effect_c_per_slot": 0.5,
        "starts_per_hour": 2,
        "comfort_eur_per_kwh": 0.08,
        "soft_band_c": 0.5,
        "outside_band_eur_per_kwh": 0.2,
        "reward_factor": 1.0,
    }
    return {
        "instance_id": "example-flex-selection",
        "description": "Parameters of OPENTUNITY D4.4, 3.3.1. The series and the first temperature are generated.",
        "timezone": "Europe/Ljubljana",
        "request_kw": series([40, 45, 50, 50, 40, -45, -55, -50, -35, -30, -25, 30, 40, 45, 45, 35]),
        "prices_eur_per_kwh": series(hourly_prices),
        "window_slots": 4,
        "shortfall_penalty_eur_per_kwh": 50,
        "ga": {"seed": 42, "population": 30, "generations": 40, "crossover": 0.9, "mutation": 0.2, "tournament": 0.3},
        "assets": [
            {"type": "ev", "id": "ev-site"} | ev | costs(0.2),
            {"type": "pv", "id": "pv", "baseline_kw": series(50 * bell), "feed_in_eur_per_kwh": 0.08} | costs(0.1),
            {"type": "bess", "id": "battery"} | battery | {"degradation_eur_per_kwh": 0.03, "admin_eur_per_kwh": 0.01},
            {"type": "hvac", "id": "hvac"} | hvac | costs(0.12),
        ],
    }
