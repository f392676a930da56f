"""Every kind of asset against an independent MILP, and what must hold whatever the prices."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from commonwatt_services.market_selection.day_ahead.arbitrage import search
from tests.day_ahead.independent import best_eur
from tests.day_ahead.writing import day, generator, load, renewable, series, solved, storage

pick = st.sampled_from
STORAGES = st.builds(
    storage,
    power_mw=pick([0.3, 1, 5]),
    capacity_mwh=pick([1, 2.7, 100]),
    efficiency=pick([0.7, 0.95, 1]),
    wear_eur_per_mwh=pick([0, 4]),
    offtake_fee_eur_per_mwh=pick([0, 3]),
    max_cycles_per_day=pick([None, 0.6, 2.5]),
    soc_init=pick([0, 0.35, 1]),
)
LOADS = st.builds(load, min_mw=pick([0, 1.3, 2]), max_mw=pick([2, 2.5, 9]))
GENERATORS = st.builds(
    generator, min_mw=pick([0, 1.5]), start_up_cost_eur=pick([0, 40, 400]), may_stop=st.booleans()
) | st.builds(
    generator, min_mw=pick([0, 1.5]), baseline_mw=st.just(0), start_up_cost_eur=pick([0, 90]), may_stop=st.just(True)
)
RENEWABLES = st.builds(renewable, subsidy_eur_per_mwh=pick([0, 25]))
SEEDS = st.integers(0, 10_000)


def prices_of(seed):
    """In tens for every second seed, which makes ties."""
    random = np.random.default_rng(seed)
    return (random.uniform(-20, 80) + random.normal(0, 50, 24)).round(2 if seed % 2 else -1).tolist()


@pytest.mark.parametrize("assets", [STORAGES, LOADS, GENERATORS, RENEWABLES], ids=["storage", "load", "gen", "sun"])
@settings(max_examples=15, deadline=None, derandomize=True)
@given(data=st.data(), seed=SEEDS, window_hours=pick([None, None, 1, 5, 17]))
def test_the_value_is_that_of_an_independent_milp(assets, data, seed, window_hours):
    asset, prices, factors = data.draw(assets), prices_of(seed), np.random.default_rng(seed).random(24).tolist()
    if asset["type"] == "renewable":
        asset["load_factors"] = series(factors)
    value_eur = solved(prices, asset, window_hours=window_hours)["total_eur"]
    assert value_eur == pytest.approx(best_eur(prices, 1, asset, window_hours, factors), abs=1e-4)


@pytest.mark.parametrize(("cycles", "needs_milp"), [(None, False), (0.5, False), (2.9, True)])
def test_negative_quarter_hours_reach_the_optimum_by_each_method(cycles, needs_milp, monkeypatch):
    calls, branch = [], search.branch
    monkeypatch.setattr(search, "branch", lambda *given: calls.append(given) or branch(*given))
    prices = [20.0] * 40 + [-80.0 - 3 * (7 * step % 11) for step in range(12)] + [20.0] * 44
    asset = storage(capacity_mwh=0.5, efficiency=0.85, max_cycles_per_day=cycles)
    value_eur = solved(series(prices, 15), asset)["total_eur"]
    assert (value_eur, bool(calls)) == (pytest.approx(best_eur(prices, 0.25, asset), abs=1e-4), needs_milp)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(STORAGES | LOADS | GENERATORS, SEEDS, st.integers(1, 23))
def test_a_longer_window_never_earns_less(asset, seed, hours):
    short, long = (solved(prices_of(seed), asset, window_hours=each)["total_eur"] for each in (hours, hours + 1))
    assert 0 <= short <= long + 1e-5


@settings(max_examples=20, deadline=None, derandomize=True)
@given(STORAGES, SEEDS, pick([1e-3, 1e3]))
def test_the_value_goes_with_the_size(asset, seed, factor):
    scaled = asset | {name: asset[name] * factor for name in ("power_mw", "capacity_mwh")}
    value_eur = solved(prices_of(seed), asset)["total_eur"]
    assert solved(prices_of(seed), scaled)["total_eur"] == pytest.approx(factor * value_eur, rel=1e-7, abs=1e-6)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(STORAGES, SEEDS, pick([None, 6]))
def test_days_solved_together_are_worth_what_each_is_alone(asset, seed, window_hours):
    days = [prices_of(seed), day(), prices_of(seed + 1), prices_of(seed)]
    together = solved([price for own in days for price in own], asset, window_hours=window_hours)["days"]
    alone = [solved(own, asset, window_hours=window_hours)["total_eur"] for own in days]
    assert [own["value_eur"] for own in together] == pytest.approx(alone, abs=1e-4)
