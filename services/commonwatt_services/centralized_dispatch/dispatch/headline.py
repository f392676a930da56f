"""The figures that lead a dispatch report and its summary in a terminal."""

from typing import Any

from commonwatt.reports.content import Figure


def headline(result: dict[str, Any]) -> list[Figure]:
    return [Figure("Bill", f"{result['cost_eur']:,.2f} EUR")]
