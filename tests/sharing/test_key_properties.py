from fractions import Fraction
from itertools import permutations
from typing import get_args

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from commonwatt.community.sharing_keys import Method, SharedEnergy, share_energy
from commonwatt.community.sharing_money import paid_and_earned_cents
from tests.sharing.writing import KEYS, each, hour, member, sharing, solved

METHODS = get_args(Method)
ENERGIES = st.lists(st.just(0) | st.integers(0, 9000).map(lambda wh: wh / 1000), min_size=3, max_size=3)
COMMUNITIES = st.lists(st.tuples(ENERGIES, ENERGIES, st.integers(0, 5)), min_size=1, max_size=6).filter(
    lambda members: any(weight for *_, weight in members)
)


@given(COMMUNITIES, st.sampled_from(METHODS))
def test_nobody_receives_more_than_their_offtake_or_any_of_their_own_injection(community, method):
    offtake, injection, weights = (np.array(column, dtype=float) for column in zip(*community, strict=True))
    shared = share_energy(method, offtake, injection, (weights / weights.sum())[:, None])
    received, given_kwh = shared.received_kwh, shared.given_kwh
    assert ((received >= 0) & (received <= offtake) & (given_kwh >= 0) & (given_kwh <= injection)).all()
    assert received.sum(axis=0) == pytest.approx(given_kwh.sum(axis=0), abs=1e-9)
    assert (received <= given_kwh.sum(axis=0) - given_kwh + 1e-9).all()
    if method in ("multi_round", "pro_rata", "hybrid"):
        spare = injection - given_kwh
        unmet = np.minimum(offtake - received, spare.sum(axis=0) - spare)
        assert (unmet[weights > 0 if method == "multi_round" else slice(None)] < 1e-9).all()


@given(COMMUNITIES, st.sampled_from(METHODS), st.sampled_from(["plain", "energy", "price"]), st.data())
def test_money_sums_exactly_in_any_order(community, method, kind, data):
    total_cents = 0 if kind == "price" else data.draw(st.integers(-(10**7), 10**7))
    settings = {
        "plain": {"total_benefit": total_cents / 100},
        "energy": {"total_benefit": total_cents / 100, "basis": "energy", "producer_share": 0.3},
        "price": {"internal_price_eur_per_kwh": 0.125},
    }[kind]
    members = [member(f"m{number}", offtake, injection) for number, (offtake, injection, _) in enumerate(community)]
    members[0]["joined_at"] = hour(data.draw(st.integers(0, 2)))
    total_weight = sum(weight for *_, weight in community)
    keys = {f"m{number}": weight / total_weight for number, (*_, weight) in enumerate(community)}
    result = solved(KEYS, sharing(members, keys, method=method, **settings))
    assert sum(round(100 * euros) for euros in each(result)) == total_cents
    order = data.draw(st.permutations(range(len(members))))
    shuffled = solved(KEYS, sharing([members[place] for place in order], keys, method=method, **settings))
    assert shuffled["member_benefits"] == [result["member_benefits"][place] for place in order]


def by_exact_pairs(method, needed, left, keys):
    """One step, offer by offer and in fractions, with rounds until nothing moves."""
    everyone = range(len(keys))

    def one_round(weights, relative):
        offers = {}
        for giver, taker in permutations(everyone, 2):
            whole = sum(weights) - weights[giver] if relative else 1
            offers[giver, taker] = left[giver] * weights[taker] / whole if whole else 0
        offered = [sum(offers.get((giver, taker), 0) for giver in everyone) for taker in everyone]
        taken = [min(1, needed[taker] / offered[taker]) if offered[taker] else 0 for taker in everyone]
        for (giver, taker), offer in offers.items():
            needed[taker] -= offer * taken[taker]
            left[giver] -= offer * taken[taker]
        return any(offered)

    if method in ("fixed_keys", "relative_keys", "hybrid"):
        one_round(keys, method == "relative_keys")
    if method in ("multi_round", "pro_rata", "hybrid"):
        weights = keys if method == "multi_round" else list(needed)
        while one_round([weight * (need > 0) for weight, need in zip(weights, needed, strict=True)], True):
            pass
    return needed, left


@given(COMMUNITIES, st.sampled_from(METHODS))
def test_every_method_gives_what_exact_offers_between_pairs_give(community, method):
    offtake, injection, weights = (np.array(column, dtype=float) for column in zip(*community, strict=True))
    shared = share_energy(method, offtake, injection, (weights / weights.sum())[:, None])
    flows = ([Fraction(str(kwh)) for kwh in flow[:, 0]] for flow in (offtake, injection))
    needed, left = by_exact_pairs(method, *flows, [Fraction(int(each), int(weights.sum())) for each in weights])
    assert (offtake - shared.received_kwh)[:, 0] == pytest.approx(np.array(needed, dtype=float), abs=1e-9)
    assert (injection - shared.given_kwh)[:, 0] == pytest.approx(np.array(left, dtype=float), abs=1e-9)


def test_a_long_period_gives_what_its_parts_give():
    offtake, injection = np.random.default_rng(0).exponential(1, (2, 40, 3000))
    keys = np.full((40, 1), 1 / 40)
    whole = share_energy("multi_round", offtake, injection, keys).received_kwh
    parts = zip(np.hsplit(offtake, 5), np.hsplit(injection, 5), strict=True)
    assert np.allclose(whole, np.hstack([share_energy("multi_round", *part, keys).received_kwh for part in parts]))


def test_payments_and_earnings_agree_on_the_edge_of_a_half_cent():
    shared = SharedEnergy(np.array([[0.0], [0.004999501]]), np.array([[0.004999499], [0.0]]))
    paid, earned = paid_and_earned_cents(shared, 1.0, ["a", "b"])
    assert (paid.tolist(), earned.tolist()) == ([0, 1], [1, 0])
