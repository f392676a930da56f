"""A generated request: a winter day's plan for a Slovenian house."""

import uuid
from typing import Any

import numpy as np


def example() -> dict[str, Any]:
    hours = np.arange(14 * 96) / 4 % 24
    habits_kw = 0.25 + 0.9 * np.exp(-((hours - 7.5) ** 2)) + 1.7 * np.exp(-((hours - 18.5) ** 2) / 3)
    load_kw = habits_kw * np.random.default_rng(0).lognormal(0, 0.3, len(hours))
    day = {"start": "2025-12-15T00:00:00+01:00", "step_minutes": 60}
    return {
        "instance_id": str(uuid.uuid5(uuid.NAMESPACE_OID, "commonwatt heat pump tariff example")),
        "description": "A generated example of a house on a winter day. Nothing in it is measured.",
        "timezone": "Europe/Ljubljana",
        "task": "plan",
        "agreed_kw": [3.5, 3.5, 4.0, 4.0, 4.0],
        "excess_so_far_kw": [0.4, 0, 0, 0, 0],
        "supply_eur_per_kwh": day | {"values": [0.1] * 6 + [0.13] * 16 + [0.1] * 2},
        "simple_building": {"heat_loss_kw_per_k": 0.25, "time_constant_hours": 60, "cop": 3},
        "heat_pump": {"max_kw": 3.5},
        "comfort": {"min_c": 20.5, "max_c": 22.5},
        "indoor_c": 21,
        "outdoor_c": day | {"values": (-2 + 3 * np.cos((np.arange(24) - 14) * np.pi / 12)).round(1).tolist()},
        "load_kw": {"start": "2025-12-01T00:00:00+01:00", "step_minutes": 15, "values": load_kw.round(3).tolist()},
    }
