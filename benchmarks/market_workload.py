"""The work that the markets benchmark times: an order book and a day of peers. Nothing in either is measured.

Both requests are in the verbose U2Demo form, as the platform sends them, and cover one sunny day in quarter-hours.
"""

import uuid
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import cycle
from typing import Any

import numpy as np

Document = dict[str, Any]

PERIODS, CURVE_STEPS = 96, 5
_START = datetime(2026, 4, 15, tzinfo=UTC)
_EDGES = [(_START + timedelta(minutes=15 * edge)).isoformat() for edge in range(PERIODS + 1)]
_STAMPS = _EDGES[:-1]
_HOURS = (np.arange(PERIODS) + 0.5) / 4
_SUN = np.maximum(np.sin((_HOURS - 6) / 14 * np.pi), 0)
_EVENING = np.exp(-(((_HOURS - 19) / 2.5) ** 2))
_USUAL_EUR_PER_KWH = 0.2 - 0.1 * _SUN + 0.06 * _EVENING


def order_book(members: int, blocks: int = 0, seed: int = 1) -> Document:
    """A `market-clearing` request in which every member offers or bids a curve of five steps in every period.

    The curves cross in every period, and prices have four decimals, so some are tied. Blocks come on top of the same
    curves. Each is priced near the clearing prices and is several percent of a period's trade, so it moves them.
    """
    curve_random, block_random = np.random.default_rng(seed).spawn(2)
    orders = [order for number in range(members) for order in _curves(f"member-{number}", curve_random)]
    return {
        **_heading(f"order book {members} {blocks}", seed),
        "orders": [*orders, *_blocks(blocks, members, block_random)],
    }


def peer_day(peers: int, seed: int = 1) -> Document:
    """A `p2p-dispatch` request in which every peer lists all others, and minds their distance and their emissions.

    Two peers in five produce: one from the sun and one from fuel. Consumers have a least demand, which fuel can meet.
    """
    if peers < 2:
        raise ValueError(f"{peers} peers cannot trade. Ask for 2 or more.")
    random = np.random.default_rng(seed)
    names = [f"peer-{number}" for number in range(peers)]
    kinds = [kind for kind, _ in zip(cycle(("fuel", "demand", "sun", "demand", "demand")), names, strict=False)]
    places_km = random.uniform(0, 3, (peers, 2))
    emissions_kg_per_kwh = [round(random.uniform(0.2, 0.6), 3) if kind == "fuel" else 0.0 for kind in kinds]

    def peer(number: int) -> Document:
        others = [other for other in range(peers) if other != number]
        partners = [names[other] for other in others]
        distances_km = np.linalg.norm(places_km[others] - places_km[number], axis=1).round(3).tolist()
        return {
            "id": names[number],
            "meters": [],
            "assets": [],
            "trading_partners": partners,
            "flexibility_rate": 0.2,
            "product_differentiation_parcel": {
                "trading_partners": partners,
                "trade_coefficient": random.uniform(0, (0.01, 0.05)).round(4).tolist(),
                "trade_characteristic": [distances_km, [emissions_kg_per_kwh[other] for other in others]],
            },
            **_cost_and_availability(kinds[number], random),
        }

    return {
        **_heading(f"day of {peers} peers", seed),
        "time_parameters": {"timestep_minutes": 15, "horizon_hours": 24, "scheduling_time": _STAMPS[0]},
        "peers": [peer(number) for number in range(peers)],
    }


def _heading(work: str, seed: int) -> Document:
    return {
        "instance_id": str(uuid.uuid5(uuid.NAMESPACE_OID, f"commonwatt benchmark {work} {seed}")),
        "description": f"Generated for benchmarks (seed {seed}). Nothing in it is measured.",
    }


def _curves(member_id: str, random: np.random.Generator) -> Iterator[Document]:
    offers = random.random(PERIODS) < 0.3 + 0.35 * _SUN
    volumes_kwh = random.uniform(0.01, 0.2, (PERIODS, CURVE_STEPS)) * random.lognormal(0, 0.4)
    prices = np.sort(_USUAL_EUR_PER_KWH[:, None] + random.normal(0, 0.05, (PERIODS, CURVE_STEPS)))
    prices = np.where(offers[:, None], prices, prices[:, ::-1])
    volumes_kwh, prices = volumes_kwh.round(3).tolist(), prices.round(4).tolist()
    for is_offer in (True, False):
        curves = [
            {
                "order_id": f"{member_id}-{period}",
                "timestep": _STAMPS[period],
                "price_volume_curve": [
                    {"volume_min": 0, "volume_max": volume_kwh, "price": price}
                    for volume_kwh, price in zip(volumes_kwh[period], prices[period], strict=True)
                ],
            }
            for period in np.flatnonzero(offers == is_offer).tolist()
        ]
        yield {"member_id": member_id, "is_offer": is_offer, "timestep_orders": curves}


