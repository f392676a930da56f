"""A generated request."""

from typing import Any


def example() -> dict[str, Any]:
    return {
        "instance_id": "example-fleet-simulation",
        "description": "A generated fleet in three days of generated winter weather, switched off at the peak hours.",
        "timezone": "Europe/Zurich",
        "fleet": {"heat_pumps": 200, "boilers": 150},
        "weather": {"generated": True, "start": "2026-01-12T00:00:00+01:00", "days": 3},
        "groups": [
            {"id": "heat_pumps", "daily": [{"off_at": "17:00", "on_at": "19:00"}]},
            {"id": "boilers", "daily": [{"off_at": "10:00", "on_at": "13:00"}, {"off_at": "17:00", "on_at": "21:00"}]},
        ],
    }
