"""The money, and series of other years, by hand."""

from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from commonwatt.contracts.horizon import Horizon
from commonwatt.contracts.series import Series
from commonwatt.errors import Rejected
from commonwatt_services.dso_flexibility.value.books import best_day, months_of, oracle_cost, total_of
from commonwatt_services.dso_flexibility.value.inputs import read_inputs
from commonwatt_services.dso_flexibility.value.operation import OPERATION
from commonwatt_services.dso_flexibility.value.years import aligned
from tests.flexibility_value.asking import request, seconds


def books():
    asked = OPERATION.read_request(request(oracle=None), [])
    return asked, read_inputs(asked, [])


def test_a_month_pays_its_highest_step_for_its_share_of_the_days():
    change_kw = np.zeros((4, 24, 4))
    change_kw[0, 18] = -100  # the other day of January keeps the peak
    change_kw[2:, 18], change_kw[2, 21] = -200, 300
    january, february = months = months_of(*books(), change_kw.ravel())
    assert (january.days, january.peak_after_kw, february.peak_after_kw) == (2, 3000, 2800)
    assert january.energy_cost_before_eur == 2 * (21 * 2000 * 0.1 + 7000 * 0.4)
    assert january.avoided.cost_eur == 40
    assert dict(total_of(months)) == pytest.approx(
        {
            "energy_cost_eur": 40 + 160 - 30,
            "peak_cost_eur": 200 * 5 * 2 / 28,
            "cost_eur": 170 + 200 * 5 * 2 / 28,
            "energy_kwh": 100 + 400 - 300,
            "co2_kg": 340,
        }
    )
    assert best_day(*books(), change_kw.ravel()) == date(2026, 2, 2)


def test_the_oracles_error_is_that_of_the_devices_own_bill():
    power_kw = np.full(4 * 96, 10.0)
    costs = oracle_cost(*books(), power_kw, 1.05 * power_kw, 0.9 * power_kw)
    assert costs.simulated.total_eur == pytest.approx(4 * 10 * 3.3 + 10 * 5 * (2 / 31 + 2 / 28))
    assert (costs.day_ahead_error, costs.closed_loop_error) == (0.05, -0.1)
    assert oracle_cost(*books(), 0 * power_kw, power_kw, power_kw).day_ahead_error is None


def days_of_2019(days=365):
    """Each day's value is its number in the year."""
    return Series(np.arange(days) + 1.0, seconds(2019, 1, 1), 86_400, "load_kw")


def test_a_year_goes_round_by_whole_weeks():
    warnings = []
    series = aligned(days_of_2019(), Horizon(seconds(2023, 12, 30), 900, 368 * 96), warnings)
    assert series.values[::96].tolist() == [363, 364, *range(1, 366), 2]
    assert "2019 stand for 2024" in warnings[0].message
    assert warnings[0].message.endswith("288.")


@settings(max_examples=20)
@given(st.integers(1990, 2100), st.integers(0, 340))
def test_any_year_is_read_by_the_day_of_the_year(year, day):
    series = aligned(days_of_2019(), horizon := Horizon(seconds(year, 1, 1) + day * 86_400, 900, 3 * 96), [])
    assert horizon.mean(series)[::96].tolist() == [day + 1, day + 2, day + 3]


def test_a_short_series_stands_for_no_other_year_but_may_have_a_short_history():
    short = days_of_2019(40)
    with pytest.raises(Rejected, match="40 days cannot stand for another year"):
        aligned(short, Horizon(seconds(2024, 1, 10), 900, 96), [])
    assert aligned(short, Horizon(seconds(2018, 12, 20), 900, 31 * 96), [], 30 * 96) is short
