"""Series with gaps, the civil days that are cut from them, and the warnings that the market operations share."""

from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from commonwatt.contracts.envelope import Request
from commonwatt.contracts.reading import read_request
from commonwatt.contracts.series import History, Series
from commonwatt.errors import Rejected
from commonwatt_services.market_selection.days import Days, named
from commonwatt_services.market_selection.hindsight import warn_of_unit

BRUSSELS = ZoneInfo("Europe/Brussels")


class WithHistory(Request):
    prices: History


def history(given):
    return read_request(WithHistory, {"instance_id": "a", "timezone": "Europe/Brussels", "prices": given}, []).prices


def series(start, values, step_minutes=60):
    return history({"start": start, "step_minutes": step_minutes, "values": list(values)})


def rows(*pairs):
    return [{"time": f"2026-06-01T{clock}:00Z", "value": value} for clock, value in pairs]


def test_a_null_and_a_missing_row_are_both_gaps():
    read = history(rows(("03:00", 4), ("00:00", 1), ("01:00", None)))
    assert (read.step_seconds, read.gaps.tolist()) == (3600, [False, True, True, False])
    assert read == series("2026-06-01T00:00:00Z", [1, None, None, 4])
    assert history(read.rows() + rows(("04:00", 5))).values[[0, 3, 4]].tolist() == [1, 4, 5]


def test_an_index_keeps_its_gaps():
    read = history({"index": rows(("00:00", 1), ("01:00", None), ("02:00", 3)), "factor": 2, "adder": 1})
    assert read.values[~read.gaps].tolist() == [3, 7]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (rows(("00:00", None), ("01:00", None)), "never taken as zero"),
        (rows(("00:00", 1), ("00:00", 1)), "Keep one"),
        (rows(("00:00", 1), ("00:20", 1), ("00:50", 1)), "There is a gap"),
        (rows(("00:00", 1), ("01:00", "2")), "not a number"),
    ],
)
def test_a_history_that_is_no_series_is_rejected(given, words):
    with pytest.raises(Rejected, match=words):
        history(given)


def test_days_with_a_gap_or_a_part_are_left_out_and_named():
    values, warnings = [1] * (2 + 4 * 24), []
    values[2 + 30] = None
    days = Days([series("2026-05-31T22:00:00", values)], BRUSSELS, warnings)
    assert [day.date.day for day in days.kept] == [1, 3, 4]
    assert days.left_out == [date(2026, 5, 31), date(2026, 6, 2)]
    assert [note.path for note in warnings] == ["prices"]
    assert "2026-05-31, 2026-06-02." in warnings[0].message
    assert [days.day_before[day.steps][0] for day in days.kept] == [-1, -1, days.kept[1].steps.start]


def test_the_finest_series_sets_the_step_and_each_can_cost_a_day():
    hourly, finer = series("2026-06-01T00:00:00", range(48)), series("2026-06-02T00:00:00", range(96), 15)
    days = Days([hourly, finer, history(7)], BRUSSELS, [])
    (day,) = days.kept
    assert (day.date, days.grid.step_seconds) == (date(2026, 6, 2), 900)
    assert days.values(hourly)[day.steps].tolist() == np.repeat(range(24, 48), 4).tolist()
    assert set(days.values(history(7))) == {7}


@pytest.mark.parametrize(
    ("start", "hours", "on_the_day", "the_day_after"),
    [
        ("2026-03-28", 23, [0, 1, 3, 4], [24, 25, 26, 26]),
        ("2026-10-24", 25, [0, 1, 2, 2], [24, 25, 26, 28]),
    ],
)
def test_the_day_before_goes_by_the_clock(start, hours, on_the_day, the_day_after):
    days = Days([series(f"{start}T00:00:00", [1] * (48 + hours))], BRUSSELS, [])
    assert [days.horizon_of(day).steps for day in days.kept] == [24, hours, 24]
    assert [days.day_before[day.steps][:4].tolist() for day in days.kept[1:]] == [on_the_day, the_day_after]


@settings(max_examples=30, derandomize=True, deadline=None)
@given(
    st.sampled_from(["Europe/Brussels", "Europe/Lisbon", "America/New_York", "Australia/Lord_Howe", "Asia/Kolkata"]),
    st.sampled_from(["2026-03-06", "2026-03-26", "2026-04-02", "2026-10-01", "2026-10-22"]),
    st.sampled_from([0, 6]),
    st.sets(st.integers(0, 287), max_size=2),
)
def test_days_and_their_mean_agree_with_pandas(zone, first, start_hour, gaps):
    times = pd.date_range(first, periods=288, freq="30min", tz="UTC")
    values = [None if at in gaps else at % 17 for at in range(288)]
    read = series(times[0].isoformat(), values, 30)
    days = Days([read], ZoneInfo(zone), [], start_hour)

    wide = pd.date_range(times[0] - pd.Timedelta(days=1), times[-1] + pd.Timedelta(days=1), freq="30min")
    table = pd.Series(values, times, dtype=float).reindex(wide)
    table.index = wide.tz_convert(zone).tz_localize(None) - pd.Timedelta(hours=start_hour)
    whole = table.groupby(table.index.date).filter(lambda day: day.notna().all())
    assert [day.date for day in days.kept] == sorted(set(whole.index.date))
    assert np.concatenate([days.values(read)[day.steps] for day in days.kept]).tolist() == whole.tolist()
    assert days.mean_day(days.values(read)) == pytest.approx(whole.groupby(whole.index.time).mean().to_numpy())


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (5, "Nothing says which days"),
        ([], "is empty"),
        ({"start": "2026-06-01T01:00:00", "step_minutes": 60, "values": [1] * 24}, "No whole day"),
        ({"start": "2026-06-01T00:00:00", "step_minutes": 7, "values": [1] * 500}, "last 7 minutes"),
        ({"start": "2026-06-01T00:00:00", "step_minutes": 1440, "values": [1] * 5000}, "spans 5,000 days"),
    ],
)
def test_a_series_without_usable_days_is_rejected(given, words):
    with pytest.raises(Rejected, match=words):
        Days([history(given)], BRUSSELS, [])


def test_dates_are_named_in_runs_and_not_without_end():
    assert named([date(2026, 5, day) for day in (1, 4, 5, 6)]) == "2026-05-01, 2026-05-04 to 2026-05-06"
    assert named([date(year, 1, 1) for year in range(2000, 2030)]).endswith("2019-01-01 and more")


@pytest.mark.parametrize(
    ("values", "words"),
    [([0.08, -0.02], "multiply them by 1,000"), ([8e4, 9e4], "Check the unit"), ([0, 0], ""), ([-5, 0.1, 90], "")],
)
def test_prices_in_another_unit_draw_a_warning(values, words):
    warn_of_unit(Series(np.array(values, dtype=float)), warnings := [])
    assert [words in note.message for note in warnings] == [True] * bool(words)
