"""Why orders were rejected, in words for the members who sent them."""

from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from commonwatt.reports.content import Block, Table, Text
from commonwatt.reports.words import SMALLEST_PRINTED, counted, number, unit_price
from commonwatt_services.market_clearing.report_arrays import ResultArrays
from commonwatt_services.market_clearing.results import Reason

_MOST_ROWS = 1_000
#: In the order of the tables: the least obvious first.
_REASONS: dict[Reason, tuple[str, str]] = {
    "in_the_money": (
        "In the money",
        "Its price was good enough, but nobody was left to trade with, or accepting it would have made somebody lose.",
    ),
    "minimum_volume": ("Minimum volume", "Its price was good enough, but its least volume did not fit."),
    "parent": ("Parent rejected", "It depends on a block that was rejected."),
    "exclusive_group": ("Alternative taken", "Another block of its group was accepted, and only one may be."),
    "no_counterparty": ("No counterparty", "The orders that met its price had conditions that prevented a trade."),
    "out_of_the_money": ("Out of the money", "It asked too much, or bid too little, to gain at the market's price."),
}
_IN_PART = "Only in part"


@dataclass(frozen=True)
class _Unmet:
    """A rejected order, or with no reason one that has a rejected step in the money."""

    entries: list[int]
    reason: Reason | None
    forgone_eur: float


class Rejections:
    def __init__(self, arrays: ResultArrays) -> None:
        self.arrays = arrays
        forgone_eur: dict[str, float] = defaultdict(float)
        for missed in arrays.result.rejected_in_the_money:
            forgone_eur[missed["order_id"]] += missed["forgone_surplus_eur"]
        unmet: dict[str, _Unmet] = {}
        for at, entry in enumerate(arrays.entries):
            name, reason = entry["order_id"], entry.get("rejection_reason")
            if reason or name in forgone_eur:
                unmet.setdefault(name, _Unmet([], reason, forgone_eur.get(name, 0.0))).entries.append(at)
        ranking = [*list(_REASONS)[:-1], None, "out_of_the_money"]
        self._unmet = sorted(unmet.values(), key=lambda each: (ranking.index(each.reason), -each.forgone_eur))
        self._counts = Counter((int(arrays.member[each.entries[0]]), each.reason) for each in self._unmet)

    def of_member(self, member: int) -> str:
        counts = {name.lower(): self._counts[member, reason] for reason, (name, _) in _REASONS.items()}
        if not any(counts.values()):
            return "No order was rejected."
        reasons = ", ".join(f"{name} ({count:,})" for name, count in counts.items() if count)
        return f"{counted(sum(counts.values()), 'order')} rejected: {reasons}."

    def blocks(self) -> list[Block]:
        if not self._unmet:
            return [Text("Every order was accepted, in full or in part.")]
        counts = Counter(each.reason for each in self._unmet)
        reasons = [(*words, f"{counts[reason]:,}") for reason, words in _REASONS.items() if counts[reason]]
        if counts[None]:
            reasons.append((_IN_PART, "A later step had a good enough price, but did not clear.", f"{counts[None]:,}"))
        headings = ["Member", "Order", "Period", "Why", "Volume, kWh", "Own price", "Market price", "Gain missed, EUR"]
        explanation = (
            "Prices are in EUR/kWh. A curve's own price is that of its first step. A block's volume is for all its "
            "periods, and its market price is their mean."
        )
        if len(self._unmet) > _MOST_ROWS:
            explanation += f" These are {_MOST_ROWS:,} of {len(self._unmet):,} orders. The result has them all."
        return [
            Table(("Reason", "What it means", "Orders"), reasons, text_columns=2),
            Text(explanation),
            Table(headings, [self._row(each) for each in self._unmet[:_MOST_ROWS]], text_columns=4),
        ]

    def _row(self, unmet: _Unmet) -> list[str]:
        arrays, first = self.arrays, unmet.entries[0]
        entry, periods = arrays.entries[first], arrays.period[unmet.entries]
        curve, market_price = entry["price_volume_curve"], float(arrays.period_price[periods].mean())
        side = "offer" if arrays.is_offer[first] else "bid"
        return [
            arrays.members[arrays.member[first]],
            f"{entry['order_id']} ({'block ' if arrays.is_block[first] else ''}{side})",
            arrays.period_name(int(periods.min())) + (f" and {len(periods) - 1:,} more" if len(periods) > 1 else ""),
            _REASONS[unmet.reason][0] if unmet.reason else _IN_PART,
            number(arrays.most_kwh[unmet.entries].sum(), 2),
            unit_price(curve[0]["price"]) if curve else "-",
            "-" if np.isnan(market_price) else unit_price(market_price),
            number(unmet.forgone_eur, 4 if unmet.forgone_eur < SMALLEST_PRINTED else 2) if unmet.forgone_eur else "-",
        ]
