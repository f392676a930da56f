"""Small communities, as requests and as arrays."""

import numpy as np

import commonwatt
from commonwatt.community.games.sharing import Accounts

NAME = "collective-benefit-allocation"


def hourly(values):
    return {"start": "2026-06-01T00:00:00Z", "step_minutes": 60, "values": [float(value) for value in values]}


def street(net_kw, supply=0.3, resale=0.1, **fields):
    net_kw = np.array(net_kw, dtype=float)
    prices = zip(np.broadcast_to(supply, len(net_kw)), np.broadcast_to(resale, len(net_kw)), strict=True)
    contracts = [
        {"id": f"c{at}", "supplier": {"supply_prices": float(buy), "resale_prices": float(sell)}}
        for at, (buy, sell) in enumerate(prices)
    ]
    return {
        "instance_id": "street",
        "members": [
            {"id": f"m{at}", "meters": [{"id": f"meter{at}", "contracts": [each]}]} for at, each in enumerate(contracts)
        ],
        "grid_offtake": [hourly(np.maximum(row, 0)) for row in net_kw],
        "grid_injection": [hourly(np.maximum(-row, 0)) for row in net_kw],
        "sharing_fee_eur_per_kwh": 0,
    } | fields


def trio(**fields):
    """v(01) = v(02) = 120, and v(012) = 200."""
    return street([[-1000, 0], [600, 0], [600, 0]], **fields)


def preferring(constraint, *coefficients):
    preferences = [{"id": f"m{at}", "sharing_coefficient": each} for at, each in enumerate(coefficients)]
    return {"behavioural_constraint": f"{constraint} constraint", "member_preferences": preferences}


def solved(request, status="ok"):
    result = commonwatt.solve(NAME, request)
    assert result["status"] == status, (result["errors"], result["warnings"])
    return result


def benefits(result):
    return [row["benefit_eur"] for row in result["benefit_allocations"]]


def random_accounts(seed, size, steps=6):
    random = np.random.default_rng(seed)
    offtake, injection = random.integers(0, 4, (2, size, steps)) * (random.random((2, size, steps)) < 0.6)
    worth, resale = random.choice([0.05, 0.2, 0.3], (size, steps)), random.choice([-0.1, 0.05, 0.25], (size, steps))
    return Accounts(np.arange(size), offtake, injection, worth, resale)
