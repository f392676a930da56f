import json
import re

import jsonschema
import pytest

import commonwatt
from commonwatt.context import Context
from commonwatt.job import run_job
from commonwatt.operation import load_operation
from tests.p2p.peers import column, hourly, peer, request, solved, supplied, values

approx = pytest.approx


def test_the_request_in_the_docs(repository):
    text = re.search(r"```json\n(.*?)```", (repository / "docs/peer-to-peer.md").read_text(), re.DOTALL)[1]
    result = commonwatt.solve("p2p-dispatch", json.loads(text))
    assert (column(result, "volume"), column(result, "price")) == (approx([3]), approx([0.18]))


def test_a_dislike_splits_volumes_and_prices():
    parcel = {
        "trading_partners": ["far", "near"],
        "trade_coefficient": [0.5, 1],
        "trade_characteristic": [[2, 0], [1, 0]],
    }
    buyer = peer("buyer", False, 0, 10, a=1, b=14, product_differentiation_parcel=parcel)
    result = solved(peer("near", True, 0, 10, a=1, b=2), peer("far", True, 0, 10, a=1, b=2), buyer)
    assert column(result, "volume") == approx([14 / 3, 8 / 3])
    assert column(result, "price") == approx([20 / 3, 14 / 3])
    assert values(result["electricity_prices"]) == approx([(14 * 20 + 8 * 14) / 66])
    shares = result["peer_results"][2]["sharing_distribution"]
    assert [each["sharing_coefficient"] for each in shares] == approx([-14 / 22, -8 / 22])
    assert sum(each["paid_to_peers_eur"] for each in result["peer_results"]) == approx(0, abs=1e-5)


def test_equal_costs_give_the_trades_with_the_least_squares():
    sellers = [peer("s1", True, 4, 4), peer("s2", True, 2, 2)]
    result = solved(*sellers, peer("b1", False, 3, 3), peer("b2", False, 3, 3))
    assert column(result, "volume") == approx([2, 2, 1, 1])


@pytest.mark.parametrize(
    ("seller", "buyer", "price"),
    [
        (peer("s", True, 2, 2, meters=supplied("s")), peer("b", False, 2, 2, meters=supplied("b")), 0.2),
        (peer("s", True, 3, 3, meters=supplied("s")), peer("b", False, 2, 2, meters=supplied("b")), 0.1),
        (peer("s", True, 2, 2, meters=supplied("s")), peer("b", False, 3, 3, meters=supplied("b")), 0.3),
        (peer("s", True, 0, 2, a=1, b=1), peer("b", False, 0, 2, a=1, b=10), 5.5),
        (peer("s", True, 2, 2, a=1, b=1), peer("b", False, 2, 2, a=1, b=9), 5),
        (peer("s", True, 0, 2, b=3), peer("b", False, 2, 2, b=9), 6),
        (peer("s", True, 0, 2, b=3), peer("b", False, 2, 2, b=1), 3),
    ],
    ids=["between suppliers", "surplus", "deficit", "range", "no end", "one end", "mean beyond the one end"],
)
def test_a_range_of_prices_is_settled_by_the_stated_rule(seller, buyer, price):
    result = solved(seller, buyer)
    assert (column(result, "volume"), column(result, "price")) == (approx([2]), approx([price]))


def test_a_peer_that_does_not_trade_still_bounds_the_price():
    result = solved(peer("s", True, 0, 2, b=1), peer("idle", True, 0, 2, b=3), peer("b", False, 0, 2, b=10))
    assert column(result, "price") == approx([2])


def test_both_must_list_each_other():
    result = solved(peer("s", True, 0, 2, trading_partners=["b"]), peer("b", False, 0, 2, b=1, trading_partners=[]))
    assert result["trades"] == result["electricity_prices"] == []
    assert result["warnings"][0]["path"] == "peers[0].trading_partners"


def test_a_need_that_cannot_be_met_is_shared_out_and_named():
    result = solved(peer("s", True, 0, 3), peer("b1", False, 4, 4), peer("b2", False, 2, 2), status="degraded")
    assert [(each["asset_id"], each["limit"], each["amount"]) for each in result["shortfalls"]] == [
        ("b1", "min_availability", approx(2)),
        ("b2", "min_availability", approx(1)),
    ]


def test_empty_bounds_follow_the_forecast_and_the_direction_may_change():
    roof = peer("roof", hourly([True, False]), [], [], b=0.2, flexibility_rate=0.25, meters=supplied("roof", 0.3, 0.25))
    result = solved(roof | {"assets": [{"id": "site", "forecasted_profile": hourly([4, 8])}]}, hours=2)["peer_results"][
        0
    ]
    assert values(result["production_profile"]) == values(result["supplier_injection"]) == [5, 0]
    assert values(result["load_profile"]) == [0, 6]
    assert result["paid_to_supplier_eur"] == approx(6 * 0.3 - 5 * 0.25)


def test_a_contracts_limit_binds_trades_too():
    result = solved(peer("s", True, 0, 5), peer("b", False, 0, 5, b=0.2, meters=supplied("b", max_power_consumed_kw=2)))
    assert column(result, "volume") == approx([2])


def test_a_capacity_tariff_is_weighed_over_all_steps():
    def offtake(eur_per_kw):
        buyer = peer("b", False, 1, hourly([2, 5]), b=0.5, meters=supplied("b", capacity=eur_per_kw))
        return values(solved(buyer, hours=2)["peer_results"][0]["load_profile"])

    assert (offtake(0.1), offtake(0.3), offtake(0.5)) == ([2, 5], [2, 2], [1, 1])


