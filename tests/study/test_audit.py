import copy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from commonwatt.audit import Auditor
from commonwatt.context import Context
from commonwatt.operation import load_operation
from tests.dispatch.writing import battery, changed, near
from tests.study.streets import days, studied, terms, two_homes


@pytest.fixture(scope="module")
def right():
    operation = load_operation("community-study")
    request = operation.read_request(two_homes(instance_id="test"), [])
    return request, operation.solve(request, Context())


def model(place, **fields):
    return lambda result: result.cases[0].models[place].__dict__.update(fields)


def books(name, place, value):
    return lambda result: changed(getattr(result.books[0][4], name), place, value)


CORRUPTIONS = [
    ("shape", lambda result: result.cases[0].models.pop()),
    ("sharing", books("received_kw", (1, 12), 2)),
    ("sharing", books("net_kw", (0, 12), -1)),
    ("payments", books("paid_eur", (0, 0), 0)),
    ("suppliers", model(0, monthly_bills_eur=[0.71])),
    ("suppliers", model(0, daily_energy_eur=[0.71])),
    ("members", lambda result: changed(result.cases[0].models[3].members[0].monthly_bills_eur, (0,), -0.72)),
    ("manager", model(3, manager_balance_eur=0.02)),
    ("adds_up", model(1, bill_eur=0.31)),
    ("savings", model(1, worse_off=["flat"])),
    ("savings", model(1, saving_eur=2)),
    ("indicators", model(1, peak_kw=9)),
    ("centralised_is_cheapest", model(1, daily_energy_eur=[0.31])),
]


def audited(request, result):
    auditor = Auditor()
    load_operation("community-study").audit(request, result, auditor)
    return auditor


@pytest.mark.parametrize(("check", "corrupt"), CORRUPTIONS)
def test_each_check_can_fail(right, check, corrupt):
    result = copy.deepcopy(right[1], {id(each.scene): each.scene for each in right[1].books[0]})
    corrupt(result)
    assert check in audited(right[0], result).failures


def test_a_right_result_passes_every_check_that_can_fail(right):
    auditor = audited(*right)
    assert (auditor.failures, auditor.residuals.keys()) == ({}, {check for check, _ in CORRUPTIONS})


@settings(max_examples=5)
@given(st.integers(0, 10**6))
def test_on_any_day_the_money_adds_up_and_nothing_beats_one_plan_for_all(seed):
    random = np.random.default_rng(seed)

    def series(low, high):
        return days(0) | {"values": random.uniform(low, high, 24).round(3).tolist()}

    def premises(name):
        store = battery(name, soc_init=0.5, charge_efficiency=0.9)
        return {
            "contract": terms(series(0.2, 0.4), series(-0.02, 0.1)),
            "load": series(0, 3),
            "pv": series(0, 3),
            "devices": [store],
        }

    members = [{"id": name, **premises(name)} for name in "abc"]
    (case,) = studied({"members": members, "collective": premises("shared"), "sharing_fee_eur_per_kwh": 0.03})["cases"]
    for each in case["models"]:
        assert sum(member["bill_eur"] for member in each["members"]) == near(
            each["bill_eur"] + each["manager_balance_eur"]
        )
        assert each["bill_eur"] >= case["models"][1]["bill_eur"] - 0.02
