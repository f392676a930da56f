import pytest

import commonwatt
from commonwatt.audit import Auditor
from commonwatt.contracts.reading import read_request
from commonwatt.operation import load_operation
from tests.p2p.peers import peer, request, supplied

OPERATION = load_operation("p2p-dispatch")


def day():
    seller = peer("s", True, 0, 4, a=0.02, b=0.1, meters=supplied("s", resale=0.01))
    return request(seller, peer("b", False, 2, 2, meters=supplied("b")), peer("c", False, 0, 1, b=0.4))


def shift_every_price(_, result):
    for trade in result["trades"]:
        trade["price"] += 0.01


CORRUPTIONS = {
    "shape": lambda _, result: result["peer_results"].reverse(),
    "partners": lambda asked, _: asked["peers"][1].update(trading_partners=[]),
    "balance": lambda _, result: result["trades"][0].update(volume=2.1),
    "directions": lambda asked, _: asked["peers"][2]["availability"].update(direction=True),
    "suppliers": lambda _, result: result["peer_results"][2]["supplier_offtake"][0].update(value=1),
    "availability": lambda asked, _: asked["peers"][2]["availability"].update(max_availability=0.5),
    "shortfalls": lambda asked, _: asked["peers"][1]["availability"].update(min_availability=3, max_availability=3),
    "prices": shift_every_price,
    "mean_prices": lambda _, result: result["electricity_prices"][0].update(value=0.5),
    "shares": lambda _, result: result["peer_results"][0]["sharing_distribution"][0].update(sharing_coefficient=0.5),
    "money": lambda _, result: result["peer_results"][0].update(paid_to_peers_eur=0),
}


@pytest.mark.parametrize("check", CORRUPTIONS)
def test_each_check_notices_its_corruption(check):
    asked = day()
    result, auditor = commonwatt.solve("p2p-dispatch", asked), Auditor()
    assert result["audit"]["checks"] == sorted(CORRUPTIONS)
    CORRUPTIONS[check](asked, result)
    OPERATION.audit(
        read_request(OPERATION.request_model, asked, []), OPERATION.result_model.model_validate(result), auditor
    )
    assert check in auditor.failures
