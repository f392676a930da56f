"""Each check sees a right result made wrong, or a request that is stricter than the one that was solved."""

import copy

import pytest

from commonwatt.audit import Auditor
from commonwatt.contracts.reading import read_request
from commonwatt.operation import load_operation
from tests.flex_selection.writing import NAME, battery, ev, room, selection, solved

EV, BATTERY, ROOM = 0, 1, 2
REQUEST = selection(
    [40, 0, 40, -1],
    [ev(), battery(admin_eur_per_kwh=0.2), room()],
    site_limits=[{"id": "site", "asset_ids": ["ev"], "limit_kw": 10}],
)
STRICTER = [
    ("power", EV, {"availability": 0.9}),
    ("ramp", EV, {"ramp_kw_per_slot": 9}),
    ("least_activation", EV, {"min_activation_kw": 11}),
    ("rest", EV, {"rest_slots": 2}),
    ("events", EV, {"events_per_hour": 1}),
    ("charge_limits", BATTERY, {"soc_min": 0.46}),
    ("comfort_band", ROOM, {"temperature_min_c": 19.5}),
    ("least_power", ROOM, {"min_power_kw": 7}),
    ("switching", ROOM, {"min_off_slots": 2}),
    ("switching", ROOM, {"min_on_slots": 2}),
    ("switching", ROOM, {"starts_per_hour": 1}),
]
WRONG = {
    "complete": ("activations", EV, "asset_id"),
    "setpoints": ("activations", EV, "setpoint_kw", 0),
    "marginal_costs": ("activations", EV, "up_eur_per_kwh", 0),
    "charge": ("activations", BATTERY, "states", "soc", 1),
    "temperature": ("activations", ROOM, "states", "temperature_c", 1),
    "delivery": ("delivered_kw", 0),
    "shortfalls": ("shortfalls", 0, "amount"),
    "cost": ("cost_eur",),
    "merit_order": ("windows", 0, "cost_eur"),
    "bound": ("windows", 0, "lower_bound_eur"),
    "end_states": ("end_states", BATTERY, "soc"),
}


@pytest.fixture(scope="module")
def result():
    return solved(REQUEST)


def failed_checks(request, result):
    operation, auditor = load_operation(NAME), Auditor()
    operation.audit(
        read_request(operation.request_model, request, []), operation.result_model.model_validate(result), auditor
    )
    return set(auditor.failures)


def test_the_right_result_passes_and_every_check_is_tried_here(result):
    assert failed_checks(REQUEST, result) == set()
    assert set(result["audit"]["checks"]) <= {*WRONG, *(check for check, _, _ in STRICTER), "site_limits"}


@pytest.mark.parametrize(("check", "at", "change"), STRICTER)
def test_a_limit_that_is_broken_is_seen(result, check, at, change):
    request = copy.deepcopy(REQUEST)
    request["assets"][at] |= change
    assert check in failed_checks(request, result)


def test_an_overloaded_site_is_seen(result):
    assert failed_checks(REQUEST | {"site_limits": [REQUEST["site_limits"][0] | {"limit_kw": 9}]}, result) == {
        "site_limits"
    }


@pytest.mark.parametrize("check", WRONG)
def test_a_wrong_figure_is_seen(result, check):
    holder = wrong = copy.deepcopy(result)
    *path, last = WRONG[check]
    for key in path:
        holder = holder[key]
    holder[last] += "x" if check == "complete" else 0.01
    assert check in failed_checks(REQUEST, wrong)
