"""A generated week of prices, and three assets of which none reaches a reserve's minimum bid alone."""

from typing import Any

import numpy as np

from commonwatt.profiles import bump

_HOURS = np.arange(7 * 24)


def example() -> dict[str, Any]:
    random, clock = np.random.default_rng(7), _HOURS % 24

    def series(values: np.ndarray) -> dict[str, Any]:
        return {"start": "2026-05-04T00:00:00+02:00", "step_minutes": 60, "values": values.round(2).tolist()}

    sun, blocks = random.uniform(0.3, 1.2, 7).repeat(24), random.uniform(0.5, 1.5, (2, 7 * 6)).repeat(4, axis=1)
    day_ahead = 90 + 35 * bump(clock, 7.5, 2) + 60 * bump(clock, 20, 2) - 85 * sun * bump(clock, 13, 3.5)
    day_ahead += random.normal(0, 6, 168)
    battery = {
        "power_kw": 800,
        "capacity_kwh": 1600,
        "efficiency": 0.94,
        "wear_eur_per_mwh": 20,
        "soc_init": 0.5,
    }
    cold_store = {"min_kw": 100, "baseline_kw": 450, "max_kw": 700, "ramp_up_minutes": 3, "zone": "north"}
    engine = {"min_kw": 250, "max_kw": 600, "running_cost_eur_per_mwh": 135, "start_up_cost_eur": 20}
    return {
        "instance_id": "example-market-selection",
        "description": "A generated week. No price in it is a real one.",
        "timezone": "Europe/Ljubljana",
        "assets": [
            {"type": "storage", "id": "battery"} | battery,
            {"type": "load", "id": "cold-store"} | cold_store,
            {"type": "generator", "id": "engine", "ramp_up_minutes": 10, "min_run_minutes": 60} | engine,
        ],
        "markets": [
            {"type": "day_ahead", "id": "day-ahead", "prices_eur_per_mwh": series(day_ahead)},
            {"type": "intraday", "id": "intraday", "prices_eur_per_mwh": series(day_ahead + random.normal(0, 9, 168))},
            {
                "type": "fcr",
                "id": "fcr",
                "capacity_prices_eur_per_mw_h": series(16 * blocks[0]),
                "acceptance_chance": 0.8,
            },
            {
                "type": "afrr",
                "id": "afrr-up",
                "capacity_prices_eur_per_mw_h": series(11 * blocks[1]),
                "prices_eur_per_mwh": series(day_ahead + 90),
                "acceptance_chance": 0.7,
                "activation_chance": 0.06,
            },
            {"type": "mfrr", "id": "mfrr-up", "capacity_prices_eur_per_mw_h": 5, "acceptance_chance": 0.6},
            {
                "type": "dso_local",
                "id": "feeder-north",
                "zones": ["north"],
                "capacity_prices_eur_per_mw_h": series(25.0 * (np.abs(clock - 18) < 2)),
            },
            {
                "type": "network_tariff",
                "id": "tariff",
                "prices_eur_per_mwh": series(np.where(np.abs(clock - 13.5) < 8, 18.0, 9.0)),
            },
        ],
    }
