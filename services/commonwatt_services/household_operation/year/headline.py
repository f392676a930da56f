"""The figures that lead a household year's report."""

from typing import Any

from commonwatt.reports.content import Figure
from commonwatt.reports.words import counted, euros, number, percent


def headline(result: dict[str, Any]) -> list[Figure]:
    reference, optimum, hours = result["reference"], result["optimum"], result["hours"]
    period = "a year" if hours >= 8760 else counted(hours // 24, "day") if hours % 24 == 0 else counted(hours, "hour")
    by_rules = Figure("Cost under fixed rules", euros(reference["cost_eur"]), _purchases(reference))
    if optimum is None:
        return [Figure("Saving", "Not known", "the time limit came before the optimum"), by_rules]
    note = f"in {period}"
    if reference["cost_eur"] >= 1:
        note += f", {percent(result['saving_eur'] / reference['cost_eur'], 1)} of the cost"
    if result["like_flex"]:
        note += ", by FLEX's accounting"
    return [
        Figure("Saving", euros(result["saving_eur"]), note),
        by_rules,
        Figure("Cost at the optimum", euros(optimum["cost_eur"]), _purchases(optimum)),
    ]


def _purchases(run: dict[str, Any]) -> str:
    totals = run["totals"]
    fuel = f" and {number(totals['fuel_kwh'], 0)} kWh of fuel" if totals["fuel_kwh"] else ""
    return f"for {number(totals['import_kwh'], 0)} kWh from the grid{fuel}"
