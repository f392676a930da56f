"""Values worked out by hand.

Unless a test says otherwise, the battery has 1 MW and 2 MWh and energy costs 50 EUR/MWh.
"""

import pytest

from tests.market_selection.writing import alone_eur, day, generator, load, market, series, solved, storage, warned

HALF_FULL, CALLED = storage(soc_init=0.5), {"acceptance_chance": 0.5, "activation_chance": 0.1}
LOSSY = storage(capacity_kwh=4000, soc_init=0.5, efficiency=0.8, wear_eur_per_mwh=10, offtake_fee_eur_per_mwh=14)
STIFF = generator(min_kw=1000, start_up_cost_eur=30)


def best(assets, *markets, **more):
    return solved(assets, *markets, **{"supplier_prices_eur_per_mwh": 50} | more)["portfolio"]["best"]


@pytest.mark.parametrize(
    ("asset", "offer", "value_eur"),
    [
        (storage(), market("day_ahead", day(10, 10, 90, 90)), 2 * 80),
        (storage(max_cycles_per_day=0.5), market("intraday", day(10, 10, 90, 90)), 80),
        (storage(efficiency=0.8, wear_eur_per_mwh=10), market("day_ahead", day(10, 110, rest=0)), 0.64 * 100 - 10),
        (storage(capacity_kwh=500), market("day_ahead", day(10, 90), min_bid_kw=500), 40),
        (storage(), market("day_ahead", day(10, 90), block_minutes=120), 0),
        (load(), market("day_ahead", day(10, 90)), 2 * 40 + 40),
        (STIFF, market("day_ahead", day(150)), 2 * 50 - 30),
        (STIFF | {"min_run_minutes": 120}, market("day_ahead", day(150)), 2 * 50 - 30 - 50),
        (STIFF | {"baseline_kw": 1000}, market("day_ahead", day()), 24 * 50 - 30),
        (STIFF | {"baseline_kw": 1500, "may_stop": False}, market("day_ahead", day()), 24 * 0.5 * 50),
    ],
)
def test_energy(asset, offer, value_eur):
    assert best(asset, offer)["value_eur"] == pytest.approx(value_eur, abs=0.01)


@pytest.mark.parametrize(
    ("asset", "offer", "value_eur"),
    [
        (HALF_FULL, market("afrr", capacity=10, acceptance_chance=0.5), 24 * 5),
        (storage(), market("afrr", capacity=10), 16 * 10),  # empty in the first and last block
        (storage(), market("mfrr", capacity=10), 22 * 10),
        (storage(), market("afrr", capacity=10, direction="down"), 24 * 10),
        (HALF_FULL, market("afrr", capacity=[100, *[-20] * 23]), 100 - 3 * 20),  # a whole block or none
        (storage(soc_init=1), market("dso_local", capacity=10, hold_minutes=240), 24 * 0.5 * 10),
        (HALF_FULL, market("afrr", 200, 10, **CALLED), 24 * 0.5 * (10 + 0.1 * (200 - 50))),
        (HALF_FULL, market("afrr", 20, 10, direction="down", **CALLED), 24 * 0.5 * (10 + 0.1 * (50 - 20))),
        (LOSSY, market("mfrr", 200, 10, **CALLED), 24 * 0.5 * (10 + 0.1 * (200 - 64 / 0.64 - 10))),
        (LOSSY, market("fcr", capacity=20, **CALLED), 24 * 0.5 * (20 - 0.1 * (110 - (40 * 0.64 - 14)))),
        (load(), market("fcr", capacity=10), 24 * 10),  # 1 MW down to its least, on average
        (load(), market("mfrr", capacity=10, direction="down"), 24 * 2 * 10),
        (STIFF, market("mfrr", 200, 10, **CALLED), 24 * 2 * 0.5 * (10 + 0.1 * (200 - 100 - 30 / 2))),
        (STIFF, market("afrr", capacity=60), 24 * (60 - 50) - 30),  # it runs at a loss, in order to spin
        (STIFF, market("afrr", capacity=40), 0),
    ],
)
def test_reserves(asset, offer, value_eur):
    assert best(asset, offer)["value_eur"] == pytest.approx(value_eur, abs=0.01)


def test_a_tariff_earns_what_the_bill_falls_by():
    site = storage(site_load_kw=series(day(500, 1100, rest=500)))
    assert best(site, market("network_tariff", day(10, 40, rest=10)))["value_eur"] == pytest.approx(30, abs=0.01)
    assert best(site, market("network_tariff", peak_price_eur_per_kw=3))["value_eur"] == pytest.approx(
        300 * 3 / 30, abs=0.01
    )


def test_each_month_has_one_peak():
    site_kw = series(day(0, 900, rest=0) + day(0, 500, rest=0) + day(0, 600, rest=0), start="2026-06-29T00:00:00Z")
    mix = best(storage(power_kw=200, site_load_kw=site_kw), market("network_tariff", peak_price_eur_per_kw=3))
    assert [(each["days"], each["value_eur"]) for each in mix["periods"]] == [
        (2, pytest.approx(200 * 3 * 2 / 30, abs=0.01)),
        (1, pytest.approx(200 * 3 / 31, abs=0.01)),
    ]


def test_a_tariff_bills_a_trade():
    result = solved(storage(), market("day_ahead", day(10, 90)), market("network_tariff", 15))
    assert alone_eur(result["assets"][0]) == pytest.approx({"day_ahead": 80 - 15, "network_tariff": 0})


