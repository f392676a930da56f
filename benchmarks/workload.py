"""The work that the dispatch benchmark times: a generated, sunny and cool spring day. Nothing in it is measured.

Every home has a load, PV, a battery, an EV and a heat pump. The request is in the verbose U2Demo form, as the platform
sends it: each series is a list of {time, value}, and each member appears in its household and again in `members`.
"""

import math
import uuid
from datetime import UTC, datetime, timedelta
from typing import Any, Literal, get_args

import numpy as np

Variant = Literal["plain", "contracts", "negative"]
VARIANTS: tuple[Variant, ...] = get_args(Variant)
Document = dict[str, Any]

STEPS, STEP_HOURS = 96, 0.25
_START = datetime(2026, 4, 15, tzinfo=UTC)
*_STAMPS, _END = [(_START + timedelta(hours=step * STEP_HOURS)).isoformat() for step in range(STEPS + 1)]
_HOURS = (np.arange(STEPS) + 0.5) * STEP_HOURS
_NETWORK_AND_TAX_EUR_PER_KWH = 0.14


def community_day(homes: int, variant: Variant = "plain", seed: int = 1) -> Document:
    """A `community-dispatch` request in which nothing has to be missed.

    `plain` has one dynamic contract for all. `contracts` gives each member its own fixed, day-and-night or dynamic one.
    `negative` is `plain` with supply and resale prices below zero from 11:00 to 16:00. The variants differ only in
    their prices, and a larger community starts with the homes of a smaller one.
    """
    if variant not in VARIANTS:
        raise ValueError(f"There is no variant {variant!r}. Choose one of {', '.join(VARIANTS)}.")
    if homes < 1:
        raise ValueError(f"A community cannot have {homes} homes. Ask for 1 or more.")
    day_random, home_random, contract_random = np.random.default_rng(seed).spawn(3)
    spot_eur_per_kwh = _spot_eur_per_kwh(day_random, negative=variant == "negative")
    clearness = np.interp(_HOURS, np.arange(25), day_random.uniform(0.75, 1, 25))
    outdoor_celsius = 9 - 5 * np.cos((_HOURS - 4) / 12 * np.pi)

    def member(number: int) -> Document:
        terms = _own_terms(spot_eur_per_kwh, contract_random) if variant == "contracts" else _dynamic(spot_eur_per_kwh)
        meter = {"id": f"meter-{number}", "contracts": [{"id": f"contract-{number}", **terms}]}
        return {"id": f"member-{number}", "meters": [meter]}

    def assets(number: int) -> list[Document]:
        return [
            _load(number, home_random),
            _pv(number, home_random, clearness),
            _battery(number, home_random),
            _electric_vehicle(number, home_random),
            _heat_pump(number, home_random, outdoor_celsius),
        ]

    members = [member(number) for number in range(homes)]
    limit_kw = 4.0 * homes + 5
    return {
        "instance_id": str(uuid.uuid5(uuid.NAMESPACE_OID, f"commonwatt benchmark {homes} {variant} {seed}")),
        "description": f"A generated day ({variant}, seed {seed}) for benchmarks. Nothing in it is measured.",
        "time_units": {"timestep_minutes": 15, "horizon_hours": 24, "scheduling_time": _STAMPS[0]},
        "households": [{"community_members": [each], "assets": assets(number)} for number, each in enumerate(members)],
        "members": members,
        "community_manager": {
            "id": "manager",
            "contract": {
                "id": "contract-manager",
                **_dynamic(spot_eur_per_kwh),
                "max_power_consumed_kw": limit_kw,
                "max_power_injected_kw": limit_kw,
            },
        },
        "objective": [{"name": "cost_minimisation"}],
        "schedules": [],
        "sharing_fee_eur_per_kwh": 0.04,
    }


def _series(values: np.ndarray, key: str = "value") -> list[Document]:
    plain = values.tolist() if values.dtype == bool else values.round(4).tolist()
    return [{"time": stamp, key: value} for stamp, value in zip(_STAMPS, plain, strict=True)]


def _bump(hours: np.ndarray, centre: float, width: float) -> np.ndarray:
    return np.exp(-(((hours - centre) / width) ** 2))


