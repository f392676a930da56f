"""Each fault is named, with its place."""

import pytest

from commonwatt_services.market_clearing import periods, steps
from tests.market_clearing.writing import (
    BILL,
    DEVIATION,
    VOLUME,
    WELFARE,
    answer,
    at,
    bid,
    cleared,
    hourly,
    offer,
    ranks,
)

BUYER = bid("buyer", (5, 0.3))
BLOCK, ORDER = "orders[1].block_orders[0]", "orders[1].timestep_orders[0]"
STEP, LINK = f"{ORDER}.price_volume_curve[0]", f"{BLOCK}.linked_order_id"


def block(name="kiln", hours=(0,), **fields):
    return offer(name, (1, 0.1), hours=hours, **fields)


def with_step(**fields):
    return offer("kiln", price_volume_curve=[{"volume_min": 0, "volume_max": 1, "price": 0.1} | fields])


BAD_ORDERS = [
    ([block("buyer")], f"{BLOCK}.order_id", "'buyer' is also used at orders[0].timestep_orders[0]"),
    ([offer("kiln", (1, 0.1, 2))], f"{STEP}.volume_min", "'kiln', `volume_min` 2.0 is above `volume_max` 1.0"),
    ([with_step(volume_max=-1)], f"{STEP}.volume_max", "-1 is too low"),
    ([with_step(volume_max=10**400)], f"{STEP}.volume_max", "1000"),
    ([with_step(price=float("nan"))], f"{STEP}.price", "NaN is not a finite number"),
    ([with_step(price="0.1")], f"{STEP}.price", "'0.1' is not a number"),
    ([with_step(price=True)], f"{STEP}.price", "true is not a number"),
    ([with_step(price=None)], f"{STEP}.price", "null is not a number"),
    ([with_step(price=2e6)], f"{STEP}.price", "is too high"),
    ([offer("kiln", price_volume_curve=[{"price": 1}])], f"{STEP}.volume_max", "is missing"),
    ([offer("kiln", price_volume_curve=[[0, 1, 2]])], STEP, "is not an object"),
    ([offer("kiln", price_volume_curve={})], f"{ORDER}.price_volume_curve", "is not a list"),
    ([offer("kiln") | {"is_offer": "yes"}], "orders[1].is_offer", "'yes' is not true or false"),
    ([7], "orders[1]", "7 is not an object"),
    ([offer("kiln", timestep="noon")], f"{ORDER}.timestep", "'noon' is not a time"),
    ([offer("kiln", timestep=None)], f"{ORDER}.timestep", "'kiln' has no period"),
    ([offer("kiln", timestep="2036-06-01T00:00:00Z")], "orders", "The limit is 36,000"),
    ([block(timestep=at(0))], f"{BLOCK}.timestep", "'kiln' has both"),
    ([block(hours=[])], f"{BLOCK}.timesteps", "'kiln' has no period"),
    ([block(hours=[0, 0])], f"{BLOCK}.timesteps", f"'kiln' lists {at(0)} twice"),
    ([block(hours=[0, 1])], f"{BLOCK}.timesteps", f"'kiln' lists {at(1)}, which is outside the periods"),
    ([block(hours=[0.5]), bid("b", hour=1)], f"{BLOCK}.timesteps", "outside the periods"),
    ([block(relation="flexible", block_start=at(3), block_end=at(5))], f"{BLOCK}.block_end", "'kiln' lasts 60 minutes"),
    ([block(hours=[0, 1], relation="flexible", block_end=at(1))], f"{BLOCK}.block_end", "finds no place"),
    ([block(block_start=at(0))], f"{BLOCK}.block_start", "'kiln' is not flexible"),
    ([block(relation="cousin")], f"{BLOCK}.relation", "'cousin' is not known"),
    ([block(relation="child")], LINK, "'kiln' is a child without a parent"),
    ([block(relation="child", linked_order_id="ghost")], LINK, "'kiln' is linked to 'ghost'"),
    ([offer("kiln", linked_order_id="ghost")], f"{ORDER}.linked_order_id", "'ghost'"),
    ([block(linked_order_id="kiln")], LINK, "'kiln' is linked to itself"),
    ([block(a, linked_order_id=b) for a, b in ("ab", "bc", "ca")], LINK, "circle of links through 'a', 'b', 'c'"),
    ([block(a, relation="parent", linked_order_id=b) for a, b in ("ab", "ba")], LINK, "linked in a circle"),
    ([block(relation="parent", linked_order_id="buyer")], LINK, "does not name it as its parent"),
    ([block(relation="loop-sell")], LINK, "'kiln' is half a loop"),
    ([block(relation="loop-sell", linked_order_id="buyer")], LINK, "is not its other half"),
    (
        [block(relation="loop-buy", linked_order_id="z"), block("z", relation="loop-sell")],
        f"{BLOCK}.relation",
        "'kiln' is an offer",
    ),
]
BAD_FIELDS = [
    ({"orders": {}}, "orders", "is not a list"),
    ({"clearing_price_model": {"offer_weight": 2}}, "clearing_price_model.offer_weight", "2 is too high"),
    ({"objective_ranks": ranks((VOLUME, -1))}, "objective_ranks[0].slack", "-1 is too low"),
    ({"objective_ranks": ranks(VOLUME, VOLUME)}, "objective_ranks[1].name", "ranked twice"),
    ({"objective_ranks": [{"name": DEVIATION, "rank": 1, "direction": True}]}, "objective_ranks[0].direction", "only"),
    ({"objective_ranks": [{"name": VOLUME, "rank": 1, "weight": 1}]}, "objective_ranks[0].weight", "`slack`"),
    ({"objectives": []}, "objectives", "`objective_ranks`"),
    ({"timestep_minutes": 45}, "orders[1].timestep_orders[0].timestep", "periods of 45 minutes"),
    ({"retail_prices": {"offtake_price": hourly(1), "injection_price": 0}}, "retail_prices.offtake_price", "Extend"),
]


