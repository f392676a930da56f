"""A generated request: a June day in a street of six, of whom three have PV."""

from typing import Any

import numpy as np

from commonwatt.profiles import sunshine

#: Name, mean load in kW, the hour of its peak, PV in kW, and the supply price.
_STREET = (
    ("bakery", 3.0, 9, 0, 0.27),
    ("school", 1.2, 11, 12, 0.25),
    ("number-3", 0.5, 19, 5, 0.32),
    ("number-5", 0.7, 18, 0, 0.34),
    ("number-7", 0.4, 20, 3, 0.30),
    ("launderette", 2.2, 15, 0, 0.29),
)


def allocation_example() -> dict[str, Any]:
    hours = np.arange(96) / 4
    sun = sunshine(hours, 13.5, 15)
    net_kw = [load * (1 + 0.6 * np.cos((hours - peak) * np.pi / 12)) - pv * sun for _, load, peak, pv, _ in _STREET]

    def series(power_kw: np.ndarray) -> dict[str, Any]:
        values = np.maximum(power_kw, 0).round(3).tolist()
        return {"start": "2026-06-01T00:00:00+02:00", "step_minutes": 15, "values": values}

    def member(name: str, price: float) -> dict[str, Any]:
        contract = {"id": f"contract-{name}", "supplier": {"supply_prices": price, "resale_prices": 0.05}}
        return {"id": name, "meters": [{"id": f"meter-{name}", "contracts": [contract]}]}

    return {
        "instance_id": "example-collective-benefit-allocation",
        "description": "A generated June day in a street of six.",
        "timezone": "Europe/Brussels",
        "method": "shapley",
        "sharing_fee_eur_per_kwh": 0.04,
        "members": [member(name, price) for name, *_, price in _STREET],
        "grid_offtake": [series(each) for each in net_kw],
        "grid_injection": [series(-each) for each in net_kw],
    }
