"""A generated request: a street whose neighbours prefer to trade close by. Nothing in it is measured."""

import uuid
from typing import Any

import numpy as np

from commonwatt.profiles import bump, sunshine

_START = "2026-06-15T00:00:00+02:00"
_HOURS = np.arange(24) + 0.5


def p2p_example() -> dict[str, Any]:
    random = np.random.default_rng(1)
    sun = sunshine(_HOURS, 13.7, 16)
    evening, working = bump(_HOURS, 19, 2.5), np.abs(_HOURS - 12.5) < 4.5
    forecasts = {
        "school-roof": (True, 14 * sun),
        "barn-roof": (True, 8 * sun),
        "bakery": (False, 1.5 + 5 * (np.abs(_HOURS - 7) < 4)),
        "workshop": (False, 0.4 + 6 * working),
        **{
            f"home-{number}": (False, 0.3 + random.uniform(1, 2) * evening + random.exponential(0.2, 24))
            for number in range(1, 6)
        },
    }
    # A value per kWh that falls as more is used gives a consumer its b and a. The generator's cost rises likewise.
    peers = [
        {
            "id": name,
            "meters": [_meter(name)],
            "assets": [{"id": f"{name}-profile", "forecasted_profile": _series(forecast_kw)}],
            "flexibility_rate": 0.0 if produces else 0.2,
            "cost_function": {"a": 0, "b": 0} if produces else {"a": round(0.2 / forecast_kw.mean(), 3), "b": 0.5},
            "availability": {"direction": produces},
        }
        for name, (produces, forecast_kw) in forecasts.items()
    ]
    peers.append(
        {
            "id": "biogas",
            "cost_function": {"a": 0.03, "b": 0.14},
            "availability": {"direction": True, "max_availability": 6},
        }
    )
    names, places_km = [peer["id"] for peer in peers], random.uniform(0, 2, len(peers))
    for peer, place_km in zip(peers, places_km, strict=True):
        peer["product_differentiation_parcel"] = {
            "trading_partners": names,
            "trade_coefficient": [0.01],
            "trade_characteristic": [np.abs(places_km - place_km).round(2).tolist()],
        }
    return {
        "instance_id": str(uuid.uuid5(uuid.NAMESPACE_OID, "commonwatt p2p example")),
        "description": "A generated example of a street's summer day. Nothing in it is measured.",
        "timezone": "Europe/Brussels",
        "time_parameters": {"timestep_minutes": 60, "horizon_hours": 24, "scheduling_time": _START},
        "peers": peers,
    }


def _series(values: np.ndarray) -> dict[str, Any]:
    return {"start": _START, "step_minutes": 60, "values": values.round(3).tolist()}


def _meter(name: str) -> dict[str, Any]:
    supplier = {"supply_prices": 0.3, "resale_prices": 0.05}
    return {"id": f"meter-{name}", "contracts": [{"id": f"contract-{name}", "supplier": supplier}]}
