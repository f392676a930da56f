"""The figures, against values worked by hand and planted effects."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import commonwatt
from commonwatt_services.pricing_model.response.comparing import compare, holm
from tests.tariff_response.writing import EVENING, HOURS, NAME, START, evenings, home, request, said, series, solved


def test_six_homes_worked_by_hand():
    result = solved(request(evenings(), [home(low, 1) for low in (2, 3, 4)], [home(1, high) for high in (2, 3, 4)]))
    found = result["comparison"]
    assert [meter["difference_kw"] for meter in result["meters"]] == [1, 2, 3, -1, -2, -3]
    # Both variances are 1, and Student's t with 4 degrees of freedom is 2.776445 at 97.5 % and 0.940965 at 80 %.
    assert (found["effect_kw"], found["ks_distance"], found["ks_distance_higher"]) == (4, 1, 1)
    assert found["effect_high_kw"] == pytest.approx(4 + 2.776445 * (2 / 3) ** 0.5)
    assert found["detectable_effect_kw"] == pytest.approx((2.776445 + 0.940965) * (2 / 3) ** 0.5)
    # Of the 20 ways to pick three of six, one has all of them above the rest, and one all below.
    assert (found["ks_p_value"], found["ks_p_value_higher"]) == pytest.approx((2 / 20, 1 / 20))
    assert result["moved_kwh_per_day"] == pytest.approx(4 / (1 / 4 + 1 / 20))
    assert result["verdict"] == "too_small_to_tell"
    assert "one has 3 usable meters, and each needs 20. The smallest effect that they could detect is 3.035" in said(
        result
    )
    assert [hour["low_minus_high"] for hour in result["hours"]] == [None] * 24
    assert result["hours"][17]["profile"]["effect_kw"] == pytest.approx(-4 * 20 / 24)


def test_holm_by_hand():
    assert holm(np.array([0.04, 0.01, 0.03, 0.6])) == pytest.approx([0.09, 0.04, 0.09, 0.6])


def test_the_one_sided_test_looks_for_higher_figures_only():
    found = compare(np.arange(20.0), np.arange(20) < 10, 0.05)
    assert found.ks_p_value < 0.001
    assert (found.ks_distance_higher, found.ks_p_value_higher) == (0, 1)


def test_the_smallest_detectable_effect_is_found_in_four_trials_of_five():
    values = np.tile(np.random.default_rng(0).normal(size=30), 2)
    effect = compare(values, np.arange(60) < 30, 0.05).detectable_effect_kw
    power = stats.nct.sf(stats.t.ppf(0.975, 58), 58, effect / (values[:30].std(ddof=1) * (2 / 30) ** 0.5))
    assert power == pytest.approx(0.8, abs=0.002)


@pytest.mark.parametrize(
    ("shift_kw", "relevant_kw", "verdict"),
    [
        (0.3, None, "shifted"),
        (-0.3, None, "shifted_the_other_way"),
        (0, None, "no_relevant_effect"),
        (0, 0.01, "too_small_to_tell"),
    ],
)
def test_the_verdict(shift_kw, relevant_kw, verdict):
    lows = np.linspace(1.9, 2.1, 20)
    homes = [home(low + shift_kw, 1) for low in lows], [home(low, 1) for low in lows]
    result = solved(request(evenings(), *homes, relevant_effect_kw=relevant_kw))
    assert result["verdict"] == verdict
    assert ("times as many meters" in said(result)) == (verdict == "too_small_to_tell")


def test_a_group_without_two_live_meters_gets_an_answer():
    result = solved(request(evenings(), [home(2, 1), home(0, 0)], [home(1, 2), home(1, 3)]))
    assert (result["verdict"], result["comparison"]) == ("too_small_to_tell", None)


def test_the_hour_that_responds_is_found_and_no_other():
    random = np.random.default_rng(0)
    high = np.tile([EVENING | (HOURS == 8), ~np.ones(24, bool)], (4, 1)).ravel()
    power_kw = random.uniform(1, 1.2, (40, 192))
    power_kw[:20] -= 0.5 * high * np.tile(HOURS == 18, 8)
    hours = solved(request(high, power_kw[:20], power_kw[20:]))["hours"]
    found = {hour["hour"]: hour["low_minus_high"] for hour in hours if hour["low_minus_high"]}
    assert list(found) == [8, 16, 17, 18, 19]
    assert [hour for hour, each in found.items() if each["ks_p_value"] < 0.05] == [18]
    assert found[18]["effect_low_kw"] < 0.5 < found[18]["effect_high_kw"]
    assert found[18]["ks_p_value_higher"] * 137_846_528_820 == pytest.approx(5)  # 5 hours, and 40 choose 20


@pytest.mark.parametrize(("shift_kw", "earlier_high"), [(0, EVENING), (0.1, None), (0.1, HOURS < 4)])
def test_a_difference_in_differences_removes_planted_selection_bias(shift_kw, earlier_high):
    """Those who opted in always used 0.5 kW less in the evening, and all use more there in the second week."""
    random = np.random.default_rng(1)
    on_tariff = np.repeat([False, True], 168)
    power_kw = random.uniform(1, 1.5, (50, 336)) + 0.3 * evenings(14) * on_tariff
    power_kw[:25] -= evenings(14) * (0.5 + shift_kw * on_tariff)
    start = "2026-01-12T00:00:00+00:00"
    document = request(evenings(14), power_kw[:25], power_kw[25:], earlier_start=START, tariff_start=start)
    is_given = earlier_high is not None
    document["tariff"] = series([*np.tile(earlier_high, 7), *evenings(7)]) if is_given else series(evenings(7), start)
    result = solved(document)
    change = result["difference_in_differences"]
    assert result["comparison"]["effect_low_kw"] > shift_kw + 0.45
    assert result["earlier_comparison"]["effect_kw"] == pytest.approx(0.5, abs=0.03)
    assert shift_kw - 0.05 < change["effect_low_kw"] < shift_kw < change["effect_high_kw"] < shift_kw + 0.05
    assert result["verdict"] == ("shifted" if shift_kw else "no_relevant_effect")


def test_a_meter_without_earlier_readings_stays_in_the_plain_comparison():
    homes = [home(low, 1, 2) for low in (2, 3, 4, 5, 6)]
    homes[0][:24] = np.nan
    document = request(evenings(2), homes[:3], homes[3:], tariff_start="2026-01-06T00:00:00Z")
    assert "Give `earlier_start`" not in said(solved(document | {"tariff_start": None}))
    result = solved(document | {"earlier_start": START})
    assert (result["comparison"]["tariff_meters"], result["difference_in_differences"]["tariff_meters"]) == (3, 2)
    assert result["meters"][0]["earlier_left_out"] == "gaps"


def test_unfit_meters_are_named_and_a_strong_response_is_kept():
    homes = [home(1 + at / 100, 2, 10) for at in range(16)]
    homes[0][:], homes[1][:], homes[2][120:] = 0, 0.7, 0  # never read, stuck, and failed half-way
    homes[3][:100] = np.nan
    homes[4][17::24] = np.nan  # under a twentieth of its readings, and a quarter of the high hours
    homes[5] *= 11
    homes[6][50] = 40
    homes[7] = home(1.4, 0, 10)
    homes[8][:24] = 0
    result = solved(request(evenings(10), homes[:9], homes[9:]))
    reasons = ["dead"] * 3 + ["gaps"] * 2 + ["outlier"] * 2 + [None] * 9
    assert [meter["left_out"] for meter in result["meters"]] == reasons
    assert [meter["id"] for meter in result["meters"] if meter["unusual"]] == ["tariff-7"]
    assert result["meters"][8]["difference_kw"] == pytest.approx(1.08 - 2)
    assert "(dead): 3 meters, 'tariff-0', 'tariff-1', 'tariff-2'" in said(result)
    assert "The tariff group lost 78 %" in said(result)
    swapped = solved(request(evenings(10), homes[:3], homes[3:]))
    assert [meter["left_out"] for meter in swapped["meters"]] == reasons


@settings(max_examples=4, derandomize=True, deadline=None)
@given(st.lists(st.floats(0.5, 3), min_size=24, max_size=24, unique=True), st.integers(0, 11))
def test_gaps_that_favour_some_hours_do_not_tilt_the_difference(day_kw, first):
    whole = np.tile(day_kw, (10, 1))
    gappy = whole.copy()
    gappy[:8, first : first + 4] = np.nan
    meters = solved(request(evenings(10), [whole], [gappy]))["meters"]
    expected = whole[:, ~EVENING].mean() - whole[:, EVENING].mean()
    assert [meter["difference_kw"] for meter in meters] == pytest.approx([expected] * 2, abs=1e-6)


@pytest.mark.parametrize(("first_day", "hours"), [("2026-03-28", 71), ("2026-10-24", 73)])
def test_hours_follow_the_local_clock_through_its_changes(first_day, hours):
    times = pd.date_range(first_day, periods=hours, freq="h", tz="Europe/Zurich")
    high, power_kw = np.isin(times.hour, (17, 18)), times.hour.to_numpy() + 1.0
    result = solved(request(high, [power_kw], [power_kw], times[0].isoformat(), timezone="Europe/Zurich"))
    assert [hour["tariff_power_kw"] for hour in result["hours"]] == list(range(1, 25))
    assert result["meters"][0]["difference_kw"] == pytest.approx(power_kw[~high].mean() - 18.5)


def test_a_repeated_timetable_keeps_its_clock_times_across_a_clock_change():
    times = pd.date_range("2026-03-23", "2026-04-06", freq="h", tz="Europe/Zurich", inclusive="left")
    high = (times.hour == 18) & (times.day_of_week < 5)
    power_kw = 1 + high + times.hour.to_numpy() / 100
    document = request(high, [power_kw], [power_kw], times[0].isoformat(), timezone="Europe/Zurich")
    document |= {"tariff": series(high[167:], times[167].isoformat()), "earlier_start": times[0].isoformat()}
    expected = power_kw[167:][~high[167:]].mean() - 2.18
    assert solved(document)["meters"][0]["earlier_difference_kw"] == pytest.approx(expected)


def test_a_reading_that_spans_both_prices_and_a_step_without_a_price_are_left_out():
    prices = np.repeat(evenings(10), 4).astype(float)
    prices[62:64], prices[:4] = 1, np.nan
    power_kw = home(1, 3, 10)
    power_kw[[0, 15]] = 9
    document = request(prices, [power_kw], [power_kw]) | {"tariff": series(prices, step_minutes=15)}
    assert solved(document)["meters"][0]["difference_kw"] == -2


def _meter(**fields):
    return {"meters": [{"id": "a", "group": "tariff", **fields}, {"id": "b", "group": "control", **fields}]}


@pytest.mark.parametrize(
    ("change", "path", "words"),
    [
        ({"tariff": 0.3}, "tariff", "One value"),
        ({"tariff": series([1] * 24)}, "tariff", "never changes"),
        ({"tariff": series(HOURS)}, "high_above", "24 values, from 0 to 23"),
        ({"high_above": 1}, "high_above", "does not part"),
        ({"tariff_start": "2025-01-01T00:00:00Z"}, "tariff_start", "not within"),
        ({"earlier_start": START}, "earlier_start", "is empty"),
        ({"earlier_start": "2026-01-01T00:00:00Z"}, "tariff", "under a week"),
        ({"earlier_start": "1990-01-01T00:00:00Z"}, "tariff", "the limit is 200,000"),
        ({"earlier_start": START, "tariff_start": "2026-01-05T12:00:00Z"}, "earlier_start", "lacks low or high"),
        ({"sums_made_for": "another"}, "sums_made_for", "again"),
        (_meter(), "meters[0]", "either"),
        (_meter(offtake_kw=1), "meters[0].offtake_kw", "One value"),
        (_meter(offtake_kw=series([1, -2])), "meters[0].offtake_kw", "negative: -2"),
        (_meter(offtake_kw=series([1, 2], step_minutes=1440)), "meters[0].offtake_kw", "too long"),
        (_meter(sums={"energy_kwh": [1] * 48, "hours": [1] * 48}), "meters[0].sums.hours", "the period has 20 and 4"),
        (_meter(sums={"energy_kwh": [1] * 48, "hours": [0] * 48}), "meters[0].sums.hours", "no time"),
        (_meter(offtake_kw=1, id="a"), "meters[1].id", "twice"),
        (_meter(offtake_kw=1, group="tariff"), "meters", "'control'"),
    ],
)
def test_bad_input_is_refused_by_name(change, path, words):
    result = commonwatt.solve(NAME, request(evenings(), [home(2, 1)], [home(1, 2)]) | change)
    assert (result["status"], result["errors"][0]["path"]) == ("rejected", path)
    assert words in result["errors"][0]["message"]
