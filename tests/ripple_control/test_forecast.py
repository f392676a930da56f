"""The load forecast, by hand and on Zurich's load."""

import csv
import gzip
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from commonwatt.contracts.horizon import Horizon
from commonwatt.contracts.series import Series
from commonwatt.errors import Rejected
from commonwatt_services.dso_flexibility.ripple.forecast import forecast_load_kw, peak_margin_kw, peak_misses_kw

ZONE = ZoneInfo("Europe/Zurich")


def day(*date, steps=96):
    return Horizon(int(datetime(*date, tzinfo=ZONE).timestamp()), 900, steps, zone=ZONE)


def habit_kw(horizon):
    clocks = [horizon.clock_at(step) for step in range(horizon.steps)]
    return np.array([100.0 + 10 * at.weekday() + 50 * (8 <= at.hour < 18) for at in clocks])


def history(before, days):
    past = Horizon(before.start - days * 86_400, 900, days * 96, zone=ZONE)
    return past.series(habit_kw(past))


@pytest.mark.parametrize("target", [day(2025, 3, 30, steps=92), day(2025, 4, 2), day(2025, 10, 26, steps=100)])
def test_a_weekly_habit_goes_on_by_the_local_clock(target):
    assert forecast_load_kw(history(target, 9), target) == pytest.approx(habit_kw(target))


def test_the_latest_departure_persists_in_part_and_the_day_itself_is_not_read():
    target = day(2025, 1, 15)
    past = history(target, 30)
    past.values[-96:] += 20
    past.values = np.append(past.values, np.full(96, 1e6))
    assert forecast_load_kw(past, target) == pytest.approx(habit_kw(target) + 12)


@pytest.mark.parametrize("past", [history(day(2025, 1, 15), 7), history(day(2025, 1, 12), 30), Series(np.ones(1))])
def test_a_short_or_old_history_is_refused(past):
    with pytest.raises(Rejected, match="at least 8 days"):
        forecast_load_kw(past, day(2025, 1, 15))


def test_the_margin_is_what_the_forecasts_of_the_peak_missed():
    target = day(2025, 1, 15)
    past = history(target, 12)
    past.values[-96:] += 20
    assert peak_misses_kw(past, target) == pytest.approx([0, 0, 0, 20])
    assert peak_margin_kw([0, 0, 0, 20]) == pytest.approx(17)
    assert peak_margin_kw([]) == peak_margin_kw([-5]) == peak_margin_kw([99] * 9 + [0] * 56) == 0


def test_it_beats_last_week_on_zurichs_load(shared):
    with gzip.open(shared / "data/grid/ewz_zurich_load_2019.csv.gz", "rt") as file:
        load_kw = np.array([float(row[1]) for row in list(csv.reader(file))[1:] if row])
    start, ours, last_weeks = day(2019, 1, 1).start, [], []
    for first in range(31 * 96, 364 * 96, 9 * 96):
        true_kw, target = load_kw[first : first + 96], Horizon(start + first * 900, 900, 96, zone=ZONE)
        ours.append(forecast_load_kw(Series(load_kw[: first - 48], start, 900), target) / true_kw - 1)
        last_weeks.append(load_kw[first - 672 : first - 576] / true_kw - 1)
    assert np.abs(ours).mean() < 0.9 * np.abs(last_weeks).mean()
