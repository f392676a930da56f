"""Values worked out by hand, from profiles."""

import numpy as np
import pytest

from commonwatt_services.market_selection.fleet import draws
from tests.fleet.writing import day, fleet, series, solved, warned

PRICES = day(100, h12=10, h13=20, h3=30, h19=200)
AFRR = {"strategies": ["day_ahead_afrr"], "imbalance_prices_eur_per_mwh": 150}


def test_a_day_s_energy_goes_to_its_cheapest_hours_in_the_order_of_the_request():
    result = solved(
        fleet(PRICES, day(0, h18=10, h19=10), shares=[1, 0.5], strategies=["day_ahead_limited", "day_ahead"])
    )
    assert result["original_cost_eur"] == pytest.approx(3)
    assert [(row["strategy"], row["share"], row["cost_eur"]) for row in result["results"]] == [
        (strategy, share, pytest.approx(cost_eur))
        for strategy in ("day_ahead_limited", "day_ahead")
        for share, cost_eur in ((1, 0.3), (0.5, 0.8))
    ]
    row = result["results"][0]
    assert (row["saving_eur"], row["relative_saving"], row["yearly_saving_eur"]) == pytest.approx((2.7, 0.9, 985.5))
    assert row["mean_day_kw"] == day(0, h12=10, h13=10)
    assert (row["previous_day"], row["draws"], result["warnings"]) == (None, None, [])


def test_limited_hours_prefer_a_large_step_to_a_cheap_one():
    """One hour by day and none by night: 8 kWh are 1/4 of 2 kWh at 10 EUR/MWh and 3/4 of 10 kWh at 20."""
    limits = {"strategies": ["day_ahead_limited"], "day_full_power_hours": 1, "night_full_power_hours": 0}
    (row,) = solved(fleet(PRICES, day(0, h19=8), day(10, h12=2), **limits))["results"]
    assert row["schedule_kwh"]["values"] == pytest.approx(day(0, h12=0.5, h13=7.5))
    assert row["cost_eur"] == pytest.approx(0.155)


@pytest.mark.parametrize("strategy", ["day_ahead", "day_ahead_limited"])
def test_negative_prices_draw_no_more_than_the_day_s_energy(strategy):
    result = solved(fleet(day(-10, h12=-50), day(0, h19=10), strategies=[strategy]))
    assert (result["results"][0]["cost_eur"], result["results"][0]["relative_saving"]) == (pytest.approx(-0.5), None)


@pytest.mark.parametrize(("price_steps", "energy_steps"), [(4, 1), (1, 4), (4, 4)])
def test_energies_are_split_and_never_averaged(price_steps, energy_steps):
    prices = series(np.repeat(PRICES, price_steps), 60 / price_steps)
    taken, room = (
        series(np.repeat(each, energy_steps) / energy_steps, 60 / energy_steps)
        for each in (day(0, h18=10, h19=10), day(10))
    )
    result = solved(fleet(prices, taken, room, strategies=["day_ahead", "day_ahead_limited"]))
    assert [result["energy_kwh"], result["original_cost_eur"]] == pytest.approx([20, 3])
    assert [row["cost_eur"] for row in result["results"]] == pytest.approx([0.3, 0.3])
    assert max(result["available_mean_day_kw"]) == pytest.approx(10)


def test_undelivered_energy_is_named_and_charged_at_the_day_s_highest_price():
    result = solved(fleet(day(100, h19=200) * 2, day(1) + day(5), shares=[0.1]))
    (row,) = result["results"]
    assert row["undelivered_days"] == [{"date": "2026-06-02", "energy_kwh": 96}]
    assert (row["undelivered_cost_eur"], row["cost_eur"]) == pytest.approx((19.2, 2.5 + 2.5 + 19.2))
    assert row["saving_eur"] < 0
    assert "96 kWh on 1 day: 2026-06-02" in warned(result)


def test_the_previous_day_s_plan_is_paid_at_the_day_s_own_prices():
    (row,) = solved(fleet(PRICES + day(100, h12=80, h2=5, h19=200), day(0, h19=10) * 2))["results"]
    before = row["previous_day"]
    assert (before["value_eur"], before["known_prices_eur"], before["days"]) == pytest.approx((1.2, 1.95, 1))


@pytest.mark.parametrize(("chance", "cost_eur"), [(0, 1.8), (0.5, 1.08), (1, 0.36)])
def test_afrr_pays_night_energy_at_a_fifth_of_the_price_or_at_the_imbalance_price(chance, cost_eur):
    (row,) = solved(fleet(PRICES, day(1.25), activation_probability=chance, **AFRR))["results"]
    assert row["cost_eur"] == pytest.approx(cost_eur)
    assert row["draws"]["mean_cost_eur"] == pytest.approx(cost_eur, abs=0.03)
    lowest, highest = (0.36, 1.8) if chance == 0.5 else (cost_eur, cost_eur)
    assert [row["draws"]["cost_percentiles_eur"][name] for name in ("p5", "p95")] == pytest.approx([lowest, highest])
    assert row["draws"]["saving_percentiles_eur"]["p5"] == pytest.approx(2.825 - highest)


