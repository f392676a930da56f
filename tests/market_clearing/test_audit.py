"""For each of the audit's checks, a right result is corrupted and the check fails."""

import copy

import pytest

from commonwatt.audit import Auditor
from commonwatt.contracts.reading import read_request
from commonwatt.operation import load_operation
from tests.market_clearing.writing import WELFARE, at, bid, cleared, entries, offer

BOOK = [
    offer("sun", (4, 0.1), (4, 0.5)),
    offer("spare", (1, 0.12)),
    offer("dear", (1, 0.9)),
    bid("home", (4, 0.3, 2)),
    offer("parent", (2, 0.25), hours=[1, 2]),
    offer("child", (2, 0.05), hours=[1, 2], relation="child", linked_order_id="parent"),
    bid("shop", (4, 0.2), hour=1),
    bid("cafe", (4, 0.2), hour=2),
    bid("in", (2, 0.2), hours=[3], relation="loop-buy", linked_order_id="out"),
    offer("out", (2, 0.2), hours=[4], relation="loop-sell", linked_order_id="in"),
    offer("wind", (9, 0.1), hour=3),
    bid("pump", (9, 0.4), hour=4),
    bid("early", (1, 0.3), hours=[3], exclusive_group="ovens"),
    bid("late", (1, 0.25), hours=[3], exclusive_group="ovens"),
    bid("car", (1, 0.3), hours=[3], relation="flexible", block_start=at(3), block_end=at(4)),
]
RETAIL = {"retail_prices": {"offtake_price": 0.3, "injection_price": 0.05}}


def change(order_id, /, **fields):
    return lambda result: next(each for each in entries(result) if each["order_id"] == order_id).update(fields)


def price_at(hour, value):
    def corrupt(result):
        result["clearing_price"][hour]["value"] = value
        for each in entries(result):
            each["cleared_price"] = value if each["timestep"] == at(hour) else each["cleared_price"]

    return corrupt


def statistic(name):
    return lambda result: result["statistics"].update({name: result["statistics"][name] + 0.01})


def missed(order_id, step):
    row = {"order_id": order_id, "step": step, "forgone_surplus_eur": 1}
    return lambda result: result["rejected_in_the_money"].append(row)


MARGINAL = [
    ("orders", lambda result: result["cleared_orders"].pop()),
    ("orders", lambda result: result["cleared_orders"][4]["cleared_timestep_orders"].pop()),
    ("orders", change("sun", order_id="moon")),
    ("orders", change("sun", price_volume_curve=[])),
    ("periods", change("sun", timestep=at(1))),
    ("periods", change("car", timestep=at(4))),
    ("periods", change("parent", timestep=at(0))),
    ("balance", change("home", cleared_volume=3.99)),
    ("limits", change("dear", cleared_volume=1.01)),
    ("limits", change("dear", cleared_volume=-0.01)),
    ("minimum_volume", change("home", cleared_volume=1.9)),
    ("block_ratio", change("child", cleared_volume=1)),
    ("parents", change("parent", cleared_volume=1)),
    ("loops", change("in", cleared_volume=1)),
    ("exclusive_groups", change("late", cleared_volume=0.5)),
    ("prices", change("sun", cleared_price=0.20001)),
    ("prices", lambda result: result["clearing_price"].pop()),
    ("price_rule", price_at(0, 0.21)),
    ("price_rule", price_at(1, 0.19)),
    ("no_loss", price_at(0, 0.30001)),
    ("no_loss", price_at(1, 0.09)),
    ("no_loss", price_at(4, 0.1)),
    ("reasons", change("sun", rejection_reason="parent")),
    *(("reasons", change("dear", rejection_reason=word)) for word in ("parent", "exclusive_group", "minimum_volume")),
    ("reasons", change("dear", rejection_reason="in_the_money")),
    ("reasons", change("spare", rejection_reason="out_of_the_money")),
    ("reasons", change("spare", rejection_reason="no_counterparty")),
    ("in_the_money", lambda result: result["rejected_in_the_money"].pop()),
    ("in_the_money", lambda result: result["rejected_in_the_money"].pop(0)),
    ("in_the_money", missed("dear", 0)),
    ("in_the_money", missed("parent", None)),
    ("money", statistic("manager_surplus")),
    ("objectives", lambda result: result["objective_values"].update({WELFARE: 0})),
    *(
        ("statistics", statistic(name))
        for name in ("social_welfare", "total_volume", "renewable_volume", "community_bill")
    ),
]
AS_BID = [
    ("prices", change("sun", cleared_price=0.2)),
    ("price_rule", price_at(0, 0.3)),
    ("money", statistic("manager_surplus")),
]


@pytest.fixture(scope="module")
def right():
    models = {"marginal": None, "as bid": {}}
    requests = {name: RETAIL | {"clearing_price_model": model} for name, model in models.items()}
    return {name: (fields, cleared(*BOOK, **fields)) for name, fields in requests.items()}


@pytest.mark.parametrize(
    ("model", "check", "corrupt"),
    [*(("marginal", *each) for each in MARGINAL), *(("as bid", *each) for each in AS_BID)],
)
def test_a_corrupted_result_fails(right, model, check, corrupt):
    fields, result = copy.deepcopy(right[model])
    corrupt(result)
    operation, auditor = load_operation("market-clearing"), Auditor()
    request = read_request(operation.request_model, {"instance_id": "test", "orders": BOOK, **fields}, [])
    operation.audit(request, operation.result_model.model_validate(result), auditor)
    assert check in auditor.failures


def test_every_check_is_tried(right):
    assert {check for _, result in right.values() for check in result["audit"]["checks"]} == {c for c, _ in MARGINAL}
