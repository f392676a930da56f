"""Each check of the audit fails on a result that is wrong in its way."""

import pytest

from commonwatt.audit import Auditor
from commonwatt.contracts.reading import read_request
from commonwatt.operation import load_operation
from tests.day_ahead.writing import NAME, day, generator, load, renewable, request, solved, storage

OPERATION = load_operation(NAME)
PRICES, FIELDS = day(-10, 90) + day(-20, 80), {"window_hours": 4, "sampling": True}
STORAGE, GENERATOR = storage(max_cycles_per_day=1), generator(may_stop=True, start_up_cost_eur=5)


def failures(asset, result):
    auditor = Auditor()
    asked = read_request(OPERATION.request_model, request(PRICES, asset, **FIELDS), [])
    OPERATION.audit(asked, OPERATION.result_model.model_validate(result), auditor)
    return auditor.failures


@pytest.mark.parametrize(
    ("check", "asset", "place", "wrong"),
    [
        ("days", STORAGE, ("days", 0, "date"), "2026-06-09"),
        ("days", STORAGE, ("days", 0, "power_mw"), [0.0]),
        ("days", STORAGE, ("days_left_out",), ["2026-06-09"]),
        ("power", STORAGE, ("days", 0, "power_mw", 0), -1.1),
        ("power", load(), ("days", 0, "power_mw", 0), 4.1),
        ("power", GENERATOR, ("days", 0, "power_mw", 0), 0.5),
        ("power", generator(), ("days", 0, "power_mw", 0), 0),
        ("power", renewable(), ("days", 0, "power_mw", 1), 5.1),
        ("stored_energy", STORAGE, ("days", 0, "power_mw"), day(1, -1, rest=0)),
        ("energy_balance", STORAGE, ("days", 0, "power_mw", 1), 0.5),
        ("energy_balance", load(), ("days", 1, "previous_day", "power_mw", 0), 3),
        ("cycle_limit", STORAGE, ("days", 0, "power_mw"), day(-1, 1, -1, 1, rest=0)),
        ("cycles", STORAGE, ("days", 0, "cycles"), 0.9),
        ("starts", GENERATOR, ("days", 0, "starts"), 0),
        ("window", STORAGE, ("days", 0, "window_start"), "2026-06-01T01:00:00+00:00"),
        ("window", STORAGE, ("days", 0, "window_start"), "2026-05-31T23:00:00+00:00"),
        *(("day_value", each, ("days", 0, "value_eur"), 1) for each in (STORAGE, load(), GENERATOR, renewable())),
        ("day_value", STORAGE, ("days", 1, "previous_day", "value_eur"), 1),
        ("upper_bound", STORAGE, ("days", 1, "value_eur"), 99),
        ("frequency", STORAGE, ("days", 0, "activated"), False),
        *(("total", STORAGE, (name,), 2) for name in ("total_eur", "yearly_eur", "mean_daily_cycles")),
        *(("previous_day", STORAGE, ("previous_day", name), 2) for name in ("value_eur", "known_prices_eur", "days")),
        *(("sampling", STORAGE, ("sampling", name), 2) for name in ("total_eur", "yearly_eur", "error_eur")),
        ("sampling", STORAGE, ("sampling", "relative_error"), None),
    ],
)
def test_a_wrong_result_fails(check, asset, place, wrong):
    result = holder = solved(PRICES, asset, **FIELDS)
    assert not failures(asset, result)
    for key in place[:-1]:
        holder = holder[key]
    holder[place[-1]] = wrong
    assert check in failures(asset, result)
