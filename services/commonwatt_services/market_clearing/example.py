"""A generated summer day in a street: roofs, homes, a battery, a generator, a bakery and a car."""

import math
import random
from typing import Any

_HOURS = 24


def example() -> dict[str, Any]:
    draw = random.Random(7)
    return {
        "instance_id": "example-market-clearing",
        "description": "A generated summer day of a street's auction, with every kind of block.",
        "timezone": "Europe/Brussels",
        "orders": [
            *(_roof(f"roof-{number}", draw) for number in range(1, 5)),
            *(_home(f"home-{number}", draw) for number in range(1, 9)),
            *_blocks(),
        ],
        "clearing_price_model": {"offer_weight": 0.5},
        "retail_prices": {"offtake_price": 0.32, "injection_price": 0.04},
    }


def _stamp(hour: int) -> str:
    return f"2026-06-01T{hour:02}:00:00+02:00"


def _step(kwh: float, price: float, min_kwh: float = 0.0) -> dict[str, float]:
    return {"volume_min": min_kwh, "volume_max": round(kwh, 2), "price": round(price, 3)}


def _hourly(member: str, is_offer: bool, curves: dict[int, list[dict[str, float]]]) -> dict[str, Any]:
    orders = [
        {"order_id": f"{member}-{hour:02}h", "timestep": _stamp(hour), "price_volume_curve": curve}
        for hour, curve in curves.items()
    ]
    return {"member_id": member, "is_offer": is_offer, "timestep_orders": orders}


def _roof(member: str, draw: random.Random) -> dict[str, Any]:
    peak_kw, price = draw.uniform(2.5, 5), draw.uniform(0.045, 0.08)
    surplus_kwh = {hour: peak_kw * math.sin(math.pi * (hour - 6) / 14) ** 2 for hour in range(7, 20)}
    curves = {hour: [_step(0.7 * kwh, price), _step(0.3 * kwh, price + 0.08)] for hour, kwh in surplus_kwh.items()}
    return _hourly(member, True, curves)


def _home(member: str, draw: random.Random) -> dict[str, Any]:
    needed_price, optional_price = draw.uniform(0.26, 0.31), draw.uniform(0.09, 0.2)
    curves = {}
    for hour in range(_HOURS):
        kwh = draw.uniform(0.25, 0.5) * (1 + 1.5 * math.exp(-(((hour - 19.5) / 2) ** 2)))
        curves[hour] = [_step(kwh, needed_price), _step(0.6 * kwh, optional_price)]
    return _hourly(member, False, curves)


def _block(name: str, hours: range, kwh: float, price: float, min_part: float = 1.0, **fields: str) -> dict[str, Any]:
    curve = [_step(kwh, price, kwh * min_part)]
    return {"order_id": name, "timesteps": [_stamp(hour) for hour in hours], "price_volume_curve": curve, **fields}


def _blocks() -> list[dict[str, Any]]:
    def order(member: str, is_offer: bool, *blocks: dict[str, Any], **fields: bool) -> dict[str, Any]:
        return {"member_id": member, "is_offer": is_offer, "timestep_orders": [], "block_orders": [*blocks], **fields}

    charge = _block("charge", range(12, 15), 2.5, 0.1, 0.2, relation="loop-buy", linked_order_id="discharge")
    discharge = _block("discharge", range(19, 22), 2.25, 0.16, 0.2, relation="loop-sell", linked_order_id="charge")
    start_up = _block("start-up", range(17, 19), 1.5, 0.29, relation="parent")
    running = _block("running", range(19, 23), 2, 0.17, 0.5, relation="child", linked_order_id="start-up")
    early = _block("bake-early", range(9, 12), 3, 0.24, exclusive_group="ovens")
    late = _block("bake-late", range(14, 17), 3, 0.21, exclusive_group="ovens")
    car = _block("car", range(8, 10), 3.5, 0.22, relation="flexible", block_start=_stamp(8), block_end=_stamp(18))
    return [
        order("battery", False, charge),
        order("battery", True, discharge),
        order("generator", True, start_up, running, is_renewable=False),
        order("farm", True, _block("biogas", range(6), 8, 0.12)),
        order("bakery", False, early, late),
        order("commuter", False, car),
    ]
