"""Each check of the audit fails on a result that is corrupted for it, and each report is drawn."""

from functools import cache

import pytest

from commonwatt.audit import Auditor
from commonwatt.reports.page import render
from commonwatt_services.household_operation.tariff.operation import OPERATION
from tests.heat_pump_tariff.writing import MODES, december, plan, replay, solved

REQUESTS = {
    "plan": plan(heat_pump={"max_kw": 1.5, "hold_minutes": 60}, rates_of_month="2026-01"),
    "replay": replay(heat_pump=MODES, end="2025-12-11T12:00"),
    "recommend": december(agreed_kw=[4] * 5, rates_of_month="2026-12"),
}


@cache
def answer(task):
    return solved(REQUESTS[task], "degraded" if task == "plan" else "ok")


@pytest.mark.parametrize(
    ("task", "check", "path", "value"),
    [
        ("plan", "shape", "high_load_kw", None),
        ("plan", "blocks", "blocks.30", 5),
        ("plan", "forecast", "high_load_kw.values.3", 0),
        ("plan", "power", "controller.heat_pump_kw.values.3", 1.6),
        ("plan", "hold", "controller.heat_pump_kw.values.1", 0.77),
        ("plan", "building", "controller.indoor_c.values.9", 25),
        ("plan", "comfort", "controller.comfort.too_cold_kelvin_hours", 0),
        ("plan", "bill", "controller.bill.agreed_power_eur", 9),
        ("plan", "peaks", "controller.peaks.0.excess_kw", 0),
        ("plan", "objective", "objective_values.discomfort_eur", 0),
        ("plan", "objective", "objective_values.excess_at_high_load_eur", 99),
        ("plan", "shortfalls", "shortfalls", []),
        ("plan", "unconfirmed", "unconfirmed", []),
        ("replay", "power", "controller.modes", ["off"] * 48),
        ("replay", "bill", "thermostat.bill.excess_power_eur", 0),
        ("replay", "peaks", "thermostat.peaks.0.steps_over", 99),
        ("replay", "saving", "saving_eur", 99),
        ("recommend", "shape", "recommendation.months", []),
        ("recommend", "allowed", "recommendation.agreed_kw.0", 1),
        ("recommend", "cheapest", "recommendation.agreed_kw.3", 20),
        ("recommend", "bill", "recommendation.current_bill.total_eur", 0),
        ("recommend", "saving", "saving_eur", 99),
        ("recommend", "unconfirmed", "unconfirmed", []),
    ],
)
def test_a_corrupted_result_fails(task, check, path, value):
    part = result = OPERATION.result_model.model_validate(answer(task))
    *way, last = path.split(".")
    for key in way:
        part = part[int(key)] if key.isdigit() else getattr(part, key)
    if last.isdigit() or isinstance(part, dict):
        part[int(last) if last.isdigit() else last] = value
    else:
        setattr(part, last, value)
    auditor = Auditor()
    OPERATION.audit(OPERATION.read_request(REQUESTS[task], []), result, auditor)
    assert check in auditor.failures


@pytest.mark.parametrize(
    ("task", "text"), [("plan", "Expected bill"), ("replay", "Thermostat"), ("recommend", "Current, kW")]
)
def test_the_report(task, text):
    page = render(OPERATION, REQUESTS[task], answer(task))
    assert text in page
    assert ("are unconfirmed" in page) == (task != "replay")
