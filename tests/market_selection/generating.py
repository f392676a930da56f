"""Random requests from a seed."""

import random

from tests.market_selection.writing import generator, load, market, request, series, storage

RESERVES = ("fcr", "afrr", "mfrr", "dso_local")
KINDS = ("day_ahead", "intraday", *RESERVES, "network_tariff")
#: The zone, a midnight in it, and the hours of that day.
ODD_DAYS = [
    ("UTC", "2026-05-31T00:00:00", 24),
    ("Europe/Brussels", "2026-03-29T00:00:00", 23),
    ("Europe/Brussels", "2026-10-25T00:00:00", 25),
    ("America/Santiago", "2026-09-05T00:00:00", 23),  # its next day starts at 01:00
    ("Asia/Kathmandu", "2026-01-31T00:00:00", 24),
]


def plain_day(seed):
    """One day of hours in UTC, with sizes about the minimum bid."""
    chance = random.Random(seed)

    def values(low, high):
        return series(round(chance.uniform(low, high), 2) for _ in range(24))

    return _request(chance, values, 1, 2) | {"supplier_prices_eur_per_mwh": values(-20, 150)}


def odd_days(seed, sizes=(1e-4, 0.01, 1, 1, 1, 100, 400)):
    """Two days, with clock changes, mixed steps, gaps and odd sizes."""
    chance = random.Random(seed)
    zone, start, hours = chance.choice(ODD_DAYS)

    def values(low, high):
        minutes = chance.choice([None, 60, 60, 60, 60, 60, 60, 15])
        if minutes is None:
            return round(chance.uniform(low, high), 6)
        drawn = [chance.uniform(low, high) for _ in range((hours + 24) * 60 // minutes)]
        return series([*drawn[:-1], None] if chance.random() < 0.04 else drawn, minutes, start)

    return _request(chance, values, chance.choice(sizes), 3) | {"timezone": zone}


def _request(chance, values, size, most_assets):
    assets = [_asset(chance, values, size) | {"id": f"asset-{at}"} for at in range(chance.randint(1, most_assets))]
    markets = [_market(chance, values, kind, size) for kind in chance.sample(KINDS, chance.randint(1, 3))]
    return request(assets, *markets, in_pool=chance.random() < 0.3)


def _some(chance, **options):
    return {name: value for name, value in options.items() if chance.random() < 0.4}


def _asset(chance, values, size):
    pick, power_kw = chance.choice, chance.choice([600, 1000, 2500]) * size
    shared = _some(chance, ramp_up_minutes=pick([0.2, 3, 10, 1000]), min_run_minutes=pick([60, 150]), zone="north")
    shared |= _some(chance, site_load_kw=values(-0.3 * power_kw, power_kw))
    kind = pick(["storage", "storage", "load", "generator"])
    if kind == "storage":
        costs = _some(chance, efficiency=pick([0.7, 0.95]), wear_eur_per_mwh=15, offtake_fee_eur_per_mwh=8)
        limits = _some(chance, max_cycles_per_day=pick([0, 1, 2]), soc_init=pick([0.5, 0.5, 1]))
        return storage(power_kw=power_kw, capacity_kwh=power_kw * pick([0.5, 2, 4]), **costs, **limits, **shared)
    if kind == "load":
        return load(min_kw=power_kw / 8, baseline_kw=values(power_kw / 4, power_kw / 2), max_kw=power_kw, **shared)
    baseline_kw = pick([0, power_kw / 2])
    fields = {"min_kw": pick([0, power_kw / 4]), "baseline_kw": baseline_kw, "start_up_cost_eur": pick([0, 30])}
    fields |= {"may_stop": not baseline_kw or pick([True, False]), "running_cost_eur_per_mwh": pick([40, 110])}
    return generator(max_kw=power_kw, **fields, **shared)


def _market(chance, values, kind, size):
    pick, zones = chance.choice, {"zones": ["north"]} if chance.random() < 0.15 else {}
    if kind == "network_tariff":
        return market(kind, values(0, 60), **zones, **_some(chance, peak_price_eur_per_kw=4))
    if kind not in RESERVES:
        rules = {"min_bid_kw": 800 * size, "block_minutes": 120} if chance.random() < 0.2 else {}
        return market(kind, values(-60, 180), **zones, **rules)
    rules = _some(chance, min_bid_kw=900 * size, block_minutes=pick([120, 1440]), hold_minutes=pick([0, 30]))
    rules |= _some(chance, acceptance_chance=values(0, 1), activation_chance=values(0, 0.3))
    rules |= {} if kind == "fcr" else _some(chance, direction="down")
    return market(kind, values(-50, 300), values(-2, 40), **zones, **rules)
