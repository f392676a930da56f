"""A generated request: a small operator's eight winter days, across the end of a month."""

import uuid
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from commonwatt.contracts.horizon import Horizon
from commonwatt_services.dso_flexibility.ripple.example import generated_load_kw, generated_prices


def example() -> dict[str, Any]:
    start = datetime(2026, 1, 20, tzinfo=(zone := ZoneInfo("Europe/Zurich")))
    horizon = Horizon(int(start.timestamp()), 3600, 16 * 24, zone=zone)
    hours, prices = {"start": start.isoformat(), "step_minutes": 60}, generated_prices(horizon)
    return {
        "instance_id": str(uuid.uuid5(uuid.NAMESPACE_OID, "commonwatt flexibility value example")),
        "description": "A generated example of a small grid operator's eight winter days. Nothing in it is measured.",
        "timezone": zone.key,
        "first_day": "2026-01-28",
        "days": 8,
        "fleet": {"heat_pumps": 160, "boilers": 120},
        "heat_pumps": [0, 80, 160],
        "boilers": [0, 120],
        "weather": {"generated": True, "start": "2025-12-15T00:00", "days": 52},
        "load_kw": hours | {"values": generated_load_kw(horizon, 4000).tolist()},
        "energy_price_eur_per_kwh": hours | {"values": prices.tolist()},
        "peak_price_eur_per_kw": 6,
        "co2_kg_per_kwh": hours | {"values": (1.5 * prices).round(4).tolist()},
    }
