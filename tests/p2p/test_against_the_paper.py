"""Random markets, against the paper's own formulation and against each peer's own best answer to its prices."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import commonwatt
from tests.p2p.peers import hourly, peer, request, supplied, values

seeds = st.integers(0, 10**6)


def random_peers(seed, *, needs=False):
    """Few distinct numbers, so that ties and ranges are common. Without `needs` nothing has to be missed."""
    random = np.random.default_rng(seed)
    names = [f"p{number}" for number in range(random.integers(2, 7))]

    def pick(*options):
        return options[random.integers(len(options))]

    peers = []
    for name in names:
        produces, has_supplier, most = pick(True, False), pick(True, False), pick(0, 1, 2, 2, 4)
        partners = [other for other in names if other != name and random.random() < 0.85]
        parcel = {"trade_coefficient": [0.01], "trade_characteristic": [[pick(0, 0, 2, 5, -1) for _ in partners]]}
        least = pick(0, most / 2, most) if has_supplier or needs else 0
        each = peer(name, produces, least, most, a=pick(0, 0, 0.05), b=pick(0, 0.1, 0.2) + 0.15 * (not produces))
        each.update(trading_partners=partners, product_differentiation_parcel=parcel)
        peers.append(each | ({"meters": supplied(name, pick(0.25, 0.3), pick(0.05, 0.1))} if has_supplier else {}))
    return peers


def least_cost(peers):
    """One signed variable per peer and partner, one per supplier, and a row "sold equals bought" per pair."""
    by_id = {each["id"]: each for each in peers}
    ends = [
        (one["id"], other)
        for one in peers
        for other in one["trading_partners"]
        if one["id"] in by_id[other]["trading_partners"]
    ]
    ends += [(each["id"], None) for each in peers if "meters" in each]
    if not ends:
        return 0.0
    sign = np.array([1 if by_id[name]["availability"]["direction"] else -1 for name, _ in ends])
    owner = np.array([[name == each["id"] for name, _ in ends] for each in peers], dtype=float)

    def per_kw(name, other, side):
        own = by_id[name]
        if other is None:
            return -own["meters"][0]["contracts"][0]["supplier"]["resale_prices" if side > 0 else "supply_prices"]
        return (
            side
            * 0.01
            * own["product_differentiation_parcel"]["trade_characteristic"][0][own["trading_partners"].index(other)]
        )

    linear = np.array([per_kw(*end, side) for end, side in zip(ends, sign, strict=True)])
    a, b = (np.array([each["cost_function"][name] for each in peers]) for name in "ab")
    least, most = (
        np.array([each["availability"][name] for each in peers]) for name in ("min_availability", "max_availability")
    )
    magnitude = owner * sign
    pairs = np.array(
        [[end in ((one, other), (other, one)) for end in ends] for one, other in ends if other and one < other],
        dtype=float,
    )
    rows = [{"type": "ineq", "fun": lambda x: np.append(magnitude @ x - least, most - magnitude @ x)}]
    rows += [{"type": "eq", "fun": lambda x: pairs @ x}] if len(pairs) else []
    found = minimize(
        lambda x: a @ (owner @ x) ** 2 / 2 + b @ (owner @ x) + linear @ x,
        np.zeros(len(ends)),
        jac=lambda x: (a * (owner @ x) + b) @ owner + linear,
        bounds=[(0, 9) if side > 0 else (-9, 0) for side in sign],
        constraints=rows,
        method="SLSQP",
        options={"ftol": 1e-12, "maxiter": 500},
    )
    return found.fun


@settings(max_examples=150)
@given(seeds)
def test_the_cost_is_that_of_the_papers_model(seed):
    peers = random_peers(seed)
    result = commonwatt.solve("p2p-dispatch", request(*peers))
    assert result["status"] == "ok", result["errors"]
    assert result["objective_values"]["total_cost"] == pytest.approx(least_cost(peers), abs=1e-5)


@settings(max_examples=100)
@given(seeds)
def test_the_order_of_the_peers_changes_no_trade_and_no_price(seed):
    peers = random_peers(seed, needs=True)
    one, other = (commonwatt.solve("p2p-dispatch", request(*order)) for order in (peers, peers[::-1]))
    assert one["status"] == other["status"] != "failed", one["errors"]

    def trades(result):
        large = [each for each in result["trades"] if each["volume"] > 1e-4]
        return {
            (each["seller_id"], each["buyer_id"], name): each[name] for each in large for name in ("volume", "price")
        }

    assert trades(one) == pytest.approx(trades(other), abs=1e-4)


@settings(max_examples=30)
@given(seeds)
def test_a_step_is_the_same_alone_and_in_a_horizon(seed):
    peers = random_peers(seed, needs=True)
    alone = commonwatt.solve("p2p-dispatch", request(*peers))
    for each in peers:
        bounds = each["availability"]
        bounds.update(
            {name: hourly([3 * bounds[name], bounds[name]]) for name in ("min_availability", "max_availability")}
        )
    both = commonwatt.solve("p2p-dispatch", request(*peers, hours=2))
    later = [row for row in both["electricity_prices"] if "T01" in row["time"]]
    assert values(later) == pytest.approx(values(alone["electricity_prices"]), abs=1e-5)
