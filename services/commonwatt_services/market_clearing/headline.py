"""The figures that lead an auction's report and its summary in a terminal."""

from typing import Any

from commonwatt.reports.content import Figure
from commonwatt.reports.words import counted, euros, number, percent, unit_price


def headline(result: dict[str, Any]) -> list[Figure]:
    statistics, prices = result["statistics"], [row["value"] for row in result["clearing_price"]]
    traded_kwh = statistics["total_volume"]
    if prices and traded_kwh:
        note = f"in {counted(len(prices), 'period')}; {percent(statistics['renewable_volume'] / traded_kwh)} renewable"
        figures = [
            Figure("Traded", f"{number(traded_kwh)} kWh", note),
            _price(result, unit_price(min(prices)), unit_price(max(prices))),
            Figure("Gain from trade", euros(statistics["social_welfare"]), "what buyers bid, less what sellers asked"),
        ]
    else:
        figures = [Figure("Traded", "0.0 kWh", "no order was accepted")]
    if kept_eur := round(statistics["manager_surplus"], 2):
        label = "Kept by the manager" if kept_eur > 0 else "Paid in by the manager"
        figures.append(Figure(label, euros(abs(kept_eur)), "as each order trades at its own price"))
    if (bill_eur := statistics.get("community_bill")) is not None:
        label = "Earned from suppliers" if round(bill_eur, 2) < 0 else "Paid to suppliers"
        figures.append(Figure(label, euros(abs(bill_eur)), "on balance, for what was left unmatched"))
    return figures


def _price(result: dict[str, Any], lowest: str, highest: str) -> Figure:
    entries = (entry for order in result["cleared_orders"] for entry in order["cleared_timestep_orders"])
    both_sides_eur = sum(entry["cleared_volume"] * entry["cleared_price"] for entry in entries)
    mean_price = both_sides_eur / (2 * result["statistics"]["total_volume"])
    note = "in every period with trade" if lowest == highest else f"by volume; periods range from {lowest} to {highest}"
    return Figure("Mean price", f"{unit_price(mean_price)} EUR/kWh", note)
