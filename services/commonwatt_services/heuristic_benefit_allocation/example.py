"""A generated request: a street shares a school's roof by keys, at a fixed price."""

import uuid
from typing import Any

from commonwatt.community.sample_street import sample_street

_KEYS = {"bakery": 0.25, "workshop": 0.3, "home-1": 0.15, "home-2": 0.15, "home-3": 0.15}


def example() -> dict[str, Any]:
    return {
        "instance_id": str(uuid.uuid5(uuid.NAMESPACE_OID, "commonwatt keys example")),
        "description": "A generated example of a street's summer day. Nothing in it is measured.",
        "timezone": "Europe/Brussels",
        "method": "multi_round",
        "internal_price_eur_per_kwh": 0.14,
        "sharing_keys": [{"contract_id": name, "share": share} for name, share in _KEYS.items()],
        "community_member_schedules": [
            {"community_member": name, "grid_offtake": offtake, "grid_injection": injection}
            for name, (offtake, injection) in sample_street().items()
        ],
    }
