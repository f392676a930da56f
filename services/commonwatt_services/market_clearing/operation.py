"""The operation `market-clearing`."""

from commonwatt.operation import Operation
from commonwatt_services.market_clearing.audit import audit_auction
from commonwatt_services.market_clearing.example import example
from commonwatt_services.market_clearing.headline import headline
from commonwatt_services.market_clearing.report import report
from commonwatt_services.market_clearing.requests import AuctionRequest
from commonwatt_services.market_clearing.results import AuctionResult
from commonwatt_services.market_clearing.solve import solve_auction

OPERATION = Operation(
    name="market-clearing",
    title="Auction",
    request_model=AuctionRequest,
    result_model=AuctionResult,
    default_time_limit_seconds=60,
    solve=solve_auction,
    audit=audit_auction,
    example=example,
    headline=headline,
    report=report,
)
