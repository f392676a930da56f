"""A price as people write it: `0.14`, or `spot x 1.05 + 0.02`."""

import re

from commonwatt.files.records import Record, number_in
from commonwatt_services.community_manager.settlement.terms import Price

#: Anything above was typed in cents or per MWh.
MOST_EUR_PER_KWH = 2.0
_AMOUNT = r"(\d*[.,]?\d+)"
_TIMES = r"[x*\u00d7]"
_INDEXED = re.compile(rf"(?:{_AMOUNT}{_TIMES}?)?spot(?:{_TIMES}{_AMOUNT})?(?:([-+]){_AMOUNT})?")


def price_in(record: Record, column: str) -> Price | None:
    if (cell := record.text(column)) is None:
        return None
    if number_in(cell) is not None and "%" not in cell:
        return Price(adder_eur_per_kwh=record.number(column, -MOST_EUR_PER_KWH, MOST_EUR_PER_KWH) or 0.0)
    match = _INDEXED.fullmatch(re.sub("[\u2212\u2013]", "-", cell[:100].lower().replace(" ", "").replace(",", ".")))
    if not match or (match[1] and match[2]):
        raise record.fault(column, "is not a price. Write it like 0.14, or like spot x 1.05 + 0.02.")
    factor, adder = float(match[1] or match[2] or 1), float(f"{match[3] or ''}{match[4] or 0}")
    if factor > 10 or abs(adder) > MOST_EUR_PER_KWH:
        raise record.fault(
            column, f"has a factor above 10 or an adder beyond {MOST_EUR_PER_KWH:g}. Give the adder in EUR per kWh."
        )
    return Price(spot_factor=factor, adder_eur_per_kwh=adder)