def assert_refused(result, path, words):
    assert result["status"] == "rejected"
    assert [error["path"] for error in result["errors"]] == [path]
    assert words in result["errors"][0]["message"]


@pytest.mark.parametrize(("orders", "path", "words"), BAD_ORDERS)
def test_a_bad_order_is_refused(orders, path, words):
    assert_refused(answer(BUYER, *orders), path, words)


@pytest.mark.parametrize(("fields", "path", "words"), BAD_FIELDS)
def test_a_bad_field_is_refused(fields, path, words):
    assert_refused(answer(BUYER, offer("s", (1, 0.1), hour=1), **fields), path, words)


def test_a_book_beyond_the_limit_is_refused_before_any_step_is_read():
    order = offer("s", price_volume_curve=[None] * (steps.MAX_STEPS + 1))
    assert_refused(answer(order), "orders", "2,000,001 steps, and the limit is 2,000,000")


def test_flexible_blocks_with_too_many_places_are_refused():
    blocks = [block(f"k{number}", hours=range(20), relation="flexible") for number in range(10)]
    result = answer(BUYER, bid("late", timestep="2027-06-01T00:00:00Z"), *blocks)
    assert_refused(result, "orders", f"limit of {periods.MAX_BLOCK_ENTRIES:,}")


def test_unknown_fields_are_named_at_every_depth_with_the_nearest_known_one():
    result = cleared(BUYER, with_step(volume_mn=1), block("a", relatoin="child") | {"is_renewabel": False})
    assert {note["path"]: note["message"].split("`")[-2] for note in result["warnings"]} == {
        f"{STEP}.volume_mn": "volume_min",
        "orders[2].block_orders[0].relatoin": "relation",
        "orders[2].is_renewabel": "is_renewable",
    }


def test_a_minimum_that_is_null_or_missing_is_zero_and_the_request_stays_as_it_was():
    curve = [{"volume_min": None, "volume_max": 1, "price": 0.1}, {"volume_max": 1, "price": 0.2, "note": ""}]
    result = cleared(offer("s", price_volume_curve=curve, linked_order_id=None), BUYER)
    (entry,) = result["cleared_orders"][0]["cleared_timestep_orders"]
    assert entry["price_volume_curve"] == [{"volume_min": 0, "volume_max": 1, "price": price} for price in (0.1, 0.2)]
    assert (curve[0]["volume_min"], list(curve[1])) == (None, ["volume_max", "price", "note"])


@pytest.mark.parametrize(
    ("orders", "fields", "path"),
    [
        ([], {"objective_ranks": ranks(BILL)}, "objective_ranks[0].name"),
        ([], {"objective_ranks": [{"name": name, "rank": 1} for name in (VOLUME, WELFARE)]}, "objective_ranks[0].rank"),
        ([], {"target_profile": 1}, "target_profile"),
        ([bid("b", is_renewable=True)], {}, "orders[1].is_renewable"),
        ([*(block(name, relation="child", linked_order_id="p") for name in "ab"), block("p")], {}, f"{BLOCK}.relation"),
    ],
)
def test_what_is_probably_a_slip_draws_a_warning(orders, fields, path):
    assert [note["path"] for note in cleared(BUYER, *orders, **fields)["warnings"]] == [path]
