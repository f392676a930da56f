"""The figures that lead a peer-to-peer report and its summary in a terminal."""

from typing import Any

from commonwatt.reports.content import Figure
from commonwatt.reports.words import counted, euros, number, unit_price


def headline(result: dict[str, Any]) -> list[Figure]:
    trades, peers = result["trades"], result["peer_results"]
    pairs = {frozenset((trade["seller_id"], trade["buyer_id"])) for trade in trades}
    note = (
        f"in {counted(len(trades), 'trade')}, by {counted(len(pairs), 'pair')} of peers" if trades else "nobody traded"
    )
    figures = [Figure("Traded between peers", f"{number(result['traded_kwh'])} kWh", note)]
    if volume := sum(trade["volume"] for trade in trades):
        prices = [trade["price"] for trade in trades]
        mean_price = sum(trade["volume"] * trade["price"] for trade in trades) / volume
        lowest, highest = unit_price(min(prices)), unit_price(max(prices))
        note = "for every trade" if lowest == highest else f"by volume; trades range from {lowest} to {highest}"
        figures.append(Figure("Mean price", f"{unit_price(mean_price)} EUR/kWh", note))
    if to_suppliers_eur := round(sum(peer["paid_to_supplier_eur"] for peer in peers), 2):
        label = "Paid to suppliers" if to_suppliers_eur > 0 else "Earned from suppliers"
        figures.append(Figure(label, euros(abs(to_suppliers_eur)), "on balance, for what peers did not trade"))
    return figures
