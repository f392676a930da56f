"""The figures that lead an auction's report and its summary in a terminal."""

from typing import Any

from commonwatt.reports.content import Figure
from commonwatt.reports.words import euros, number


def headline(result: dict[str, Any]) -> list[Figure]:
    statistics = result["statistics"]
    return [
        Figure("Traded", f"{number(statistics['total_volume'])} kWh"),
        Figure("Welfare", euros(statistics["social_welfare"])),
    ]
