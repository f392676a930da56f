import pytest

from tests.sharing.writing import KEYS, PRICING, billed, failed_checks, member, pricing, sharing, solved


def move(entries, field, amount):
    """From one member to another, so that the total stays right."""
    entries[1][field] += amount
    entries[2][field] -= amount


def balanced_but_off_the_rule(result):
    result["buy_prices"][0]["value"] += 0.01
    result["sell_prices"][0]["value"] += 0.04


PRICING_CORRUPTIONS = {
    "shape": lambda result: result["billing"].reverse(),
    "internal_prices": lambda result: result["internal_prices"][0].update(value=0.2),
    "rule": balanced_but_off_the_rule,
    "books": lambda result: result["buy_prices"][0].update(value=0.36),
    "bills": lambda result: move(result["billing"], "community_bill_eur", 0.01),
    "paybacks": lambda result: move(result["billing"], "payback_amount", -0.01),
    "whole_cents": lambda result: move(result["billing"], "payback_amount", 0.002),
    "indicators": lambda result: result.update(fairness_index=1),
}
KEY_CORRUPTIONS = {
    "shape": lambda members: members.reverse(),
    "energy": lambda members: move(members, "shared_kwh", -0.1),
    "limits": lambda members: members[0].update(shared_kwh=0.5),
    "total": lambda members: members[0].update(benefits_redistribution=0),
    "payments": lambda members: move(members, "paid_eur", 0.01),
    # 33.3 and 66.7 cents become 34 and 66: each is within a cent, but the smaller remainder won.
    "benefits": lambda members: move(members, "benefits_redistribution", 0.01),
    "whole_cents": lambda members: move(members, "benefits_redistribution", 0.002),
}


@pytest.mark.parametrize("check", PRICING_CORRUPTIONS)
def test_each_check_of_prices_notices_its_corruption(check):
    asked = pricing(members=[billed("roof", 0, [2, 8]), billed("shop", [6, 2]), billed("flat", [2, 0])])
    result = solved(PRICING, asked)
    assert result["audit"]["checks"] == sorted(PRICING_CORRUPTIONS)
    assert not failed_checks(PRICING, asked, result)
    PRICING_CORRUPTIONS[check](result)
    assert check in failed_checks(PRICING, asked, result)


@pytest.mark.parametrize("check", KEY_CORRUPTIONS)
def test_each_check_of_keys_notices_its_corruption(check):
    members = [member("roof", [1], [4]), member("b", [1]), member("c", [5])]
    asked = sharing(members, {"b": 0.5, "c": 0.5}, internal_price_eur_per_kwh=0.1, total_benefit=1)
    result = solved(KEYS, asked)
    assert result["audit"]["checks"] == sorted(KEY_CORRUPTIONS)
    assert not failed_checks(KEYS, asked, result)
    KEY_CORRUPTIONS[check](result["member_benefits"])
    assert check in failed_checks(KEYS, asked, result)
