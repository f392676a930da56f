"""The audit, the report, the worker's routing, and the measured homes."""

import numpy as np
import pytest

from benchmarks.tariff_response_accuracy import Trials, false_findings, homes_kw, recovery
from commonwatt.audit import Auditor
from commonwatt.errors import Rejected
from commonwatt.operation import load_operation
from commonwatt.reports.page import render
from commonwatt.runtime.routing import fitting_operation
from commonwatt_services.pricing_model.response.operation import OPERATION
from tests.tariff_response.writing import NAME, evenings, home, request, solved


@pytest.fixture(scope="module")
def example():
    document = OPERATION.example()
    document["meters"][3]["id"] = "<b>dead</b>"
    return document, solved(document)


@pytest.mark.parametrize(
    "faults",
    [
        {"shape": lambda result: result.hours.pop()},
        {"groups": lambda result: setattr(result.comparison, "tariff_meters", 25)},
        {
            "meters": lambda result: setattr(result.meters[0], "difference_kw", 9),
            "left_out": lambda result: setattr(result.meters[3], "left_out", None),
            "effect": lambda result: setattr(result.comparison, "effect_kw", 0),
            "interval": lambda result: setattr(result.hours[3].profile, "effect_low_kw", 0),
            "distances": lambda result: setattr(result.earlier_comparison, "ks_distance_higher", 0),
            "p_values": lambda result: setattr(result.hours[17].low_minus_high, "ks_p_value", 0.5),
            "mean_day": lambda result: setattr(result.hours[0], "control_power_kw", None),
            "verdict": lambda result: setattr(result, "verdict", "no_relevant_effect"),
            "energy_moved": lambda result: setattr(result, "moved_kwh_per_day", 1),
        },
    ],
)
def test_each_check_fails_on_its_own_fault(example, faults):
    document, answer = example
    result, auditor = OPERATION.result_model.model_validate(answer), Auditor()
    for corrupt in faults.values():
        corrupt(result)
    OPERATION.audit(OPERATION.read_request(document, []), result, auditor)
    assert auditor.failures.keys() == faults.keys()


def test_the_report_names_the_verdict_and_the_meters_as_text(example):
    page = render(OPERATION, *example)
    for words in ("Shifted", "Left out: dead", "Left out: outlier in size", "&lt;b&gt;dead", "Before it"):
        assert words in page
    assert "<b>dead" not in page
    tiny = request(evenings(), [home(2, 1)], [home(1, 2)])
    assert "under two usable meters" in render(OPERATION, tiny, solved(tiny))


def test_a_job_that_names_no_operation_reaches_the_right_one(example):
    pricing = load_operation("pricing-model").example()
    without_prices = {name: value for name, value in pricing.items() if name != "prices"}
    for document, name in ((pricing, "pricing-model"), (without_prices, "pricing-model"), (example[0], NAME)):
        assert fitting_operation("pricing-model", document) == name
    with pytest.raises(Rejected, match="tariff-response needs meters, tariff"):
        fitting_operation("pricing-model", {"meters": []})


def test_on_measured_homes_chance_finds_little_and_a_planted_shift_is_recovered(shared):
    homes = homes_kw(shared / "data")
    trials = Trials(homes, "fixed")
    unfit = trials.figures(np.zeros(300, dtype=bool)).unfit[:, 0]
    assert set(unfit[(homes == 0).all()]) == {"dead"}
    assert list(homes.columns[unfit == "outlier"]) == [homes.sum().idxmax()]
    # The bounds are 2.5 standard errors of so many trials.
    *by_tests, by_interval = false_findings(trials, 20, 200)
    assert by_tests == pytest.approx([0.05] * 2, abs=0.039)
    assert by_interval <= 0.05
    assert recovery(trials, 100, 40)[0] >= 0.864
