"""A generated request for `oracle-training`."""

from typing import Any

from commonwatt_services.dso_flexibility.oracle.settings import quick_settings


def example() -> dict[str, Any]:
    return {
        "instance_id": "example-oracle-training",
        "description": (
            "A generated fleet in a generated winter, and a rough oracle that trains in seconds. For real use, give a "
            "year of your weather and leave out the training settings."
        ),
        "timezone": "Europe/Zurich",
        "fleet": {"heat_pumps": 120, "boilers": 120},
        "weather": {"generated": True, "start": "2025-01-01T00:00:00+01:00", "days": 50},
        "training": quick_settings(),
    }
