"""Each check of the audit fails on a result that is wrong in its way."""

from copy import deepcopy
from functools import reduce
from operator import getitem

import pytest

from commonwatt.audit import Auditor
from commonwatt.contracts.reading import read_request
from commonwatt.operation import load_operation
from tests.market_selection.writing import NAME, answered, day, generator, load, market, request, storage

OPERATION = load_operation(NAME)
REQUEST = request(
    [storage(max_cycles_per_day=1), load(), generator(min_kw=500, min_run_minutes=120, ramp_up_minutes=10)],
    market("day_ahead", day(10, 300) * 2),
    market("afrr", capacity=10),
)
BATTERY, LOAD, ENGINE = (("assets", at, "best") for at in range(3))


@pytest.fixture(scope="module")
def right():
    return answered(REQUEST)


def audited(result):
    auditor = Auditor()
    OPERATION.audit(
        read_request(OPERATION.request_model, REQUEST, []), OPERATION.result_model.model_validate(result), auditor
    )
    return auditor


CORRUPTIONS = [
    ("complete", ("assets", 0, "alone"), []),
    ("complete", ("assets", 0, "asset_id"), "other"),
    ("screening", (*ENGINE, "bids", 0, "market_id"), "afrr"),
    ("reserves", (*BATTERY, "bids", 1, "power_kw", 0), -1),
    ("blocks", (*BATTERY, "bids", 1, "power_kw", 9), 0),
    ("minimum_bid", (*BATTERY, "bids", 1, "power_kw", 9), 900),
    ("sold_once", (*BATTERY, "bids", 0, "power_kw", 9), 5),
    ("power", (*BATTERY, "bids", 1, "power_kw", 9), 2100),
    ("power", (*LOAD, "schedule", 0, "power_kw", 0), -4001),
    ("power", (*ENGINE, "schedule", 0, "power_kw", 1), 499),
    ("charge", (*BATTERY, "schedule", 0, "states", "stored_kwh", 0), 1),
    ("energy_held", (*BATTERY, "bids", 1, "power_kw", 0), 1000),
    ("cycles", (*BATTERY, "schedule", 0, "power_kw", 9), 1000),
    ("same_energy", (*LOAD, "schedule", 0, "power_kw", 0), -3000),
    ("least_run", (*ENGINE, "schedule", 0, "states", "runs", 12), 1),
    ("value", (*BATTERY, "value_eur"), 9000),
    ("value", (*BATTERY, "periods", 1, "value_eur"), 0),
    ("value", (*ENGINE, "earnings_eur", "afrr"), 5),
    ("best_is_best", ("assets", 0, "alone", 0, "value_eur"), 9000),
    ("best_is_best", ("portfolio", "best", "value_eur"), 0),
    ("upper_bound", (*BATTERY, "previous_day", "value_eur"), 9000),
]


@pytest.mark.parametrize(("check", "place", "wrong"), CORRUPTIONS)
def test_a_corrupted_result_fails(right, check, place, wrong):
    result = deepcopy(right)
    reduce(getitem, place[:-1], result)[place[-1]] = wrong
    assert check in audited(result).failures


def test_earnings_under_the_wrong_market_fail(right):
    result = deepcopy(right)
    earnings = result["assets"][0]["best"]["earnings_eur"]
    earnings["afrr"], earnings["day_ahead"] = earnings["day_ahead"], earnings["afrr"]
    assert list(audited(result).failures) == ["value"]


def test_the_right_result_passes_and_every_check_is_tried(right):
    auditor = audited(right)
    assert (auditor.failures, set(auditor.residuals)) == ({}, {check for check, _, _ in CORRUPTIONS})