def _spot_eur_per_kwh(random: np.random.Generator, *, negative: bool) -> np.ndarray:
    hours = np.arange(24) + 0.5
    hourly = 0.08 + 0.045 * _bump(hours, 8, 1.6) + 0.095 * _bump(hours, 19.5, 2) - 0.05 * _bump(hours, 13.5, 2.6)
    hourly += random.normal(0, 0.004, 24) - 0.015 * _bump(hours, 3.5, 2.2)
    if negative:
        hourly[10:17] = [-0.03, -0.20, -0.27, -0.32, -0.28, -0.21, -0.04]
    return hourly.repeat(STEPS // 24)


def _terms(category: str, supply_eur_per_kwh: np.ndarray, resale_eur_per_kwh: np.ndarray) -> Document:
    return {
        "category": category,
        "supplier": {
            "supply_prices": {"prices": _series(supply_eur_per_kwh)},
            "resale_prices": {"prices": _series(resale_eur_per_kwh)},
        },
    }


def _dynamic(
    spot_eur_per_kwh: np.ndarray, adder_eur_per_kwh: float = 0.01, discount_eur_per_kwh: float = 0.01
) -> Document:
    supply_eur_per_kwh = spot_eur_per_kwh + _NETWORK_AND_TAX_EUR_PER_KWH + adder_eur_per_kwh
    return _terms("energy_market", supply_eur_per_kwh, spot_eur_per_kwh - discount_eur_per_kwh)


def _own_terms(spot_eur_per_kwh: np.ndarray, random: np.random.Generator) -> Document:
    """Four in ten are dynamic, four fixed, and two have a day and a night rate."""
    kind, adder_eur_per_kwh = random.random(), random.uniform(0, 0.05)
    if kind < 0.4:
        return _dynamic(spot_eur_per_kwh, adder_eur_per_kwh, random.uniform(0, 0.025))
    supply_eur_per_kwh = np.full(STEPS, 0.11 + _NETWORK_AND_TAX_EUR_PER_KWH + adder_eur_per_kwh)
    resale_eur_per_kwh = np.full(STEPS, random.uniform(0.02, 0.07))
    if kind < 0.8:
        return _terms("fixed", supply_eur_per_kwh, resale_eur_per_kwh)
    by_day = (_HOURS > 7) & (_HOURS < 22)
    return _terms("peak_off_peak", supply_eur_per_kwh + np.where(by_day, 0.02, -0.035), resale_eur_per_kwh)


def _load(number: int, random: np.random.Generator) -> Document:
    load_kw = random.uniform(0.1, 0.3) + random.exponential(0.12, STEPS)
    load_kw += random.uniform(0.3, 0.9) * _bump(_HOURS, random.normal(7.5, 0.6), 1)
    load_kw += random.uniform(0.6, 1.8) * _bump(_HOURS, random.normal(19, 0.8), 1.8)
    for start in random.integers(28, 88, 2):
        load_kw[start : start + 3] += random.uniform(0.8, 2)
    return {"type": "non_flexible_load", "id": f"load-{number}", "load": _series(load_kw)}


def _pv(number: int, random: np.random.Generator, clearness: np.ndarray) -> Document:
    peak_kw = round(random.uniform(3, 10), 1)
    sun = np.maximum(np.cos((_HOURS - random.normal(13, 0.5)) / 13.4 * np.pi), 0) ** 1.6
    output_kw = random.uniform(0.65, 0.85) * peak_kw * sun * clearness * random.uniform(0.93, 1, STEPS)
    return {
        "type": "pv",
        "id": f"pv-{number}",
        "rated_capacity": peak_kw,
        "weight_curtailment": 0,
        "forecasted_profile": {
            "forecast_type": "deterministic",
            "forecast_date": _STAMPS[0],
            "forecast_values": [_series(output_kw)],
        },
    }


def _battery(number: int, random: np.random.Generator) -> Document:
    capacity_kwh, soc = round(random.uniform(5, 15), 1), round(random.uniform(0.25, 0.6), 2)
    return {
        "type": "battery_storage",
        "id": f"battery-{number}",
        "storage_capacity": capacity_kwh,
        "p_max_kw": round(capacity_kwh * random.uniform(0.35, 0.6), 1),
        "charge_efficiency": round(random.uniform(0.92, 0.97), 3),
        "soc_init": soc,
        "soc_min": 0.1,
        "soc_max": 1.0,
        "soc_target": soc,
        "t_target": _END,
        "max_cycles": float(random.choice([1, 1.5, 2])),
        "weight_cycling": 0.01,
    }


def _electric_vehicle(number: int, random: np.random.Generator) -> Document:
    leave_hour, return_hour = random.uniform(6.5, 9), random.uniform(15, 19.5)
    return {
        "type": "electric_vehicle",
        "id": f"ev-{number}",
        "storage_capacity": round(random.uniform(40, 80)),
        "p_max_kw": 11,
        "charger": {"id": f"charger-{number}", "c_max": float(random.choice([3.7, 7.4, 11], p=[0.2, 0.5, 0.3]))},
        "charge_efficiency": round(random.uniform(0.9, 0.95), 3),
        "soc_init": round(random.uniform(0.45, 0.65), 2),
        "soc_min": 0.2,
        "soc_max": 1.0,
        "soc_target": round(random.uniform(0.7, 0.85), 2),
        "t_target": _END,
        "max_cycles": 1,
        "weight_cycling": 0.01,
        "weight_comfort": 1,
        "availability_flex": _series((leave_hour > _HOURS) | (return_hour < _HOURS), "availability"),
    }


def _heat_pump(number: int, random: np.random.Generator, outdoor_celsius: np.ndarray) -> Document:
    setpoint_celsius = round(random.uniform(20, 22), 1)
    return {
        "type": "hvac",
        "id": f"heat-pump-{number}",
        "p_max_kw": round(random.uniform(2.5, 4), 1),
        "setpoint_temp": setpoint_celsius,
        "min_temp": round(setpoint_celsius - random.uniform(1, 2), 1),
        "max_temp": round(setpoint_celsius + random.uniform(1.5, 2.5), 1),
        "indoor_temp": round(setpoint_celsius + random.uniform(-0.8, 0.5), 1),
        "thermal_inertia": round(math.exp(-STEP_HOURS / random.uniform(25, 60)), 5),
        "efficiency_factor": round(random.uniform(10, 18), 1),
        "weight_comfort": 1,
        "outdoor_temp": _series(outdoor_celsius),
    }