def test_a_battery_carries_energy_from_one_partner_to_another():
    battery = {"type": "battery_storage", "id": "battery", "storage_capacity": 10, "p_max_kw": 5, "soc_init": 0}
    store = peer("store", hourly([False, True]), assets=[battery | {"charge_efficiency": 0.8}])
    result = solved(
        peer("s", True, 0, hourly([9, 0]), b=0.064),
        store,
        peer("b", False, hourly([0, 1.6]), hourly([0, 1.6])),
        hours=2,
    )
    assert column(result, "volume") == approx([2.5, 1.6])
    assert column(result, "price") == approx([0.064, 0.1])
    assert values(result["states"][0]["schedule"]) == approx([0.2, 0])


def test_typed_assets_set_the_side_and_keep_their_physics():
    assets = [
        {"type": "pv", "id": "pv", "forecasted_profile": hourly([5, 0])},
        {"type": "non_flexible_load", "id": "load", "load": 1},
    ]
    home = peer("home", True, assets=assets, flexibility_rate=0.5, meters=supplied("home"))
    result = solved(home, peer("b", False, 4, 4, meters=supplied("b")), hours=2)
    assert values(result["peer_results"][0]["load_profile"]) == [0, 1]
    assert (column(result, "volume"), column(result, "price")) == (approx([4]), approx([0.2]))


def test_power_that_nobody_takes_is_a_shortfall():
    pv = {"type": "pv", "id": "pv", "forecasted_profile": 3, "max_acceptable_curtailment_rate": 0}
    result = solved(peer("s", True, 0, 9, assets=[pv]), peer("b", False, 0, 2), status="degraded")
    assert [(each["limit"], each["amount"]) for each in result["shortfalls"]] == [("trading_partners", approx(1))]


def test_series_in_kwh_give_the_same_prices():
    result = solved(
        peer("s", True, 0, 0.75, b=0.05), peer("b", False, 0, 9, a=0.04, b=0.3), minutes=15, series_unit="kWh"
    )
    assert (column(result, "volume"), column(result, "price")) == (approx([0.75] * 4), approx([0.18] * 4))
    assert result["traded_kwh"] == approx(3)


def test_no_peers_is_no_trade():
    assert solved()["trades"] == []


def test_out_of_time_each_peer_is_left_to_its_supplier():
    day = request(peer("s", True, 2, 3, meters=supplied("s")), peer("b", False, 1, 2), time_limit_seconds=1)
    result = run_job(load_operation("p2p-dispatch"), day, Context(started=0))
    assert (result["status"], result["stats"]["solver"], result["trades"]) == ("degraded", "rules", [])
    assert values(result["peer_results"][0]["supplier_injection"]) == [2]
    assert result["shortfalls"][0]["asset_id"] == "b"


@pytest.mark.parametrize(
    ("fields", "path"),
    [
        ({"cost_function": {"a": -1}}, "cost_function.a"),
        ({"cost_function": {"b": None}}, "cost_function.b"),
        ({"id": "s"}, "id"),
        ({"trading_partners": ["t"]}, "trading_partners[0]"),
        ({"trading_partners": ["s", "s"]}, "trading_partners[1]"),
        (
            {"availability": {"direction": False, "min_availability": 3, "max_availability": 2}},
            "availability.min_availability",
        ),
        ({"availability": {"direction": False, "max_availability": -2}}, "availability.max_availability"),
        ({"availability": {"direction": False}}, "availability.max_availability"),
        ({"availability": {"max_availability": 2}}, "availability.direction"),
        ({"availability": {"direction": "yes", "max_availability": 2}}, "availability.direction"),
        (
            {"product_differentiation_parcel": {"trade_coefficient": [1]}},
            "product_differentiation_parcel.trade_characteristic",
        ),
        (
            {"product_differentiation_parcel": {"trade_coefficient": [1], "trade_characteristic": [[1, 2]]}},
            "product_differentiation_parcel.trade_characteristic[0]",
        ),
        ({"assets": [{"id": "x", "type": "windmill"}]}, "assets[0].type"),
        ({"assets": [{"id": "x", "meter": "nowhere"}]}, "assets[0].meter.id"),
    ],
)
def test_bad_input_is_rejected_by_name(fields, path):
    result = solved(peer("s", True, 0, 2), peer("b", False, 0, 2) | fields, status="rejected")
    assert result["errors"][0]["path"] == f"peers[1].{path}"


def test_too_many_possible_trades_are_refused():
    peers = [peer(str(number), number % 2 == 0, 0, 1) for number in range(400)]
    assert "3,840,000 possible trades" in solved(*peers, hours=96, status="rejected")["errors"][0]["message"]


def test_the_example_fits_both_result_schemas_and_ours_for_requests(shared):
    operation = load_operation("p2p-dispatch")
    jsonschema.validate(operation.example(), operation.request_model.model_json_schema())
    result = commonwatt.solve("p2p-dispatch", operation.example())
    assert (result["status"], result["warnings"]) == ("ok", [])
    jsonschema.validate(result, operation.result_model.model_json_schema(mode="serialization"))
    jsonschema.validate(result, json.loads((shared / "spec/u2demo-schemas/p2p-dispatch.result.json").read_text()))


def test_a_price_that_ties_with_a_bound_is_still_exact():
    result = solved(peer("s", True, 0, 4, a=5, b=15), peer("b", False, 0, 9, b=35))
    assert (column(result, "volume"), column(result, "price")) == (approx([4], abs=1e-4), approx([35]))
