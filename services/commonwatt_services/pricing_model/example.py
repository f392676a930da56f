"""A generated request: a street's summer day, billed at the supply-demand ratio."""

import uuid
from typing import Any

from commonwatt.community.sample_street import sample_street


def example() -> dict[str, Any]:
    return {
        "instance_id": str(uuid.uuid5(uuid.NAMESPACE_OID, "commonwatt pricing example")),
        "description": "A generated example of a street's summer day. Nothing in it is measured.",
        "timezone": "Europe/Brussels",
        "pricing_rule": "Supply-demand ratio",
        "compensation_eur_per_kwh": 0.04,
        "prices": {"offtake_price": 0.3, "injection_price": 0.05},
        "members": [
            {"contract_id": name, "offtake": offtake, "injection": injection}
            for name, (offtake, injection) in sample_street().items()
        ],
    }
