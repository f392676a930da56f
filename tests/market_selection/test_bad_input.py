"""Bad input is rejected with the field, the value and the remedy."""

import pytest

import commonwatt
from tests.market_selection.writing import NAME, day, generator, load, market, request, series, solved, storage, warned

DAY_AHEAD = market("day_ahead", day())


@pytest.mark.parametrize(
    ("document", "path", "words"),
    [
        (request([storage(), storage()], DAY_AHEAD), "assets[1].id", "'battery' is used twice. Give"),
        (request(storage(), DAY_AHEAD, DAY_AHEAD), "markets[1].id", "'day_ahead' is used twice. Give"),
        (request(storage(power_kw=-5), DAY_AHEAD), "assets[0].power_kw", "-5"),
        (request(storage(power_kw=2e6), DAY_AHEAD), "assets[0].power_kw", "2000000"),
        (request(storage(efficiency=95), DAY_AHEAD), "assets[0].efficiency", "95"),
        (request(storage(type="battery"), DAY_AHEAD), "assets[0].type", "storage"),
        (request(load(baseline_kw=5000), DAY_AHEAD), "assets[0].baseline_kw", "5000 is not between"),
        (request(generator(min_kw=3000), DAY_AHEAD), "assets[0].min_kw", "3000 is above `max_kw`, 2000. Lower"),
        (request(generator(min_kw=5, may_stop=False), DAY_AHEAD), "assets[0].baseline_kw", "0 is not between"),
        (request(storage(), market("afrr")), "markets[0].prices_eur_per_mwh", "pays nothing. Give"),
        (request(storage(), market("day_ahead", day(), 5)), "markets[0].capacity_prices_eur_per_mw_h", "Remove it"),
        (request(storage(), market("fcr", capacity=5, direction="up")), "markets[0].direction", "Remove it"),
        (request(storage(), market("afrr", 9, acceptance_chance=80)), "markets[0].acceptance_chance", "80 is not"),
        (request(storage(), market("afrr", None, 9, activation_chance=0.1)), "markets[0].prices_eur_per_mwh", "Give"),
        (request(storage(), market("network_tariff", -3)), "markets[0].prices_eur_per_mwh", "-3 is not possible"),
        (request(storage(), market("afrr", None, day(), block_minutes=90)), "markets[0].block_minutes", "90 is not"),
        (request(storage(), market("day_ahead", [50] * 5)), "markets[0].prices_eur_per_mwh", "No whole day"),
        (request(storage(), market("day_ahead", [])), "markets[0].prices_eur_per_mwh", "is empty. Give"),
        (request(storage(), DAY_AHEAD, supplier_prices_eur_per_mwh=1e8), "supplier_prices_eur_per_mwh", "1e+08"),
        (
            request([storage(id=str(at)) for at in range(200)], market("day_ahead", series([50] * 96 * 300, 15))),
            "assets",
            "5,760,000. Give fewer",
        ),
    ],
)
def test_it_is_rejected(document, path, words):
    result = commonwatt.solve(NAME, document)
    assert (result["status"], [error["path"] for error in result["errors"]]) == ("rejected", [path])
    assert words in result["errors"][0]["message"]


def test_what_looks_wrong_is_warned_of():
    warnings = warned(solved(storage(site_load_kw=5), market("afrr", day(rest=0.2), 9)))
    assert "without losses" in warnings["assets[0]"]
    assert "there is none" in warnings["assets[0].site_load_kw"]
    assert "EUR/kWh" in warnings["markets[0].prices_eur_per_mwh"]
    assert "no energy is activated" in warnings["markets[0].activation_chance"]
    assert "100 EUR/MWh" in warnings["supplier_prices_eur_per_mwh"]
