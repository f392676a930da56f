"""Amounts, days and methods, as statements print them."""

import re
from datetime import date

from commonwatt.reports.words import day_in_full, number
from commonwatt_services.community_manager.settlement.terms import Method, Price
from commonwatt_services.community_manager.settlement.tracks import days_of

TIMES = "\N{MULTIPLICATION SIGN}"
METHOD_TITLES: dict[Method, str] = {
    "fixed_keys": "Fixed keys",
    "relative_keys": "Relative keys",
    "multi_round": "Multi-round",
    "pro_rata": "Pro rata",
    "hybrid": "Hybrid",
    "mid_market": "Mid-market",
    "supply_demand": "Supply-demand",
    "shapley": "Shapley",
    "nucleolus": "Nucleolus",
}
_PRO_RATA = "what members inject is shared in proportion to what the others take"
METHOD_RULES: dict[Method, str] = {
    "fixed_keys": "each member is offered its key's part of what the others inject, and takes at most its offtake",
    "relative_keys": "each injection is offered to all other members by their keys, and each takes at most its offtake",
    "multi_round": "each injection is offered to the other members by their keys, and again to those who need more",
    "pro_rata": _PRO_RATA,
    "hybrid": "what members inject is offered by keys, and the rest in proportion to what is still needed",
    "mid_market": f"{_PRO_RATA}, at a price between what suppliers ask and what they pay",
    "supply_demand": f"{_PRO_RATA}, at a price that falls as injection nears offtake",
    "shapley": f"{_PRO_RATA}. The month's benefit is split by what each member adds to it on average",
    "nucleolus": f"{_PRO_RATA}. The month's benefit is split so that the least content group is as content as can be",
}


def money(cents: int) -> str:
    return number(cents / 100, 2)


def energy(kwh: float) -> str:
    return f"{number(kwh, 3)} kWh"


def rate(eur_per_kwh: float) -> str:
    """With all the decimals that a tariff has."""
    whole, _, decimals = number(eur_per_kwh, 6).partition(".")
    return f"{whole}.{decimals.rstrip('0'):0<2} EUR/kWh"


def formula(price: Price) -> str:
    if not price.spot_factor:
        return rate(price.adder_eur_per_kwh)
    adder = price.adder_eur_per_kwh
    return f"spot {TIMES} {price.spot_factor:g}" + (f" {'-' if adder < 0 else '+'} {rate(abs(adder))}" if adder else "")


def share_of(part: float) -> str:
    return f"{round(100 * part, 4):g} %"


def month_name(month: str) -> str:
    return f"{days_of(month)[0]:%B %Y}"


def days(first: date, last: date) -> str:
    """Both lie in one month."""
    return f"{first.day} to {day_in_full(last)}" if first < last else day_in_full(last)


def in_reading_order(name: str) -> tuple[list[str], str]:
    """A key that sorts Flat 2 before Flat 10."""
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", name.casefold())], name
