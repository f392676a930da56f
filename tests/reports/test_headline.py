"""The figures that lead a dispatch report."""

import pytest

from commonwatt.reports.content import Figure
from commonwatt_services.centralized_dispatch.dispatch.headline import headline


def result(cost_eur, simple_rules_eur, without_sharing_eur=0.0, rules_temp=None, **fields):
    return {
        "cost_eur": cost_eur,
        "reference_bills": {
            "simple_rules_eur": simple_rules_eur,
            "without_sharing_eur": without_sharing_eur,
            "simple_rules_mean_indoor_temp": rules_temp,
        },
        "shared_kwh": 0.0,
        "shortfalls": [],
        **dict.fromkeys(("mean_indoor_temp", "self_consumption", "self_sufficiency")),
        **fields,
    }


def test_a_community_has_both_savings_and_the_temperatures_beside_the_one_they_buy():
    fields = {"mean_indoor_temp": 19.46, "shared_kwh": 12.34, "self_consumption": 0.876, "self_sufficiency": 0.0}
    assert headline(result(1500, 2000, 1600, 21, asset_dispatches=[], **fields)) == [
        Figure("Bill", "1,500.00 EUR", "for energy, capacity and fees"),
        Figure(
            "Saving against simple rules",
            "500.00 EUR",
            "25.0 % below 2,000.00 EUR; indoors 19.5 °C on average, against 21.0 °C",
        ),
        Figure("Saving from sharing", "100.00 EUR", "6.2 % below 1,600.00 EUR; 12.3 kWh shared"),
        Figure("Self-consumption", "88 %", "of the production is not exported"),
        Figure("Self-sufficiency", "0 %", "of the consumption is not imported"),
    ]


@pytest.mark.parametrize(
    ("cost_eur", "reference_eur", "word", "value", "note"),
    [
        (12, 10, "Extra cost", "2.00 EUR", "20.0 % above 10.00 EUR"),
        (-5, -2, "Saving", "3.00 EUR", "compared with an income of 2.00 EUR"),
        (-1, -2, "Extra cost", "1.00 EUR", "compared with an income of 2.00 EUR"),
        (-3, 1, "Saving", "4.00 EUR", "compared with a bill of 1.00 EUR"),
        (1, 0, "Extra cost", "1.00 EUR", "compared with a bill of 0.00 EUR"),
        (1.000001, 1, "Saving", "0.00 EUR", "compared with a bill of 1.00 EUR"),
        (1.004, 2.006, "Saving", "1.01 EUR", "50.2 % below 2.01 EUR"),
    ],
)
def test_the_saving_is_honest_about_signs_and_cents(cost_eur, reference_eur, word, value, note):
    assert headline(result(cost_eur, reference_eur))[1:] == [Figure(f"{word} against simple rules", value, note)]


def test_a_negative_bill_is_called_an_income_unless_it_rounds_to_nothing():
    assert headline(result(-3.2, 0))[0] == Figure("Bill", "-3.20 EUR", "an income: more is earned than paid")
    assert headline(result(-0.001, 0))[0] == Figure("Bill", "0.00 EUR", "for energy, capacity and fees")


def test_a_saving_beside_shortfalls_is_qualified():
    assert "not like for like" in headline(result(1, 2, shortfalls=[{"limit": "load"}]))[1].note
