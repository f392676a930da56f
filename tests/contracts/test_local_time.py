"""Days and clocks of a zone, against values worked by hand and against asking the zone for every moment."""

from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from commonwatt.contracts.local_time import clock_seconds, day_at, day_start

BRUSSELS = ZoneInfo("Europe/Brussels")


def seconds(stamp):
    return int(datetime.fromisoformat(stamp).timestamp())


def test_a_day_starts_by_the_clock_in_force():
    assert day_start(date(2026, 3, 29), BRUSSELS) == seconds("2026-03-28T23:00Z")
    assert day_start(date(2026, 3, 29), BRUSSELS, start_hour=6) == seconds("2026-03-29T04:00Z")
    assert day_start(date(2026, 3, 29), BRUSSELS, start_hour=2) == seconds("2026-03-29T01:00Z")  # which is skipped


def test_a_moment_before_the_start_hour_belongs_to_the_day_before():
    assert day_at(seconds("2026-03-29T03:59Z"), BRUSSELS, start_hour=6) == date(2026, 3, 28)
    assert day_at(seconds("2026-03-29T04:00Z"), BRUSSELS, start_hour=6) == date(2026, 3, 29)


@pytest.mark.parametrize("name", ["UTC", "Europe/Brussels", "America/Santiago", "Australia/Lord_Howe"])
def test_the_clock_follows_every_change_of_a_year(name):
    zone, moments = ZoneInfo(name), seconds("2026-01-01T00:10Z") + 1800 * np.arange(365 * 48)
    moments = np.random.default_rng(0).permutation(moments)
    shown = [datetime.fromtimestamp(at, zone).replace(tzinfo=UTC).timestamp() for at in moments.tolist()]
    assert clock_seconds(moments, zone).tolist() == shown
    assert clock_seconds(moments[:0], zone).tolist() == []
