"""Each kind of block, and the prices that keep it from a loss, worked by hand."""

import pytest

from tests.market_clearing.writing import at, bid, cleared, offer, prices, reasons, times, volumes


def child_of(parent, relation="child"):
    return {"hours": [0], "relation": relation, "linked_order_id": parent}


def window(start, end):
    return {"relation": "flexible", "block_start": at(start), "block_end": at(end)}


def loop(buy, sell):
    return (
        bid("in", buy, hours=[0], relation="loop-buy", linked_order_id="out"),
        offer("out", sell, hours=[1], relation="loop-sell", linked_order_id="in"),
    )


def test_a_block_has_one_ratio_and_one_entry_per_period():
    result = cleared(offer("k", (8, 0.1, 2), hours=[1, 0]), bid("a", (6, 0.3)), bid("b", (4, 0.3), hour=1))
    assert (volumes(result), times(result, "k")) == ({"k": 4, "a": 4, "b": 4}, [at(0), at(1)])


def test_a_block_may_stand_among_the_one_period_orders():
    block = offer("k", (2, 0.1, 2), hours=[0])
    block["timestep_orders"] = block.pop("block_orders")
    assert volumes(cleared(block, bid("a", (6, 0.3)))) == {"k": 2, "a": 2}


def test_blocks_alone_make_a_market():
    result = cleared(offer("k", (2, 0.1, 2), hours=[0, 0.25]), bid("l", (2, 0.3, 2), hours=[0, 0.25]))
    assert (prices(result), result["timestep_minutes"]) == ([0.2, 0.2], 15)


def test_a_block_s_curve_fills_in_order():
    result = cleared(offer("k", (2, 0.1, 2), (5, 0.35), hours=[0, 1]), bid("a", (4, 0.5)), bid("b", (3, 0.3), hour=1))
    assert volumes(result) == {"k": 3, "a": 3, "b": 3}


def test_prices_move_by_least_squares_to_pay_a_block():
    """The rule gives 0.2 and 0.1, and the block needs 0.4 in all. The second can rise to 0.12 only."""
    book = offer("k", (1, 0.2, 1), hours=[0, 1]), bid("a", (1, 0.5)), bid("b", (1, 0.12), hour=1)
    assert prices(cleared(*book, clearing_price_model={"offer_weight": 1})) == [0.28, 0.12]


def test_the_move_is_shared_equally_where_nothing_is_in_the_way():
    """By the rule the block gets 0.2 + 0.2 + 0.1, as the third price is capped. It needs 0.6."""
    bids = [bid(f"b{hour}", (1, price), hour=hour) for hour, price in enumerate((0.5, 0.4, 0.1))]
    result = cleared(offer("k", (1, 0.2, 1), hours=[0, 1, 2]), *bids, clearing_price_model={"offer_weight": 1})
    assert prices(result) == [0.25, 0.25, 0.1]


def test_a_block_that_exactly_breaks_even_is_accepted():
    result = cleared(offer("k", (1, 0.2, 1), hours=[0, 1]), bid("a", (1, 0.3)), bid("b", (1, 0.1), hour=1))
    assert (volumes(result)["k"], prices(result)) == (1, [0.3, 0.1])


def test_a_block_that_would_lose_is_rejected_in_the_money():
    result = cleared(offer("k", (10, 0.2, 10), hours=[0]), offer("s", (6, 0.3)), bid("b", (6, 0.4), (6, 0.15)))
    assert (prices(result), reasons(result)) == ([0.35], {"k": "in_the_money"})
    assert result["rejected_in_the_money"] == [{"order_id": "k", "step": None, "forgone_surplus_eur": 1.5}]


def test_many_selections_that_lose_alike_are_excluded_together():
    """Any eight of the 24 blocks would give more welfare than seven, and none of those 735,471 has a price."""
    blocks = [offer(f"k{number:02}", (2, 0.2 + number / 1e4, 2), hours=[0]) for number in range(24)]
    result = cleared(*blocks, bid("b", (15, 0.5), (9, 0.15)))
    assert volumes(result) == {f"k{number:02}": 2 for number in range(7)} | {"b": 14}


