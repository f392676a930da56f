"""Series in each written form, their stamps, and how they are put on a horizon."""

import math
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from commonwatt.contracts.envelope import Request
from commonwatt.contracts.horizon import Horizon, Timing, choose_horizon
from commonwatt.contracts.reading import read_request
from commonwatt.contracts.series import Prices, Series, Values
from commonwatt.errors import Rejected

MIDNIGHT = datetime(2026, 6, 1, tzinfo=UTC)
START, HOUR = int(MIDNIGHT.timestamp()), 3600


class Sample(Request):
    power: Values | None = None
    price: Prices | None = None


def read(warnings=None, **fields):
    return read_request(Sample, {"instance_id": "test", **fields}, [] if warnings is None else warnings)


def rows(*values):
    return [{"time": (MIDNIGHT + timedelta(hours=at)).isoformat(), "value": value} for at, value in enumerate(values)]


def compact(*values):
    return {"start": "2026-06-01T02:00:00+02:00", "step_minutes": 60, "values": list(values)}


def stamped(*stamps):
    return [{"time": stamp, "value": index} for index, stamp in enumerate(stamps)]


def hourly(count, first_hour=0, step_seconds=HOUR):
    return Series(np.arange(count, dtype=float), START + first_hour * HOUR, step_seconds, "profile")


@pytest.mark.parametrize(
    "written",
    [
        rows(1, 3),
        rows(1, 3)[::-1],
        compact(1, 3),
        {"prices": rows(1, 3)},
        {"index": compact(0, 1), "factor": 2, "adder": 1},
        {"prices": {"index": rows(1, 3)}},
    ],
)
def test_every_form_gives_the_same_series(written):
    assert read(price=written).price == Series(np.array([1.0, 3.0]), START, HOUR)


@pytest.mark.parametrize("written", [2, rows(2), {"schedule": 2}])
def test_one_value_holds_for_the_whole_horizon(written):
    assert Horizon(START, 900, 8).mean(read(power=written).power).tolist() == [2] * 8


@pytest.mark.parametrize(
    ("written", "path", "words"),
    [
        (rows(1, None), "power[1].value", "null is not a number"),
        (rows(1, True), "power[1].value", "true is not a number"),
        (compact(1, math.nan), "power.values[1]", "NaN is not a number"),
        (compact(math.inf), "power.values[0]", "beyond the limit"),
        (math.nan, "power", "NaN is not a number"),
        (rows(1, 2, 3, 4)[:2] + rows(1, 2, 3, 4)[3:], "power[2].time", "gap between 2026-06-01T01:00"),
        (rows(1, 2) + rows(1), "power[2].time", "Rows 0 and 2"),
        ([1, 2], "power[0]", "needs `time` and `value`"),
        (compact(1) | {"step_minutes": 0}, "power.step_minutes", "above 0"),
        ({"values": [1]}, "power.start", "missing"),
        ({"index": 1}, "power", "not a series"),
        ({"file": "loads.csv", "column": "a"}, "power", "Put its values in place"),
    ],
)
def test_a_faulty_series_is_rejected_at_its_place(written, path, words):
    with pytest.raises(Rejected, match=words) as caught:
        read(power=written)
    assert [note.path for note in caught.value.notes] == [path]


@pytest.mark.parametrize(("timezone", "offset_hours"), [(None, 0), ("Europe/Brussels", 2)])
def test_stamps_without_an_offset_are_read_in_the_timezone(timezone, offset_hours):
    warnings = []
    assert (
        read(warnings, power=stamped("2026-06-01T00:00"), timezone=timezone).power.start == START - offset_hours * HOUR
    )
    assert [note.path for note in warnings] == ["timezone"] * (timezone is None)


def test_the_doubled_hour_is_read_in_the_order_of_its_rows():
    stamps = [f"2026-10-25T{hour:02}:00" for hour in (1, 2, 2, 3)]
    series = read(power=stamped(*stamps), timezone="Europe/Brussels").power
    assert (series.step_seconds, series.values.tolist()) == (HOUR, [0, 1, 2, 3])


