"""Each check fails on a right result that has been corrupted."""

import jmespath
import pytest

from commonwatt.audit import Auditor
from commonwatt.contracts.reading import read_request
from commonwatt.operation import load_operation
from commonwatt_services.market_selection.fleet.sessions import Stays
from tests.fleet.writing import NAME, day, fleet, solved

OPERATION = load_operation(NAME)
REQUEST = fleet(
    day(100, h12=10, h3=30) * 2, day(1) + day(5), strategies=None, imbalance_prices_eur_per_mwh=150, draws=50
)


def failures(request, result):
    auditor = Auditor()
    OPERATION.audit(read_request(OPERATION.request_model, request, []), OPERATION.result_model(**result), auditor)
    return set(auditor.failures)


@pytest.mark.parametrize(
    ("check", "place", "changes"),
    [
        ("shape", "results[0]", {"share": -0.5}),
        ("shape", "results[2].draws", {"count": -1}),
        ("original", "@", {"original_cost_eur": 0.01}),
        ("mean_day", "results[0].mean_day_kw", {3: 0.01}),
        ("available", "results[0].schedule_kwh.values", {6: 1, 21: -1}),
        ("energy", "results[0].schedule_kwh.values", {0: -1}),
        ("cheapest", "results[0].schedule_kwh.values", {6: -0.1, 1: 0.1}),
        ("cheapest", "results[1].schedule_kwh.values", {6: -0.1, 20: 0.1}),
        ("cheapest", "results[0].previous_day.schedule_kwh.values", {30: -0.1, 47: 0.1}),
        ("full_power_hours", "results[1].schedule_kwh.values", {35: 1, 45: -1}),
        ("undelivered", "results[1].undelivered_days[0]", {"energy_kwh": -1}),
        ("undelivered", "results[1]", {"undelivered_cost_eur": -1}),
        ("cost", "results[2]", {"cost_eur": 0.01}),
        ("saving", "results[0]", {"saving_eur": 0.01}),
        ("saving", "results[0]", {"relative_saving": 0.01}),
        ("previous_day", "results[2].previous_day", {"value_eur": 0.01}),
        ("draws", "results[2].draws.saving_percentiles_eur", {"p5": 0.01}),
        ("draws", "results[2].draws", {"mean_cost_eur": 0.01}),
    ],
)
def test_a_corrupted_result_fails(check, place, changes):
    result = solved(REQUEST)
    assert not failures(REQUEST, result)
    for key, change in changes.items():
        jmespath.search(place, result)[key] += change
    assert check in failures(REQUEST, result)


def test_energy_lost_between_the_sessions_and_the_profile_fails(monkeypatch):
    request = fleet(day(100), None, None, sessions=[{"plug_in": "2026-06-01T18:00Z", "energy_kwh": 9}])
    right = Stays.consumption_kwh
    monkeypatch.setattr(Stays, "consumption_kwh", lambda stays, grid: 0.999 * right(stays, grid))
    assert "`sessions`" in solved(request, "failed")["errors"][0]["message"]
