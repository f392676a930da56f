"""A generated request: a small operator's winter day."""

import uuid
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from commonwatt.contracts.horizon import Horizon
from commonwatt.profiles import bump


def _bumps(horizon: Horizon, *bumps: tuple[float, float, float]) -> np.ndarray:
    """Each has its hour on the local clock, its width in hours and its height."""
    hours = np.array([at.hour + at.minute / 60 for at in map(horizon.clock_at, range(horizon.steps))])
    return np.sum([height * bump(hours, hour, width) for hour, width, height in bumps], axis=0)


def generated_load_kw(horizon: Horizon, mean_kw: float) -> np.ndarray:
    """Every day alike, with its peak in the evening."""
    return (mean_kw * (0.79 + _bumps(horizon, (7.75, 1.6, 0.3), (12, 3.5, 0.36), (18.25, 1.9, 0.58)))).round(1)


def generated_prices(horizon: Horizon) -> np.ndarray:
    """In EUR per kWh. Every day alike, dear in the morning and in the evening."""
    return (0.09 + _bumps(horizon, (8, 1.7, 0.07), (13.5, 2.5, -0.015), (18.5, 2.2, 0.1))).round(4)


def example() -> dict[str, Any]:
    midnight = datetime(2026, 1, 15, tzinfo=(zone := ZoneInfo("Europe/Zurich")))
    day = Horizon(int(midnight.timestamp()), 900, 96, zone=zone)
    steps = {"start": midnight.isoformat(), "step_minutes": 15}
    return {
        "instance_id": str(uuid.uuid5(uuid.NAMESPACE_OID, "commonwatt ripple control example")),
        "description": "A generated example of a small grid operator's winter day. Nothing in it is measured.",
        "timezone": zone.key,
        "day": "2026-01-15",
        "fleet": {"heat_pumps": 160, "boilers": 120},
        "weather": {"generated": True, "start": "2025-12-01T00:00", "days": 46},
        "load_forecast_kw": steps | {"values": generated_load_kw(day, 2400).tolist()},
        "energy_price_eur_per_kwh": steps | {"values": generated_prices(day).tolist()},
        "peak_price_eur_per_kw": 6,
        "month_peak_kw": 3100,
    }
