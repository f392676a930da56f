"""A generated request: four weeks of a car-sharing depot, with made-up prices."""

from typing import Any

import numpy as np

from commonwatt.profiles import bump

_DAYS = 28


def example() -> dict[str, Any]:
    generator = np.random.default_rng(7)
    hours = (6 + np.arange(24 * _DAYS)) % 24

    def around(hour: float, width_hours: float) -> np.ndarray:
        return bump((hours - hour + 12) % 24, 12, width_hours)  # across midnight too

    def series(values: np.ndarray) -> dict[str, Any]:
        return {"start": "2026-05-18T06:00:00+02:00", "step_minutes": 60, "values": values.round(2).tolist()}

    sun, level = (np.repeat(generator.uniform(least, most, _DAYS), 24) for least, most in ((10, 110), (80, 110)))
    prices = level + 30 * around(8, 2) + 65 * around(20, 2.5) - sun * around(13, 3) + generator.normal(0, 7, len(hours))
    plugged_in = np.round(38 - 20 * around(12, 5) + generator.uniform(-3, 3, len(hours)))
    charging = (1.5 + 3 * around(10, 3) + 11 * around(19, 3)) * generator.uniform(0.8, 1.2, len(hours))
    return {
        "instance_id": "fleet-market-value-example",
        "description": "A depot with 40 chargers of 11 kW. Its charging and the prices are generated.",
        "timezone": "Europe/Ljubljana",
        "prices_eur_per_mwh": series(prices),
        "imbalance_prices_eur_per_mwh": series(prices + generator.normal(10, 60, len(hours))),
        "consumption_kwh": series(11 * charging),
        "available_kwh": series(11 * np.minimum(plugged_in, 40)),
        "shares": [0.6, 0.8, 1],
    }
