"""Profiles from charging sessions, and what becomes of odd ones."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.fleet.writing import START, day, fleet, series, solved, warned

PRICES = day(100, h2=10, h12=1, h18=200)


def session(plug_in="2026-06-01T18:30", plug_out="2026-06-02T03:00", energy_kwh=15, **fields):
    return {"plug_in": plug_in, "plug_out": plug_out, "energy_kwh": energy_kwh, **fields}


def depot(*sessions, prices=PRICES, **fields):
    return fleet(prices, None, None, sessions=list(sessions), charger_kw=10, **fields)


def test_a_vehicle_charges_at_once_and_could_have_charged_while_it_stayed():
    result = solved(depot(session()))
    assert result["original_mean_day_kw"] == day(0, h18=5, h19=10)
    assert result["available_mean_day_kw"] == [0] * 12 + [5] + [10] * 8 + [0] * 3
    assert (result["original_cost_eur"], result["results"][0]["cost_eur"]) == pytest.approx((2, 0.6))
    assert (result["warnings"], result["odd_sessions"], result["sessions_shift_weeks"]) == ([], [], 0)


@settings(max_examples=30)
@given(
    st.lists(
        st.tuples(st.integers(0, 700), st.integers(1, 360), st.integers(0, 360), st.integers(1, 22)),
        min_size=1,
        max_size=8,
    )
)
def test_the_profiles_equal_a_count_by_the_minute(stays):
    sessions, minutes_kw = [], np.zeros((2, 1440))
    for first, charging, idle, power_kw in stays:
        times = (datetime.fromisoformat(START) + timedelta(minutes=at) for at in (first, first + charging + idle))
        sessions.append(session(*map(str, times), power_kw * charging / 60, power_kw=power_kw))
        minutes_kw[0, first : first + charging] += power_kw
        minutes_kw[1, first : first + charging + idle] += power_kw
    result = solved(depot(*sessions, prices=series([50] * 96, 15)))
    found_kw = np.array([result["original_mean_day_kw"], result["available_mean_day_kw"]])
    assert found_kw == pytest.approx(minutes_kw.reshape(2, 96, 15).mean(axis=2), abs=1e-5)


@pytest.mark.parametrize(
    ("fields", "kind", "energy_kwh", "room_kwh"),
    [
        ({"energy_kwh": 0}, "no_energy", 0, 0),
        ({"energy_kwh": None}, "no_energy", 0, 0),
        ({"energy_kwh": -2}, "no_energy", 0, 0),
        ({"plug_out": None}, "no_plug_out", 15, 15),
        ({"plug_out": "2026-06-01T18:30"}, "no_duration", 15, 15),
        ({"plug_out": "2026-05-01T18:30"}, "no_duration", 15, 15),
        ({"plug_out": "2026-06-01T18:31"}, "implausible_power", 15, 15),
        ({"plug_out": "2026-06-01T19:30"}, "above_power", 15, 15),
        ({}, "repeated", 15, 85),
    ],
)
def test_an_odd_session_is_named_and_keeps_its_energy(fields, kind, energy_kwh, room_kwh):
    result = solved(depot(session(), session(id="van 7", **fields)))
    assert [(odd["kind"], odd["ids"]) for odd in result["odd_sessions"]] == [(kind, ["van 7"])]
    assert (result["energy_kwh"], sum(result["available_mean_day_kw"])) == pytest.approx(
        (15 + energy_kwh, 85 + room_kwh)
    )
    assert max(result["original_mean_day_kw"]) <= 20
    assert "van 7" in warned(result)


@pytest.mark.parametrize(
    ("plug_in", "plug_out", "kind", "hours"),
    [
        ("2026-03-29T02:30", "2026-03-29T05:00", "skipped_time", 1.5),
        ("2026-10-25T02:30", "2026-10-25T05:00", "doubled_time", 2.5),
        ("2026-10-25T01:00", "2026-10-25T02:30", "doubled_time", 1.5),
        ("2026-10-25T02:45", "2026-10-25T02:15", "doubled_time", 0.5),
    ],
)
def test_a_time_within_a_clock_change_is_read_and_named(plug_in, plug_out, kind, hours):
    result = solved(depot(session(plug_in, plug_out, 1), prices=50, sessions_timezone="Europe/Oslo"))
    assert [(odd["kind"], odd["ids"]) for odd in result["odd_sessions"]] == [(kind, ["sessions[0]"])]
    assert sum(result["available_mean_day_kw"]) == pytest.approx(10 * hours)


def test_old_sessions_move_to_the_season_weekday_and_hour_of_all_the_prices():
    request = depot(
        session("2019-06-03T18:30", "2019-06-04T03:00"),
        prices=series(PRICES * 800, start="2024-05-01T06:00:00Z"),
        imbalance_prices_eur_per_mwh=series(PRICES),
        strategies=None,
    )
    result = solved(request)
    assert (result["sessions_shift_weeks"], result["dates"], result["original_cost_eur"]) == (365, ["2026-06-01"], 2)
    assert "365 weeks later" in warned(result)


def test_a_shift_from_winter_to_summer_keeps_the_hour_on_the_clock():
    result = solved(
        depot(session("2026-01-05T18:30", None), prices=50, timezone="Europe/Oslo", sessions_shift_weeks=21)
    )
    assert (result["dates"], result["original_mean_day_kw"]) == (["2026-06-01"], day(0, h18=5, h19=10))


def test_sessions_on_days_without_prices_are_named_by_their_days():
    result = solved(depot(session(), session("2026-06-03T08:00", None), timezone=None))
    assert result["days_left_out"] == ["2026-06-02", "2026-06-03"]
    assert "read as UTC" in warned(result)


@pytest.mark.parametrize(
    ("request_", "path", "said"),
    [
        (depot(session(energy_kwh=0)), "sessions", "above 0"),
        (depot(session("Monday")), "sessions[0].plug_in", "not a time"),
        (depot({"plug_in": START}), "sessions[0].energy_kwh", "missing"),
        (depot(session(), session("1999-01-01T10:00", None)), "sessions", "start of sessions[1]"),
        (depot(session("2026-01-05T18:30", None)), "sessions", "`sessions_shift_weeks`: 21"),
        (depot(session(), sessions_timezone="Oslo"), "sessions_timezone", "IANA"),
    ],
)
def test_bad_sessions_are_rejected(request_, path, said):
    (error,) = solved(request_, "rejected")["errors"]
    assert error["path"] == path
    assert said in error["message"]
