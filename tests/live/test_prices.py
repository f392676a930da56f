import pytest

from tests.dispatch.writing import answer, at, home, load, near, told, values


def prices_seen(start, hours, known, **fields):
    request = {
        "household": home(load(1), buy={"start": start, "step_minutes": 60, "values": known}),
        "time_units": {"scheduling_time": start, "horizon_hours": hours},
        "extend_prices": "previous_day",
    }
    return answer(request | fields)


@pytest.mark.parametrize(
    ("start", "clock_hours"),
    [
        ("2026-06-01T00:00:00+02:00", [*range(24), *range(24)]),
        ("2026-03-28T00:00:00+01:00", [0, 1, *range(3, 24)]),
        ("2026-10-24T00:00:00+02:00", [0, 1, 2, *range(2, 24)]),
    ],
)
def test_prices_go_on_by_the_clock(start, clock_hours):
    known = [0.1 + hour / 100 for hour in range(24)]
    result = prices_seen(start, 24 + len(clock_hours), known, timezone="Europe/Brussels")
    assert values(result["marginal_prices"])[24:] == near([known[hour] for hour in clock_hours])
    assert [each["path"] for each in result["warnings"]] == ["extend_prices"]


def test_prices_that_reach_draw_no_warning():
    assert prices_seen(at(0), 2, [0.1, 0.2])["warnings"] == []


def test_less_than_a_day_cannot_be_extended():
    assert "Give their last 24 hours" in told(prices_seen(at(0), 24, [0.1] * 12)["errors"])


def test_prices_are_not_extended_unasked():
    assert "Extend the series" in told(prices_seen(at(0), 25, [0.1] * 24, extend_prices=None)["errors"])