@pytest.mark.parametrize(
    ("stamps", "words"),
    [
        (["2026-10-25T02:30"], "occurs twice"),
        (["2026-10-25T02:00", "2026-10-25T03:00", "2026-10-25T02:00"], "occurs twice"),
        (["2026-10-25T00:00", "2026-10-25T01:00", "2026-10-25T02:00", "2026-10-25T03:00"], "gap"),
        (["2026-03-29T01:00", "2026-03-29T02:00"], "does not exist"),
    ],
)
def test_local_stamps_that_do_not_tell_their_instant_are_rejected(stamps, words):
    with pytest.raises(Rejected, match=words):
        read(power=stamped(*stamps), timezone="Europe/Brussels")


@given(st.data(), st.sampled_from([5, 15, 20, 60]), st.sampled_from([5, 15, 30, 60]), st.integers(0, 59))
def test_a_step_takes_the_mean_of_its_minutes_and_energy_is_kept(data, given_minutes, step_minutes, late_minutes):
    count = 180 // given_minutes
    values = np.array(data.draw(st.lists(st.integers(-9, 9), min_size=count, max_size=count)), dtype=float)
    series, steps = Series(values, START, 60 * given_minutes), 120 // step_minutes
    by_minute = values.repeat(given_minutes)[late_minutes : late_minutes + 120].reshape(steps, step_minutes)
    horizon = Horizon(START + 60 * late_minutes, 60 * step_minutes, steps, "kWh")
    assert horizon.mean(series) == pytest.approx(by_minute.mean(axis=1), abs=1e-9)
    assert horizon.schedule(horizon.power_kw(series)).values == pytest.approx(
        by_minute.sum(axis=1) / given_minutes, abs=1e-8
    )


@pytest.mark.parametrize("series", [hourly(3), hourly(4, first_hour=1), Series(np.empty(0), path="profile")])
def test_a_series_must_cover_the_horizon(series):
    with pytest.raises(Rejected, match=r"^profile: "):
        Horizon(START, HOUR, 4).mean(series)


@pytest.mark.parametrize(
    ("timing", "profiles", "expected", "warned"),
    [
        ({}, [hourly(4, 2)], (2, HOUR, 4), []),
        ({}, [hourly(8, 2, 900), hourly(2, 2)], (2, 900, 8), []),
        ({}, [], (0, HOUR, 24), []),
        ({}, [Series(np.ones(1), START, None, "profile")], (0, HOUR, 24), ["profile"]),
        ({"scheduling_time": START + 2 * HOUR + 1}, [hourly(6)], (3, HOUR, 3), []),
        ({"scheduling_time": START - HOUR, "length_seconds": HOUR}, [hourly(6, 2)], (2, HOUR, 1), []),
        ({"scheduling_time": START + 9 * HOUR}, [hourly(6)], (0, HOUR, 6), ["time_units.scheduling_time"]),
        ({"step_seconds": 1800, "length_seconds": 2 * HOUR}, [hourly(6)], (0, 1800, 4), []),
        ({"start": START + HOUR, "end": START + 3 * HOUR}, [hourly(6)], (1, HOUR, 2), []),
    ],
)
def test_the_horizon_follows_the_profiles_else_the_prices(timing, profiles, expected, warned):
    warnings = []
    horizon = choose_horizon(Timing("time_units", **timing), profiles, [hourly(24)], [], "kW", warnings)
    assert ((horizon.start - START) / HOUR, horizon.step_seconds, horizon.steps) == expected
    assert [note.path for note in warnings] == warned


def test_a_step_that_is_not_covered_whole_or_has_a_gap_is_nan():
    halves = Series(np.arange(8.0), START + 1800, 1800, gaps=np.arange(8) == 4)
    means = Horizon(START, HOUR, 6).mean_or_nan(halves)
    np.testing.assert_array_equal(means, [np.nan, 1.5, np.nan, 5.5, np.nan, np.nan])
    assert np.isnan(Horizon(START - HOUR, HOUR, 1).mean_or_nan(halves)).all()
