"""Each chain on two homes, by hand."""

import re

import pytest

from tests.dispatch.writing import battery, generator, near
from tests.study.streets import bills, days, outcome, studied, terms, two_homes


def test_no_community():
    alone = studied(two_homes(models=["auction"]))["cases"][0]["alone"]
    assert (bills(alone), alone["bill_eur"], alone["self_sufficiency"]) == ([-0.4, 1.7], 1.3, 0)


@pytest.mark.parametrize(
    ("model", "expected_eur", "local_kwh"),
    [
        # 3 kWh are shared at noon, which saves 0.60.
        ("decentralised", [-0.7, 1.4], 3),
        ({"name": "decentralised", "allocation": "pro_rata"}, [-0.4, 1.1], 3),
        # The battery carries 2 kWh to the evening, and only 1 kWh is bought.
        ("centralised", [-0.9, 1.2], 4),
        # Announced are 0.175 at noon and 0.25 in the evening, so the battery does the same.
        # Then 2 kWh go at 0.20 and 2 at 0.25.
        ("internal-pricing", [-0.9, 1.2], 4),
        # At noon the ratio is 2/3 in the end, and a kWh fetches 1 / (2/3 / 0.1 + 1/3 / 0.3). In the evening it is 1.
        ({"name": "internal-pricing", "pricing_rule": "Supply-demand ratio"}, [-0.46, 0.76], 4),
        # A bid of 3 kWh at 0.30 meets an offer of 4 at 0.10.
        ("auction", [-0.7, 1.4], 3),
        ({"name": "auction", "offer_weight": 0.25}, [-0.85, 1.55], 3),
        # The roof has more than the flat needs, so it gets no more than its supplier pays.
        ("p2p", [-0.4, 1.1], 3),
    ],
)
def test_by_hand(model, expected_eur, local_kwh):
    found = outcome(two_homes(), model)
    assert (bills(found), found["manager_balance_eur"]) == (expected_eur, 0)
    assert found["self_sufficiency"] == near(local_kwh / 5)
    if model != "centralised":  # there, either home may buy the last kWh for the same bill
        assert found["shared_kwh"] == near(local_kwh)


def test_the_fee_lowers_the_bids_and_is_paid_by_the_receiver():
    assert bills(outcome(two_homes(sharing_fee_eur_per_kwh=0.1), "auction")) == [-0.55, 1.55]


def test_nothing_is_shared_where_the_fee_eats_the_gain():
    for model in studied(two_homes(sharing_fee_eur_per_kwh=0.5))["cases"][0]["models"]:
        assert (bills(model), model["shared_kwh"]) == ([-0.4, 1.7], 0)


def test_a_preference_decides_who_gets_scarce_energy():
    flats = [{"id": name, "contract": terms(), "load": days(0, h12=2)} for name in ("near", "far")]
    roof = {"id": "roof", "contract": terms(), "pv": days(0, h12=2), "preferences": {"far": 0.05}}
    assert bills(outcome({"members": [roof, *flats]}, "p2p"))[1] == 0.6
    assert outcome({"members": [roof, *flats]}, "p2p")["shared_kwh"] == near(2)


def test_a_member_with_a_cheap_contract_loses_by_one_price_for_all():
    request = two_homes()
    request["members"][0]["devices"] = []
    request["members"][0]["contract"], request["members"][1]["contract"] = terms(0.6), terms(0.2)
    found = outcome(request, "internal-pricing")
    assert (bills(found), found["worse_off"], found["fairness_index"]) == ([-0.85, 1.15], ["flat"], 0.5)


def test_a_collective_battery_works_around_the_homes_and_a_collective_roof_earns_for_the_manager():
    request = two_homes(collective={"devices": [battery("shared", storage_capacity=1)]})
    assert outcome(request, "decentralised")["bill_eur"] == 0.4
    found = outcome(two_homes(collective={"pv": days(0, h19=2)}), "auction")
    assert (bills(found), found["manager_balance_eur"], found["bill_eur"]) == ([-0.7, 1.1], 0.5, -0.1)


def test_a_generators_fuel_is_in_its_owners_bill():
    request = two_homes()
    request["members"][1]["devices"] = [generator(0.35)]
    assert bills(outcome(request, "auction")) == [-0.7, 1.3]


def test_variants():
    variants = [
        {"name": "battery", "shared_devices": [battery("shared", storage_capacity=1)]},
        {"name": "half the sun", "pv_factor": 0.5},
        {"name": "a roof", "shared_pv": days(0, h19=1)},
        {"name": "flat rate", **terms(0.2, 0)},
    ]
    cases = studied(two_homes(models=["decentralised"], variants=variants))["cases"]
    totals_eur = [(case["alone"]["bill_eur"], case["models"][0]["bill_eur"]) for case in cases]
    assert totals_eur == [(1.3, 0.7), (1.3, 0.4), (1.5, 1.1), (1.3, 0.3), (1.0, 0.4)]


def test_the_worked_examples_in_the_manual(repository):
    blocks = re.findall(r"```python\n(.*?)```", (repository / "docs/study.md").read_text(), re.DOTALL)
    assert ["assert" in block for block in blocks] == [False, True, True, True, True]
    exec("\n".join(blocks), {})
