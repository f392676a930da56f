"""The sections of an auction's report."""

from commonwatt.reports.content import Section, Table
from commonwatt.reports.words import number
from commonwatt_services.market_clearing.requests import AuctionRequest
from commonwatt_services.market_clearing.results import AuctionResult


def report(request: AuctionRequest, result: AuctionResult) -> list[Section]:
    rows = [(row["time"], number(row["value"], 4)) for row in result.clearing_price]
    return [Section("Prices", [Table(("Period", "EUR/kWh"), rows)])]
