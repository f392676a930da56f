"""Generated requests: plausible homes on a sunny, cool spring day. Nothing in them is measured."""

import uuid
from typing import Any

import numpy as np

from commonwatt.profiles import bump, sunshine

_DAY, _OFFSET = "2026-04-15", "+02:00"
_HOURS = np.arange(96) / 4 + 0.125


def community_example(homes: int = 20, seed: int = 1) -> dict[str, Any]:
    random = np.random.default_rng(seed)
    return {
        **_heading("community", homes, seed),
        "time_units": {"timestep_minutes": 15, "horizon_hours": 24, "scheduling_time": _at("00:00")},
        "sharing_fee_eur_per_kwh": 0.04,
        "objective": [{"name": "cost_minimisation"}],
        "community_manager": {"id": "manager", "contract": _contract("community", 3.0 * homes + 5)},
        "households": [_home(number, random) for number in range(1, homes + 1)],
    }


def household_example() -> dict[str, Any]:
    return {**_heading("household", 1, 1), "household": _home(1, np.random.default_rng(1))}


def _heading(kind: str, homes: int, seed: int) -> dict[str, Any]:
    return {
        "instance_id": str(uuid.uuid5(uuid.NAMESPACE_OID, f"commonwatt {kind} example {homes} {seed}")),
        "description": f"A generated example of a {kind}'s spring day. Nothing in it is measured.",
        "timezone": "Europe/Brussels",
    }


def _at(clock: str) -> str:
    return f"{_DAY}T{clock}:00{_OFFSET}"


def _series(values: np.ndarray, step_minutes: int = 15) -> dict[str, Any]:
    return {"start": _at("00:00"), "step_minutes": step_minutes, "values": values.round(4).tolist()}


def _contract(name: str, most_kw: float) -> dict[str, Any]:
    hours = np.arange(24) + 0.5
    spot = 0.075 + 0.045 * bump(hours, 8, 1.6) + 0.095 * bump(hours, 19.5, 2) - 0.06 * bump(hours, 13.5, 2.6)
    spot -= 0.015 * bump(hours, 3.5, 2.2)
    return {
        "id": f"contract-{name}",
        "category": "energy_market",
        "max_power_consumed_kw": most_kw,
        "supplier": {"supply_prices": _series(spot + 0.16, 60), "resale_prices": _series(spot, 60)},
    }


def _home(number: int, random: np.random.Generator) -> dict[str, Any]:
    """The first home has every kind of device, and each of the others has most."""
    name = f"{number:02d}"
    load_kw = 0.2 + random.uniform(0.3, 0.9) * bump(_HOURS, random.normal(7.5, 0.5), 1)
    load_kw += random.uniform(0.8, 1.8) * bump(_HOURS, random.normal(19, 0.7), 1.8) + random.exponential(0.12, 96)
    peak_kw = round(random.uniform(3, 8), 1)
    sun = sunshine(_HOURS, random.normal(13.7, 0.3), 13.4, sharpness=1.6) * random.uniform(0.92, 1, 96)
    leave, back = f"{random.integers(7, 9):02d}:00", f"{random.integers(16, 20)}:30"
    start = int(random.integers(72, 80))
    devices = [
        (
            0.75,
            {
                "type": "pv",
                "id": f"pv-{name}",
                "rated_capacity": peak_kw,
                "forecasted_profile": _series(0.72 * peak_kw * sun),
            },
        ),
        (
            0.5,
            {
                "type": "battery_storage",
                "id": f"battery-{name}",
                "storage_capacity": round(random.uniform(5, 13), 1),
                "p_max_kw": 4,
                "charge_efficiency": 0.95,
                "soc_init": 0.4,
                "soc_min": 0.1,
                "max_cycles": 2,
                "wear_eur_per_kwh": 0.02,
            },
        ),
        (
            0.5,
            {
                "type": "electric_vehicle",
                "id": f"car-{name}",
                "storage_capacity": 60,
                "charger": {"id": f"charger-{name}", "c_max": 7.4},
                "can_discharge": False,
                "charge_efficiency": 0.92,
                "soc_init": round(random.uniform(0.4, 0.6), 2),
                "soc_min": 0.2,
                "trips": [
                    {
                        "leave": _at(leave),
                        "return": _at(back),
                        "energy_kwh": round(random.uniform(6, 14), 1),
                        "soc_target": 0.75,
                    }
                ],
            },
        ),
        (
            0.6,
            {
                "type": "hvac",
                "id": f"heat-pump-{name}",
                "p_max_kw": 3,
                "setpoint_temp": 21,
                "min_temp": 19.5,
                "max_temp": 23,
                "indoor_temp": 21,
                "thermal_time_constant_hours": round(random.uniform(30, 50)),
                "efficiency_factor": round(random.uniform(12, 16), 1),
                "discomfort_eur_per_kelvin_hour": 0.03,
                "outdoor_temp": _series(9 - 5 * np.cos((np.arange(24) - 4) / 12 * np.pi), 60),
            },
        ),
        (
            0.6,
            {
                "type": "flexible_load",
                "id": f"laundry-{name}",
                "p_max_kw": 2,
                "baseline_forecast": _series(np.isin(np.arange(96), range(start, start + 6)) * 1.2),
            },
        ),
    ]
    meter = {"id": f"meter-{name}", "contracts": [_contract(name, 13.8)]}
    return {
        "community_members": [{"id": f"member-{name}", "meters": [meter]}],
        "assets": [
            {"type": "non_flexible_load", "id": f"load-{name}", "load": _series(load_kw)},
            *(device for chance, device in devices if random.random() < chance or number == 1),
        ],
    }
