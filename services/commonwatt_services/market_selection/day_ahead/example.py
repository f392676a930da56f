"""A battery on a quarter of generated prices, with two peaks a day and a solar dip that turns negative on some."""

from typing import Any

import numpy as np

from commonwatt.profiles import bump

_DAYS = 91


def example() -> dict[str, Any]:
    random, hours = np.random.default_rng(7), np.arange(24)
    level, sun, evening = (random.uniform(*span, (_DAYS, 1)) for span in ((55, 95), (10, 110), (20, 80)))
    prices = level + 25 * bump(hours, 7.5, 1.5) - sun * bump(hours, 13, 3) + evening * bump(hours, 20, 2)
    prices += random.normal(0, 6, (_DAYS, 24))
    return {
        "instance_id": "example-day-ahead-value",
        "description": "The prices are generated.",
        "timezone": "Europe/Brussels",
        "prices_eur_per_mwh": {
            "start": "2026-04-01T00:00:00+02:00",
            "step_minutes": 60,
            "values": prices.round(2).ravel().tolist(),
        },
        "asset": {
            "type": "storage",
            "power_mw": 2,
            "capacity_mwh": 4,
            "efficiency": 0.95,
            "wear_eur_per_mwh": 8,
            "offtake_fee_eur_per_mwh": 5,
            "max_cycles_per_day": 1.5,
        },
        "sampling": True,
    }
