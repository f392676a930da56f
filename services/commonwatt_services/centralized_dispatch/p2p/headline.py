"""The figures that lead a peer-to-peer report and its summary in a terminal."""

from typing import Any

from commonwatt.reports.content import Figure


def headline(result: dict[str, Any]) -> list[Figure]:
    return [Figure("Traded between peers", f"{result['traded_kwh']:,.1f} kWh")]
