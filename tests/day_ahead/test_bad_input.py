"""What is rejected, and what draws a warning."""

import pytest

import commonwatt
from tests.day_ahead.writing import NAME, day, generator, load, renewable, request, series, solved, storage, warned


@pytest.mark.parametrize(
    ("asked", "path", "words"),
    [
        (request([50] * 23, storage()), "prices_eur_per_mwh", "No whole day"),
        (request(50, storage()), "prices_eur_per_mwh", "which days"),
        (request([], storage()), "prices_eur_per_mwh", "empty"),
        (request(series([50] * 5000, 1440), storage()), "prices_eur_per_mwh", "at most"),
        (request(day(), {"type": "flywheel"}), "asset.type", "storage"),
        (request(day(), storage(efficiency=95)), "asset.efficiency", "95"),
        (request(day(), storage(power_mw=-1)), "asset.power_mw", "-1"),
        (request(day(), load(baseline_mw=5)), "asset.baseline_mw", "`max_mw` (4)"),
        (request(day(), generator(baseline_mw=0)), "asset.baseline_mw", "may_stop"),
        (request(day(), generator(baseline_mw=0.5, may_stop=True)), "asset.baseline_mw", "`min_mw` (1)"),
        (request(day(), generator(baseline_mw=0, may_stop=True, min_mw=4)), "asset.min_mw", "`max_mw` (3)"),
        (request(day(), renewable(load_factors=series(day(80, rest=0)))), "asset.load_factors", "divide them by 100"),
        (request(day(), renewable(load_factors=-0.1)), "asset.load_factors", "-0.1"),
        (request(day(), renewable(load_factors=series([0.5] * 12))), "asset.load_factors", "No whole day"),
        (request(day(), storage(), window_hours=1.1), "window_hours", "5 minutes"),
        (request(day(), storage(), window_hours=0.001), "window_hours", "5 minutes"),
        (request(day(), storage(), window_hours=48), "window_hours", "24"),
        (request(day(), storage(), frequency="hourly"), "frequency", "weekly"),
    ],
)
def test_a_fault_is_named(asked, path, words):
    result = commonwatt.solve(NAME, asked)
    assert (result["status"], result["errors"][0]["path"]) == ("rejected", path)
    assert words in result["errors"][0]["message"]


@pytest.mark.parametrize(
    ("prices", "asset", "path", "words"),
    [
        (day(), storage(), "asset", "without losses"),
        (day(0.1, rest=0.05), load(), "prices_eur_per_mwh", "EUR/kWh"),
        (day(), generator(start_up_cost_eur=5), "asset.start_up_cost_eur", "may_stop"),
        (day(), generator(start_up_cost_eur=5, may_stop=True, min_mw=0), "asset.min_mw", "idles"),
        (day() * 2, renewable(load_factors=series([0.5] * 24)), "asset.load_factors", "2026-06-02"),
    ],
)
def test_a_doubt_draws_a_warning(prices, asset, path, words):
    assert words in warned(solved(prices, asset))[path]


def test_a_sound_request_draws_none():
    assert not solved(day(), storage(efficiency=0.9))["warnings"]


@pytest.mark.parametrize("size", [1e-7, 1e-3, 1e5])
@pytest.mark.parametrize("price", [1e-6, 4e3, 1e9])
def test_extreme_sizes_and_prices_are_answered(size, price):
    prices = day(-price, -price, -price / 3, price / 7, rest=price) + day(price, -price, rest=price / 3)
    for asset in (
        storage(power_mw=size, capacity_mwh=size, efficiency=0.9, max_cycles_per_day=1.3),
        storage(power_mw=size, efficiency=0.1, soc_init=0.3),
        load(min_mw=0, baseline_mw=size / 3, max_mw=size),
        generator(min_mw=size / 7, baseline_mw=size / 3, max_mw=size, may_stop=True, start_up_cost_eur=1),
        renewable(capacity_mw=size),
    ):
        assert solved(prices, asset, sampling=True)["total_eur"] >= 0