def _blocks(count: int, members: int, random: np.random.Generator) -> list[Document]:
    """Exactly `count`, in families of each kind in turn."""
    orders: list[Document] = []

    def add(owner: str, is_offer: bool, first: int, length: int, least_ratio: float = 1, **fields: Any) -> None:
        volume_kwh = round(members * random.uniform(0.001, 0.008), 3)
        price = round(float(_USUAL_EUR_PER_KWH[first : first + length].mean()) + random.normal(0, 0.015), 4)
        step = {"volume_min": round(least_ratio * volume_kwh, 3), "volume_max": volume_kwh, "price": price}
        block = {
            "order_id": f"block-{len(orders)}",
            "timesteps": _STAMPS[first : first + length],
            "price_volume_curve": [step],
            **fields,
        }
        orders.append({"member_id": owner, "is_offer": is_offer, "timestep_orders": [], "block_orders": [block]})

    sizes = {"plain": 1, "child": 2, "loop": 2, "flexible": 1, "exclusive": 3, "extended": 4, "divisible": 1}
    kinds = cycle(sizes)
    while len(orders) < count:
        kind, head, second = next(kinds), f"block-{len(orders)}", f"block-{len(orders) + 1}"
        owner, is_offer = f"member-{random.integers(members)}", bool(random.random() < 0.5)
        length = int(random.integers(4, 17))
        first, *others = random.integers(0, PERIODS - length + 1, 4).tolist()
        match kind if len(orders) + sizes[kind] <= count else "plain":
            case "plain":
                add(owner, is_offer, first, length)
            case "divisible":
                add(owner, is_offer, first, length, least_ratio=0.4)
            case "child":
                add(owner, is_offer, first, length, relation="parent")
                add(owner, is_offer, others[0], length, relation="child", linked_order_id=head)
            case "extended":
                add(owner, is_offer, first, length, relation="extended-parent")
                for start, parent in zip(others, (head, head, second), strict=True):
                    add(owner, is_offer, start, length, relation="extended-child", linked_order_id=parent)
            case "loop":
                noon, evening = int(random.integers(36, 52)), int(random.integers(68, 80))
                add(owner, False, noon, length, relation="loop-buy", linked_order_id=second)
                add(owner, True, evening, length, relation="loop-sell", linked_order_id=head)
            case "flexible":
                end = _EDGES[min(first + length + 16, PERIODS)]
                add(owner, is_offer, first, length, relation="flexible", block_start=_EDGES[first], block_end=end)
            case "exclusive":
                for start in others:
                    add(owner, is_offer, start, length, exclusive_group=f"group-of-{head}")
    return orders


def _cost_and_availability(kind: str, random: np.random.Generator) -> Document:
    if kind == "fuel":
        a, b = random.uniform(0.01, 0.04), random.uniform(0.1, 0.2)
        least_kw, most_kw = np.zeros(PERIODS), random.uniform(8, 12) * random.uniform(0.9, 1, PERIODS)
    elif kind == "sun":
        a, b = random.uniform(0.002, 0.01), random.uniform(0.02, 0.06)
        least_kw, most_kw = np.zeros(PERIODS), random.uniform(4, 12) * _SUN * random.uniform(0.7, 1, PERIODS)
    else:
        a, b = random.uniform(0.03, 0.1), random.uniform(0.25, 0.45)
        usual_kw = random.uniform(0.6, 1.4) * (1 + _EVENING) * random.uniform(0.6, 1.4, PERIODS)
        least_kw, most_kw = 0.4 * usual_kw, 1.8 * usual_kw
    return {
        "cost_function": {"a": round(a, 4), "b": round(b, 4), "c": 0},
        "availability": {
            "min_availability": _series(least_kw),
            "max_availability": _series(most_kw),
            "direction": kind != "demand",
        },
    }


def _series(values: np.ndarray) -> list[Document]:
    return [{"time": stamp, "value": value} for stamp, value in zip(_STAMPS, values.round(3).tolist(), strict=True)]