def test_no_kilowatt_is_sold_twice():
    result = solved(HALF_FULL, market("afrr", capacity=10), market("mfrr", capacity=7))["assets"][0]
    assert alone_eur(result) == pytest.approx({"afrr": 240, "mfrr": 168})
    assert (result["best"]["markets"], result["best"]["value_eur"]) == (["afrr"], pytest.approx(240))


def test_nothing_is_bought_on_one_market_to_be_sold_on_the_other_at_once():
    mix = best(storage(), market("day_ahead", day()), market("intraday", day(rest=60)))
    assert mix["value_eur"] == pytest.approx(12 * 10, abs=0.02)


def test_an_energy_product_that_does_not_suit_takes_nothing_from_the_mix():
    """The battery cannot charge in a block of a whole day, so its supplier charges it."""
    reserves = market("mfrr", capacity=10), market("dso_local", capacity=8, direction="down")
    mix = best(storage(), *reserves, market("day_ahead", day(), block_minutes=1440))
    assert mix["earnings_eur"] == pytest.approx({"mfrr": 22 * 10, "dso_local": 23 * 8})


def test_a_pool_reaches_the_bid_that_no_asset_reaches():
    assets = [HALF_FULL | {"id": name, "power_kw": 600} for name in "ab"]
    result = solved(assets, market("afrr", capacity=10))
    assert [each["best"]["value_eur"] for each in result["assets"]] == [0, 0]
    assert result["portfolio"]["best"]["value_eur"] == pytest.approx(1.2 * 240)
    assert best(assets[0], market("afrr", capacity=10), in_pool=True)["value_eur"] == pytest.approx(0.6 * 240)
    assert best(assets[0], market("afrr", capacity=10, min_bid_kw=700), in_pool=True)["value_eur"] == 0


def test_what_is_left_below_the_minimum_is_not_bid():
    """Its day's energy leaves the load 500 kW to shed on average, so it sheds 1 MW for half of the day."""
    mix = best(load(baseline_kw=1500, max_kw=2000), market("mfrr", capacity=10))
    assert (sorted(mix["bids"][0]["power_kw"]), mix["value_eur"]) == ([0] * 12 + [1000] * 12, pytest.approx(120))


@pytest.mark.parametrize(
    ("asset", "offer", "reason"),
    [
        (storage(ramp_up_minutes=5.5), market("afrr", capacity=9), "5.5 minutes to ramp up"),
        (storage(ramp_up_minutes=13), market("mfrr", capacity=9), "due in 12.5"),
        (generator(min_run_minutes=720), market("mfrr", capacity=9), "must run for 720"),
        (storage(zone="south"), market("dso_local", capacity=9, zones=["north"]), "lies in 'south'"),
        (storage(capacity_kwh=500), market("afrr", capacity=9), "500 kW for 60 minutes"),
        (load(max_kw=2500), market("fcr", capacity=9), "750 kW for 15 minutes both ways"),
        (load(min_kw=2000, max_kw=2000), market("day_ahead", day(10)), "no power to spare"),
    ],
)
def test_an_asset_that_is_excluded_from_everything_is_told_why(asset, offer, reason):
    (valuation,) = solved(asset, offer)["assets"]
    assert reason in valuation["excluded"][0]["reason"]
    assert (valuation["alone"], valuation["best"]["markets"], valuation["best"]["value_eur"]) == ([], [], 0)


def test_a_plan_on_the_previous_day_is_paid_at_the_real_prices():
    mix = best(storage(capacity_kwh=1000), market("day_ahead", day(10, 90) + day(40, 30, 100)))
    assert mix["previous_day"] == pytest.approx({"value_eur": -10, "known_prices_eur": 70, "days": 1})


def test_a_tariff_is_known_in_advance():
    mix = best(load(), market("network_tariff", day(10, 90) + day(90, 10)))
    assert mix["previous_day"] == pytest.approx({"value_eur": 120, "known_prices_eur": 120, "days": 1})


def test_without_any_times_one_day_is_valued_with_a_warning():
    result = solved(HALF_FULL, market("afrr", capacity=10), timezone="Europe/Brussels")
    assert (len(result["times"]), result["portfolio"]["best"]["value_eur"]) == (24, pytest.approx(240))
    assert "one day of 24 hours" in warned(result)["markets"]


@pytest.mark.parametrize(
    ("zone", "start", "hours"),
    [
        ("Europe/Brussels", "2026-03-29T00:00:00+01:00", 23),
        ("Europe/Brussels", "2026-10-25T00:00:00+02:00", 25),
        ("America/Santiago", "2026-09-06T01:00:00-03:00", 23),
    ],
)
def test_blocks_follow_the_clock_when_it_changes(zone, start, hours):
    offer = market("afrr", capacity=series([10] * 4 * hours, 15, start))
    assert best(storage(), offer, timezone=zone)["value_eur"] == pytest.approx(16 * 10)


def test_an_hourly_market_keeps_its_hours_beside_a_quarterly_one():
    quarters = series([0, 100, *[50] * 94], 15)
    result = solved(storage(), market("day_ahead", day(10, 90)), market("intraday", quarters))
    assert result["step_minutes"] == 15
    assert alone_eur(result["assets"][0]) == pytest.approx({"day_ahead": 80, "intraday": 25})


def test_a_day_with_a_gap_is_left_out():
    result = solved(storage(), market("day_ahead", day(10, 90) + day(None) + day(10, 90)))
    mix = result["portfolio"]["best"]
    assert (result["days_left_out"], mix["value_eur"], mix["previous_day"]) == (
        ["2026-06-02"],
        pytest.approx(160),
        None,
    )
