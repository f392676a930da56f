"""Each check of the audit fails on a result that is corrupted for it, and the report is drawn."""

import pytest

from commonwatt.audit import Auditor
from commonwatt.reports.page import render
from commonwatt_services.dso_flexibility.ripple.operation import OPERATION
from tests.ripple_control.writing import request, usual


def failures(result, **changes):
    auditor = Auditor()
    OPERATION.audit(OPERATION.read_request(request(oracle=None, **changes), []), result, auditor)
    return auditor.failures


@pytest.mark.parametrize(
    ("check", "path", "value"),
    [
        ("shape", "load_after_kw.start", 0),
        ("candidates", "candidate_signals", 62_481),
        ("groups", "groups.0.devices.0", "boiler-2"),
        ("rules", "groups.0.force_off.values.5", 1),
        ("blocks", "groups.0.blocks", []),
        ("decision", "groups.0.decision", "refused"),
        ("running_time", "groups.0.running_hours", 23),
        ("power", "groups.0.power_after_kw.values.3", 999),
        ("rebound", "groups.0.rebound_kw", 0),
        ("rebound", "groups.0.rebound_kwh", 0),
        ("rebound", "groups.0.withheld_kwh", 0),
        ("load", "load_before_kw.values.3", 0),
        ("load", "load_after_kw.values.3", 0),
        ("load_limit", "max_load_kw", 9999),
        ("load_limit", "groups.0.power_after_kw.values.90", 999),
        ("load_limit", "groups.0.trials.-1.change_kw.values.90", 999),
        ("month_peak", "month_peak_kw", 0),
        ("month_peak", "month_peak_before_kw", 0),
        ("month_peak", "peak_margin_kw", 5),
        ("costs", "after.peak_eur", 1e4),
        ("saving", "saving_eur", 0),
        ("saving", "groups.0.saving_eur", 0),
        ("pays", "groups.0.power_after_kw.values.90", 9999),
        ("simulator", "groups.0.trials", []),
        ("simulator", "groups.0.trials.-1.added_cold_water_litres", 3),
        ("simulator", "groups.0.trials.-1.added_cold_kelvin_hours", 1),
        ("simulator", "simulated_saving_eur", 0),
    ],
)
def test_a_corrupted_result_fails(check, path, value):
    part = result = OPERATION.result_model.model_validate(usual())
    *way, last = path.split(".")
    for key in way:
        part = getattr(part, key) if key.isidentifier() else part[int(key)]
    if last.isdigit():
        part[int(last)] = value
    else:
        setattr(part, last, value)
    assert check in failures(result)


@pytest.mark.parametrize("rules", [{"max_off_steps": 7}, {"max_switches": 0}, {"free_steps_before_midnight": 90}])
def test_a_signal_fails_under_stricter_rules(rules):
    result = OPERATION.result_model.model_validate(usual())
    assert not failures(result)
    assert "rules" in failures(result, boiler_rules=rules)


def test_the_report():
    page = render(OPERATION, request(), usual())
    for text in ("Forced off", "Without signals", "With signals", "Rebound", "In the simulator", "is generated"):
        assert text in page
