"""A generated summer day of a small community, for examples. Nothing in it is measured."""

from typing import Any

import numpy as np

from commonwatt.profiles import bump, sunshine

_HOURS = (np.arange(96) + 0.5) / 4


def sample_street() -> dict[str, tuple[dict[str, Any], dict[str, Any]]]:
    """By member: its offtake and its injection, as series in kW."""
    random = np.random.default_rng(1)
    sun = sunshine(_HOURS, 13.7, 16)
    evening = bump(_HOURS, 19, 2.5)
    net_kw = {
        "school-roof": -11 * sun,
        "bakery": 1.2 + 4 * (np.abs(_HOURS - 7) < 4),
        "workshop": 0.4 + 5 * (np.abs(_HOURS - 12.5) < 4.5),
        **{
            f"home-{number}": 0.2 + random.uniform(1, 2) * evening + random.exponential(0.2, 96) - peak_kw * sun
            for number, peak_kw in enumerate((4, 0, 0), 1)
        },
    }
    return {name: (_series(power_kw), _series(-power_kw)) for name, power_kw in net_kw.items()}


def _series(power_kw: np.ndarray) -> dict[str, Any]:
    values = np.maximum(power_kw, 0).round(3) + 0.0
    return {"start": "2026-06-15T00:00:00+02:00", "step_minutes": 15, "values": values.tolist()}
