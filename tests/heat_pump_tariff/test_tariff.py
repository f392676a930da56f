"""Blocks, rates and bills, against the operator's export and by hand."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from commonwatt_services.household_operation.tariff.audit_tariff import places_of
from commonwatt_services.household_operation.tariff.billing import Terms
from commonwatt_services.household_operation.tariff.calendar import calendar_of, days_of
from commonwatt_services.household_operation.tariff.forecast import forecast_load
from commonwatt_services.household_operation.tariff.request import TariffRequest
from commonwatt_services.household_operation.tariff.slovenia import slovenia
from tests.heat_pump_tariff.writing import plan, series, solved, warned


def starts(first, steps):
    return int(datetime.fromisoformat(first).timestamp()) + 900 * np.arange(steps)


def test_the_blocks_are_the_operators_on_every_row(shared):
    export = pd.read_csv(shared / "data/meter-exports/moj_elektro_2024-01_2024-10.csv.gz")
    assert len(export) == 26_396
    seconds = starts("2024-01-01T00:00+01:00", len(export))
    ends = pd.to_datetime(seconds + 900, unit="s", utc=True).tz_convert("Europe/Ljubljana").tz_localize(None)
    assert (ends != pd.to_datetime(export["Časovna značka"])).sum() <= 1  # the clock change has two names
    assert (calendar_of(slovenia(), seconds).block + 1).tolist() == export["Blok"].tolist()
    request = TariffRequest(instance_id="test", load_kw=0)
    assert [block for _, block in places_of(request, seconds.tolist())] == export["Blok"].tolist()


def test_the_days_off_of_a_year():
    days = days_of(slovenia(), starts("2025-01-01T00:00+01:00", 365 * 96)[48::96])
    off = [str(day)[5:] for day in days.date[~days.working & np.is_busday(days.date)]]
    assert off == ["01-01", "01-02", "04-21", "05-01", "05-02", "06-25", "08-15", "10-31", "12-25", "12-26"]


def test_the_regulators_example_household():
    calendar = calendar_of(slovenia(), starts("2025-11-01T00:00+01:00", 30 * 96))
    bill = Terms(calendar, np.full(5, 4.2), True, np.zeros((1, 5))).bill(np.full(30 * 96, 4000 / 12 / 720))
    assert bill.agreed_power_eur == pytest.approx(4.2 * (1.71126 + 0.91224 + 0.16297 + 0.00407))
    hours_at_rates = 220 * 0.01998 + 210 * 0.01833 + 210 * 0.01809 + 80 * 0.01855  # 20 working days, and 10 others
    assert bill.network_energy_eur == pytest.approx(hours_at_rates * 4000 / 12 / 720)
    assert round(bill.total_eur) == 18  # as published


def test_excesses_add_as_squares_and_start_again_each_month():
    calendar = calendar_of(slovenia(), starts("2025-12-31T08:00+01:00", 6 * 96))
    offtake_kw = np.zeros(6 * 96)
    offtake_kw[[0, 1, 5 * 96]] = 6, 7, 5  # 3 and 4 kW over on top of 12 so far, then 2 kW over in January
    so_far = np.zeros((2, 5))
    so_far[0, 0] = 144
    bill = Terms(calendar, np.full(5, 3.0), True, so_far).bill(offtake_kw)
    assert bill.excess_power_eur == pytest.approx(1.71126 * (0.9 * (13 - 12) + 1.05 * 2))
    assert Terms(calendar, np.full(5, 3.0), False, so_far).bill(offtake_kw).excess_power_eur == 0


def test_the_month_so_far_from_the_meter():
    meter_kw = np.ones(14 * 96)
    meter_kw[[32, 33, 5 * 96 + 32]] = 6.5, 7.5, 5.5  # Monday and Saturday at 08:00
    result = solved(plan(excess_so_far_kw=None, offtake_so_far_kw=series(meter_kw, "2025-12-01T00:00")))
    same = solved(plan(excess_so_far_kw=[5, 2, 0, 0, 0]))
    assert result["controller"] == same["controller"]
    assert result["controller"]["peaks"][0]["excess_kw"] >= 5


@pytest.mark.parametrize(
    ("day", "said"),
    [("2024-11-04", "one source"), ("2026-01-05", "excess factor"), ("2027-01-04", "blocks after 2026-12")],
)
def test_what_is_unconfirmed_is_said(day, said):
    result = solved(plan(start=f"{day}T00:00", end=f"{day}T02:00", load_kw=0.3, outdoor_c=0, supply_eur_per_kwh=0.1))
    assert said in " ".join(result["unconfirmed"])
    assert said in warned(result)


def test_a_tariff_of_ones_own():
    period = {"first_month": "2025-01", "last_month": "2025-12"}
    season = {"months": list(range(1, 13)), "working_day": [2] * 8 + [1] * 16, "non_working_day": [2] * 24}
    rates = {"power_eur_per_kw_month": [6.2, 3.1], "energy_eur_per_kwh": [0.05, 0.01], "excess_factor": 1}
    tariff = {
        "name": "Mine",
        "timezone": "Europe/Vienna",
        "timetables": [period | {"seasons": [season]}],
        "rates": [period | rates],
    }
    request = plan(tariff=tariff, agreed_kw=[4, 5], excess_so_far_kw=[0, 0])
    result = solved(request)
    assert (result["blocks"], result["unconfirmed"]) == ([2] * 32 + [1] * 64, [])
    assert result["controller"]["bill"]["agreed_power_eur"] == pytest.approx(0.2 * 4 + 0.1 * 5)
    assert solved(request | {"tariff": tariff | {"holidays": ["2025-12-15"]}})["blocks"] == [2] * 96
    for change, path in (
        ({"holiday_country": "XX"}, "tariff.holiday_country"),
        ({"timezone": "Nowhere"}, "tariff.timezone"),
        ({"rates": [period | rates] * 2}, "tariff.rates[1]"),
        ({"rates": [period | rates | {"energy_eur_per_kwh": [1]}]}, "tariff.rates[0].energy_eur_per_kwh"),
        ({"timetables": [period | {"seasons": [season | {"months": [1]}]}]}, "tariff.timetables[0].seasons"),
    ):
        assert solved(request | {"tariff": tariff | change}, "rejected")["errors"][0]["path"] == path


def test_the_forecast_follows_the_clock_and_the_kind_of_day_across_a_clock_change():
    days = days_of(slovenia(), starts("2025-03-10T00:00+01:00", 28 * 96))
    load_kw = np.where(days.working, 1.0, 2.0) * (1 + days.quarter // 4)
    now = 19 * 96
    seen_kw = load_kw.copy()
    seen_kw[100:150], seen_kw[now:] = np.nan, 999
    assert forecast_load(seen_kw, days, now, 3 * 96, 0.8).mean_kw == pytest.approx(load_kw[now : now + 3 * 96])


def test_the_high_load_is_a_quantile():
    days = days_of(slovenia(), starts("2025-12-01T00:00+01:00", 6 * 96))
    forecast = forecast_load(np.repeat([1.0, 2, 3, 10, 4, 0], 96), days, 5 * 96, 4, 0.9)
    assert (forecast.mean_kw.tolist(), forecast.high_kw.tolist()) == ([4] * 4, [10] * 4)


def test_an_unusual_last_hour_goes_on_and_fades():
    days, load_kw = days_of(slovenia(), starts("2025-12-01T00:00+01:00", 6 * 96)), np.ones(6 * 96)
    load_kw[5 * 96 - 4 : 5 * 96] = 6  # the mean of that hour becomes 2
    mean_kw = forecast_load(load_kw, days, 5 * 96, 8, 0.8).mean_kw
    assert mean_kw == pytest.approx(1 + 4 * np.exp(-np.repeat([0.25, 0.5], 4)))
