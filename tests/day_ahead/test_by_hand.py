"""Values worked out by hand."""

import pytest

import commonwatt
from tests.day_ahead.writing import NAME, day, generator, load, renewable, request, series, solved, storage, warned


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize(
    ("prices", "asset", "window_hours", "value_eur"),
    [
        (day(10, 90, 20, 80), storage(), None, 80 + 60),
        (day(10, 90, 20, 80), storage(max_cycles_per_day=1.5), None, 80 + 30),
        (day(10, 90, 20, 80), storage(max_cycles_per_day=0), None, 0),
        (day(10, 90, 20, 80), storage(capacity_mwh=0), None, 0),
        (day(10, 90, 20, 80), storage(power_mw=0), None, 0),
        (day(20, 80, 10, 90), storage(), 2, 80),
        (day(90, 10), storage(soc_init=1), None, 80),
        (day(10, 100), storage(efficiency=0.8), None, 0.64 * 100 - 10),
        (day(10, 100), storage(efficiency=0.8, wear_eur_per_mwh=20, offtake_fee_eur_per_mwh=5), None, 0.64 * 80 - 15),
        (day(10, 90, 80), load(), None, 40 + 30 + 2 * 40),
        (day(10, 90, 80), load(max_mw=3), 2, 80),
        (day(10, 90), load(min_mw=2, max_mw=2), None, 0),
        (day(10, 90), generator(), None, 40 + 40),
        (day(10, 90), generator(may_stop=True, start_up_cost_eur=30), None, 80 - 30 + 40),
        (day(10, 90), generator(may_stop=None, start_up_cost_eur=30), None, 80 - 30 + 40),  # it may by default
        (day(10, 90), generator(may_stop=True, start_up_cost_eur=41), None, 40 + 40),
        ([50] * 23 + [10], generator(may_stop=True, start_up_cost_eur=30), None, 80 - 30),
        (day(90, 45, 90, rest=0), generator(baseline_mw=0, may_stop=True, start_up_cost_eur=30), None, 240 - 5 - 30),
        (day(-30, -10), renewable(), None, 5 * 40),
        (day(-30, -10), renewable(subsidy_eur_per_mwh=20), None, 5 * 10),
        (day(-10, -30), renewable(), 1, 5 * 30),
        (day(-10, -30), renewable(load_factors=series(day(1, 0.1, rest=0))), 1, 10 * 10),
    ],
)
def test_a_days_value(prices, asset, window_hours, value_eur, minutes):
    held = [price for price in prices for _ in range(60 // minutes)]
    result = solved(series(held, minutes), asset, window_hours=window_hours)
    assert (result["total_eur"], result["yearly_eur"]) == pytest.approx((value_eur, 365 * value_eur))


def test_a_window_shorter_than_the_prices_step_makes_the_steps_finer():
    result = solved(day(-10, -40), renewable(), window_hours=0.25)
    assert (result["step_minutes"], result["total_eur"]) == (15, 5 * 40 / 4)


def test_storage_does_not_burn_energy_within_a_step():
    """Both at once would earn 75 EUR in each of the two hours. In turns, it buys 1 MWh and sells a quarter."""
    result = solved(day(rest=-100), storage(efficiency=0.5), window_hours=2)
    assert (result["total_eur"], result["days"][0]["power_mw"][:3]) == (75, [-1, 0.25, 0])


def test_the_schedule_the_window_and_the_cycles():
    result = solved(day(20, 80, 10, 90), storage(capacity_mwh=2), window_hours=2)
    (own,) = result["days"]
    assert (own["power_mw"], own["window_start"]) == (day(0, 0, -1, 1, rest=0), "2026-06-01T02:00:00+00:00")
    assert result["mean_daily_cycles"] == own["cycles"] == 0.5
    assert (result["previous_day"], result["stats"]["gap"]) == (None, 0)


@pytest.mark.parametrize("asset", [storage(), load(), generator(may_stop=True), renewable()])
def test_flat_prices_leave_the_baseline(asset):
    assert len(set(solved(day(), asset)["days"][0]["power_mw"])) == 1


def test_the_previous_days_plan_is_paid_at_the_days_prices():
    result = solved(day(10, 90) + day(70, 60, 20, 100), storage())
    assert result["previous_day"] == {"value_eur": -10, "known_prices_eur": 80, "days": 1}
    assert "upper bound" in result["note"]


def test_the_previous_days_curtailment_cuts_the_days_own_output():
    asset = renewable(load_factors=series([0.2] * 24 + [0.7] * 24))
    assert solved(day(-10) + day(30), asset)["previous_day"]["value_eur"] == -7 * 30


@pytest.mark.parametrize(
    ("frequency", "total_eur", "yearly_eur"),
    [("daily", 630, 18 * 365), ("weekly", 105, 21 * 52), ("monthly", 30 + 35, 32.5 * 12), ("yearly", 35, 35)],
)
def test_the_best_day_of_each_period_counts(frequency, total_eur, yearly_eur):
    prices = [price for spread in range(1, 36) for price in day(50 - spread)]  # from Monday 1 June
    result = solved(prices, storage(), frequency=frequency)
    assert (result["total_eur"], result["yearly_eur"]) == (total_eur, yearly_eur)
    assert ("frequency" in warned(result)) == (frequency in ("monthly", "yearly"))


def test_a_week_that_spans_new_year_is_one():
    prices = series(day(40) * 7, start="2026-12-28T00:00:00Z")
    assert solved(prices, storage(), frequency="weekly")["total_eur"] == 10


def test_sampling_takes_the_middle_days_and_states_its_error():
    prices = [price for spread in (1, 2, 3, 4, 40) for price in day(50 - spread)]
    result = solved(prices, storage(), sampling=True)
    estimate = {"total_eur": 15, "yearly_eur": 3 * 365, "error_eur": -35, "relative_error": -0.7}
    assert (result["total_eur"], result["sampling"]) == (50, estimate | {"dates": ["2026-06-03"]})


@pytest.mark.parametrize(
    ("prices", "asset", "frequency", "dates", "error_eur"),
    [
        (day(10, 90, 10, 90) + day(0, 100), storage(), "weekly", ["2026-06-02"], 100 - 160),
        (day(-10) + day(10) + day(-20), renewable(), "daily", ["2026-06-01", "2026-06-03"], 0),
        (day(10), renewable(), "daily", [], 0),
        (day(40) + day(30), storage(), "daily", ["2026-06-01"], 20 - 30),
        (day(rest=51) + day(55) + day(rest=60), generator(), "daily", ["2026-06-01"], 3 * 24 - 269),
    ],
)
def test_each_kind_has_its_sample(prices, asset, frequency, dates, error_eur):
    sampling = solved(prices, asset, frequency=frequency, sampling=True)["sampling"]
    assert (sampling["dates"], sampling["error_eur"]) == (dates, error_eur)


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize(("start", "hours"), [("2026-03-28T00:00:00+01:00", 23), ("2026-10-24T00:00:00+02:00", 25)])
def test_a_clock_change_keeps_the_plan_on_the_clock(start, hours, minutes):
    each = 60 // minutes
    hourly = [price for length in (24, hours, 24) for price in [50] * (length - 2) + [10, 90]]
    prices = series([price for price in hourly for _ in range(each)], minutes, start)
    result = solved(prices, storage(), timezone="Europe/Brussels", window_hours=24)
    assert [len(own["power_mw"]) for own in result["days"]] == [24 * each, hours * each, 24 * each]
    assert (result["total_eur"], result["previous_day"]["value_eur"]) == (240, 160)


def test_days_with_a_gap_or_only_a_part_are_named():
    result = solved(day(10) + day(None) + day(20) + [50], storage())
    assert (result["total_eur"], result["days_left_out"]) == (70, ["2026-06-02", "2026-06-04"])
    assert "2026-06-02, 2026-06-04" in warned(result)["prices_eur_per_mwh"]
    assert result["previous_day"] is None


@pytest.mark.parametrize(("days", "window_hours", "is_bounded"), [(2, None, True), (200, 12, False)])
def test_the_time_limit_gives_feasible_plans_and_says_so(days, window_hours, is_bounded):
    prices = series([-100 - step / 100 for step in range(96 * days)], 15)
    asked = request(prices, storage(efficiency=0.8), window_hours=window_hours, time_limit_seconds=1e-6)
    result = commonwatt.solve(NAME, asked)
    assert (result["status"], result["audit"]["passed"]) == ("degraded", True)
    assert "2026-06-01" in warned(result)["time_limit_seconds"]
    if is_bounded:
        best_eur = solved(prices, storage(efficiency=0.8))["total_eur"]
        assert 0 < best_eur - result["total_eur"] <= max(result["total_eur"], 0.01) * result["stats"]["gap"]
    else:
        assert result["stats"]["gap"] is None