def test_a_child_carries_its_parent():
    result = cleared(
        offer("p", (5, 0.25, 5), hours=[0]), offer("c", (5, 0.05, 5), **child_of("p")), bid("b", (12, 0.2))
    )
    assert (volumes(result), prices(result)) == ({"p": 5, "c": 5, "b": 10}, [0.2])


def test_a_parent_does_not_carry_its_child():
    family = offer("p", (5, 0.01, 5), hours=[0]), offer("c", (5, 0.2, 5), **child_of("p"))
    assert volumes(cleared(*family, bid("b", (9, 0.4), (9, 0.15)))) == {"p": 5, "b": 5}


def test_a_child_s_ratio_is_at_most_its_parent_s():
    family = offer("p", (10, 0.15), hours=[0]), offer("c", (2, 0.05), **child_of("p"))
    assert volumes(cleared(*family, bid("b", (6, 0.3)))) == {"p": 5, "c": 1, "b": 6}


def test_a_grandchild_and_a_sibling_carry_an_extended_family():
    head = offer("p", (1, 0.4, 1), hours=[0], relation="extended-parent")
    limits = {"c": ("p", 0.25), "d": ("p", 0.1), "e": ("c", 0.02)}
    rest = [offer(name, (1, price, 1), **child_of(up, "extended-child")) for name, (up, price) in limits.items()]
    result = cleared(head, *rest, bid("b", (9, 0.2)))
    assert (volumes(result)["b"], prices(result), result["warnings"]) == (4, [0.2], [])
    assert reasons(cleared(head, *rest[:2], bid("b", (9, 0.2)))).items() >= {("c", "parent"), ("p", "out_of_the_money")}


def test_a_link_between_one_period_orders_is_honoured():
    result = cleared(offer("p", (5, 0.9)), offer("c", (5, 0.1), linked_order_id="p"), bid("b", (5, 0.3)))
    assert (volumes(result), reasons(result)["c"]) == ({}, "parent")


def test_a_parent_may_name_its_child():
    parent = offer("p", (1, 0.1), hours=[0], relation="parent", linked_order_id="c")
    assert volumes(cleared(parent, offer("c", (1, 0.9), **child_of("p")), bid("b", (5, 0.3)))) == {"p": 1, "b": 1}


def test_a_loop_has_one_ratio_and_one_half_may_lose():
    result = cleared(*loop((10, 0.1), (8, 0.2)), offer("s", (5, 0.15)), bid("b", (9, 0.4), hour=1))
    assert (volumes(result), prices(result)) == ({"in": 5, "out": 4, "s": 5, "b": 4}, [0.15, 0.3])


@pytest.mark.parametrize(("end", "start_hour"), [(4, 2), (3, 1), (3.5, 1)])
def test_a_flexible_block_takes_the_best_place_that_ends_in_time(end, start_hour):
    offers = [offer(f"s{hour}", (1, 0.2 - 0.03 * hour), hour=hour) for hour in range(5)]
    result = cleared(bid("f", (1, 0.3, 1), hours=[0, 1], **window(0, end)), *offers)
    assert times(result, "f") == [at(start_hour), at(start_hour + 1)]


def test_a_divisible_flexible_block_is_placed_once_and_as_early_as_a_tie_allows():
    offers = [offer(f"s{hour}", (1, 0.1), hour=hour) for hour in range(4)]
    result = cleared(bid("f", (3, 0.3), hours=[3], **window(1, 4)), *offers)
    assert (volumes(result), times(result, "f")) == ({"f": 1, "s1": 1}, [at(1)])


def test_one_block_of_an_exclusive_group_is_accepted():
    group = [offer(name, (kwh, 0.1), hours=[0], exclusive_group="g") for name, kwh in (("a", 2), ("b", 3))]
    result = cleared(*group, bid("c", (9, 0.3)))
    assert (volumes(result), reasons(result)) == ({"b": 3, "c": 3}, {"a": "exclusive_group"})


def test_tied_blocks_go_to_the_volume_and_then_to_the_lowest_id():
    blocks = [offer(name, (kwh, 0.2, kwh), hours=[0]) for name, kwh in {"a": 5, "b": 4, "c": 3, "d": 2, "e": 3}.items()]
    assert volumes(cleared(*blocks, bid("z", (6, 0.2)))) == {"b": 4, "d": 2, "z": 6}