@pytest.mark.parametrize(("minutes", "blocks"), [(60, 120), (15, 480), (720, 30)])
def test_the_draws_spread_as_a_binomial_does(minutes, blocks):
    """Each night takes 40 kWh in its first four hours, and activation changes their price by 146 EUR/MWh."""
    prices = series(np.repeat(day(100, h18=20, h19=20, h20=20, h21=20) * 30, 4), 15)
    request = fleet(
        prices, day(40 / 24) * 30, day(10) * 30, activation_minutes=minutes, percentiles=[2.275, 97.725], **AFRR
    )
    low, high = solved(request)["results"][0]["draws"]["cost_percentiles_eur"].values()
    assert (high - low) / 4 == pytest.approx(1200 * 0.146 / 2 / blocks**0.5, rel=0.1)


def test_draws_depend_on_the_seed_but_not_on_chunks_or_other_shares(monkeypatch):
    request = fleet(list(np.random.default_rng(0).uniform(0, 200, 120)), 3, draws=501, **AFRR)

    def drawn(**fields):
        return solved(request | fields)["results"][-1]["draws"]

    first = drawn()
    assert drawn(seed=1) != first == drawn(shares=[0.5, 1])
    monkeypatch.setattr(draws, "CHUNK_CELLS", 400)
    assert drawn() == first


@pytest.mark.parametrize(("start", "hours"), [("2026-03-28T06:00:00+01:00", 23), ("2026-10-24T06:00:00+02:00", 25)])
def test_a_clock_change_makes_the_night_shorter_or_longer(start, hours):
    prices = series([100] * (hours - 1) + [10] + [100] * 24, start=start)
    result = solved(fleet(prices, 1, 100, timezone="Europe/Oslo", activation_probability=0, **AFRR))
    assert (result["energy_kwh"], result["days_left_out"]) == (hours + 24, [])
    assert result["results"][0]["daily_savings_eur"][0] == pytest.approx(0.1 * (hours - 1) + 0.01 - 0.15 * hours)
    assert result["results"][0]["previous_day"]["schedule_kwh"]["values"][-1] == 24


def test_the_day_s_and_the_night_s_start_are_fields():
    request = fleet(series([100] * 22 + [10, 100], start="2026-06-01T00:00:00Z"), 0.25, day_start_hour=0, **AFRR)
    costs_eur = [solved(request | {"night_start_hour": hour})["results"][0]["cost_eur"] for hour in (22, 23)]
    assert costs_eur == pytest.approx([6 * (0.001 + 0.075), 0.06])


def test_a_day_with_a_gap_is_left_out_and_named():
    result = solved(fleet(PRICES + day(100, h9=None) + PRICES, day(1) * 3))
    assert (result["dates"], result["days_left_out"]) == (["2026-06-01", "2026-06-03"], ["2026-06-02"])
    assert (result["energy_kwh"], result["results"][0]["previous_day"]) == (48, None)
    assert "2026-06-02" in warned(result)


def test_at_the_time_limit_the_finished_rows_and_draws_are_returned():
    result = solved(fleet(PRICES * 30, 1, shares=[1, 0.5], time_limit_seconds=1e-6, **AFRR), "degraded")
    (row,) = result["results"]
    assert 0 < row["draws"]["count"] < 10_000
    assert f"only 1 of 2 rows and {row['draws']['count']:,} of 10,000 draws" in warned(result)


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ({"prices_eur_per_mwh": series(day(0.1))}, "EUR/kWh"),
        ({"available_kwh": 0.5}, "below `consumption_kwh` in 24 steps"),
        ({"strategies": ["day_ahead_afrr"]}, "hides its risk"),
        ({"imbalance_prices_eur_per_mwh": 90}, "Only `day_ahead_afrr` uses them"),
        ({"charger_kw": 11}, "only to `sessions`"),
    ],
)
def test_doubtful_input_draws_a_warning(fields, said):
    assert said in warned(solved(fleet(PRICES, 1) | fields))


@pytest.mark.parametrize(
    ("fields", "path"),
    [
        ({"shares": [50]}, "shares[0]"),
        ({"shares": [0]}, "shares[0]"),
        ({"shares": []}, "shares"),
        ({"strategies": ["afrr"]}, "strategies[0]"),
        ({"consumption_kwh": series(day(1, h7=-2))}, "consumption_kwh"),
        ({"available_kwh": None}, "available_kwh"),
        ({"night_start_hour": 6}, "night_start_hour"),
        ({"prices_eur_per_mwh": series(PRICES[:20])}, "prices_eur_per_mwh"),
        ({"sessions": [{"plug_in": "2026-06-01T18:00", "energy_kwh": 3}]}, "sessions"),
        ({"sessions": {"file": "charges.csv"}}, "sessions"),
        ({"prices_eur_per_mwh": series(PRICES * 200), "draws": 1_000_000, **AFRR}, "draws"),
        ({"prices_eur_per_mwh": series([50] * 288 * 600, 5), "shares": [1] * 20}, "shares"),
    ],
)
def test_bad_input_is_rejected_at_its_field(fields, path):
    assert solved(fleet(PRICES, 1) | fields, "rejected")["errors"][0]["path"] == path
