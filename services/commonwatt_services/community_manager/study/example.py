"""Three generated days of a small street."""

from typing import Any

import numpy as np

from commonwatt.profiles import bump, sunshine

_DAYS, _START = 3, "2026-05-30T00:00:00+02:00"
_HOURS = np.arange(24 * _DAYS) % 24 + 0.5


def example() -> dict[str, Any]:
    random = np.random.default_rng(7)
    sun = sunshine(_HOURS, 13.5, 15) * np.repeat([0.8, 0.35, 0.7], 24)
    spot = 0.09 + 0.05 * bump(_HOURS, 8, 2) + 0.09 * bump(_HOURS, 20, 2) - 0.07 * sun
    dynamic = {"supplier": {"supply_prices": _series(spot + 0.17), "resale_prices": _series(spot - 0.01)}}
    fixed = {"supplier": {"supply_prices": 0.31, "resale_prices": 0.04}}

    def home(evening_kw: float) -> dict[str, Any]:
        return _series(
            (0.25 + 0.5 * bump(_HOURS, 7.5, 1.2) + evening_kw * bump(_HOURS, 19, 2.2))
            * random.uniform(0.8, 1.2, len(sun))
        )

    battery = {
        "type": "battery_storage",
        "storage_capacity": 8,
        "p_max_kw": 4,
        "charge_efficiency": 0.95,
        "soc_init": 0.2,
    }
    trips = [
        {"leave": f"2026-{day}T08:00:00+02:00", "return": f"2026-{day}T13:00:00+02:00", "energy_kwh": 9}
        for day in ("05-30", "05-31", "06-01")
    ]
    car = {"type": "electric_vehicle", "id": "car", "storage_capacity": 50, "p_max_kw": 7.4, "can_discharge": False}
    car |= {"soc_init": 0.4, "soc_min": 0.2, "trips": trips}
    tank = {"type": "water_heater", "id": "tank", "storage_capacity": 9, "p_max_kw": 2, "soc_init": 0.5}
    tank["draw_kw"] = _series(1.2 * bump(_HOURS, 7, 1) + bump(_HOURS, 21, 1.2))
    return {
        "instance_id": "example-community-study",
        "description": "A generated street. Nothing in it is measured.",
        "timezone": "Europe/Brussels",
        "sharing_fee_eur_per_kwh": 0.04,
        "members": [
            {
                "id": "Number 1",
                "contract": dynamic,
                "load": home(1.1),
                "pv": _series(7 * sun),
                "devices": [battery | {"id": "battery"}],
            },
            {"id": "Number 3", "contract": fixed, "load": home(0.8), "pv": _series(6 * sun)},
            {"id": "Number 5", "contract": dynamic, "load": home(1.4), "devices": [car]},
            {
                "id": "Number 7",
                "contract": fixed,
                "load": home(0.6),
                "devices": [tank],
                "preferences": {"Number 3": 0.01},
            },
            {"id": "Shop", "contract": fixed, "load": _series(0.6 + 2 * bump(_HOURS, 13, 4))},
        ],
        "variants": [
            {
                "name": "A shared battery of 20 kWh",
                "shared_devices": [battery | {"id": "shared", "storage_capacity": 20}],
            },
            {"name": "Half as much PV again", "pv_factor": 1.5},
        ],
    }


def _series(values: np.ndarray) -> dict[str, Any]:
    return {"start": _START, "step_minutes": 60, "values": values.round(4).tolist()}
