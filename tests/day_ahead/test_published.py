"""The examples of Elia's note on Belgian prices, and the acceptance cases."""

import csv
import gzip
import json

import jmespath
import pytest

import commonwatt
from tests.day_ahead.writing import NAME, generator, load, renewable, series, solved, storage

BATTERY, LOCAL = storage(power_mw=2, capacity_mwh=4), "Europe/Brussels"
LOAD = load(min_mw=2, baseline_mw=8, max_mw=10)
CHP = generator(baseline_mw=18, max_mw=20, running_cost_eur_per_mwh=80)


@pytest.fixture(scope="module")
def prices_of(shared):
    with (shared / "data/prices/be_day_ahead_2023_2024.csv").open() as file:
        rows = list(csv.DictReader(file))

    def prices(date, zone):
        own = [row for row in rows if row["start_utc" if zone == "UTC" else "start_local"].startswith(date)]
        return series([float(row["price_eur_mwh"]) for row in own], start=own[0]["start_utc"])

    return prices


@pytest.mark.parametrize(
    ("date", "zone", "asset", "window_hours", "value_eur"),
    [
        ("2024-04-24", "UTC", BATTERY, None, 465.22),
        ("2024-04-24", LOCAL, BATTERY, None, 468.84),
        ("2024-04-24", "UTC", BATTERY | {"soc_init": 0.5}, None, 447.60),
        ("2024-04-24", LOCAL, BATTERY | {"soc_init": 0.5}, None, 441.00),
        ("2024-04-24", "UTC", LOAD, 12, 831.34),
        ("2024-04-24", LOCAL, LOAD, 12, 831.34),
        ("2024-04-24", "UTC", LOAD | {"min_mw": 0}, 12, 893.14),
        ("2023-07-05", "UTC", CHP | {"min_mw": 4}, None, 5819.20),
        ("2023-07-05", "UTC", CHP | {"min_mw": 7}, None, 4684.03),
        ("2023-07-05", "UTC", CHP | {"min_mw": 8}, None, 4305.64),
        ("2023-05-06", "UTC", renewable(), None, 0),
        ("2023-06-24", "UTC", renewable(capacity_mw=20), None, 0),
    ],
)
def test_the_recomputed_examples(prices_of, date, zone, asset, window_hours, value_eur):
    result = solved(prices_of(date, zone), asset, timezone=zone, window_hours=window_hours)
    assert result["total_eur"] == pytest.approx(value_eur, abs=0.005)


def test_the_loads_window_opens_at_eleven_local_time(prices_of):
    result = solved(prices_of("2024-04-24", LOCAL), LOAD, timezone=LOCAL, window_hours=12)
    assert result["days"][0]["window_start"] == "2024-04-24T09:00:00+00:00"


def test_the_acceptance_cases_hold(shared):
    files = sorted((shared / "cases/market-selection").iterdir())
    cases = [json.loads((gzip.decompress if file.suffix == ".gz" else bytes)(file.read_bytes())) for file in files]
    own = [case for case in cases if case["operation"] == NAME]
    assert own
    for case in own:
        result = commonwatt.solve(NAME, case["request"])
        for query, right, *tolerance in case["expect"]:
            assert jmespath.search(query, result) == pytest.approx(right, abs=tolerance[0] if tolerance else 1e-4)
