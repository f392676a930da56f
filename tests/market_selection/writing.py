"""Short ways to write requests for a market selection."""

import commonwatt

NAME = "market-selection"


def series(values, minutes=60, start="2026-06-01T00:00:00+00:00"):
    return {"start": start, "step_minutes": minutes, "values": list(values)}


def day(*first, rest=50):
    """A day of hours that begins with these values."""
    return [*first, *[rest] * (24 - len(first))]


def storage(**more):
    return {"type": "storage", "id": "battery", "power_kw": 1000, "capacity_kwh": 2000} | more


def load(**more):
    return {"type": "load", "id": "load", "min_kw": 1000, "baseline_kw": 2000, "max_kw": 4000} | more


def generator(**more):
    return {"type": "generator", "id": "engine", "max_kw": 2000, "running_cost_eur_per_mwh": 100} | more


def market(kind, prices=None, capacity=None, **more):
    quoted = {"prices_eur_per_mwh": prices, "capacity_prices_eur_per_mw_h": capacity}
    given = {name: series(each) if isinstance(each, list) else each for name, each in quoted.items()}
    return {"type": kind, "id": kind} | {name: each for name, each in given.items() if each is not None} | more


def request(assets, *markets, **more):
    assets = assets if isinstance(assets, list) else [assets]
    return {"instance_id": "test", "timezone": "UTC", "assets": assets, "markets": list(markets)} | more


def answered(document):
    result = commonwatt.solve(NAME, document)
    assert (result["status"], result["errors"]) == ("ok", []), result["warnings"]
    return result


def solved(assets, *markets, **more):
    return answered(request(assets, *markets, **more))


def alone_eur(valuation):
    return {each["market_id"]: each["value_eur"] for each in valuation["alone"]}


def warned(result):
    return {note["path"]: note["message"] for note in result["warnings"]}
