"""From a request to its result."""

import numpy as np

from commonwatt.context import Context
from commonwatt.contracts.envelope import Stats
from commonwatt.errors import Rejected
from commonwatt_services.market_clearing.goals import Goal, sorting_serves
from commonwatt_services.market_clearing.market import Clearing, market_of
from commonwatt_services.market_clearing.merit_order import Levels, without_dust
from commonwatt_services.market_clearing.pricing import prices_of
from commonwatt_services.market_clearing.publishing import result_of
from commonwatt_services.market_clearing.requests import AuctionRequest
from commonwatt_services.market_clearing.results import AuctionResult


def solve_auction(request: AuctionRequest, context: Context) -> AuctionResult:
    with context.stage("clear", 0.2, "Clearing"):
        market = market_of(request, context.warnings)
        goals = [Goal(each.name, each.maximises, each.slack / 100) for each in request.ranking()]
        pieces = market.pieces
        if market.book.blocks or pieces.min_kwh.any() or pieces.out_of_merit.any() or not sorting_serves(goals, market):
            raise Rejected("orders", "Only books that clear by sorting are supported.")
        levels = Levels.of(market, market.single, renewables_apart=False)
        kwh = levels.shared(levels.cleared(np.zeros(market.horizon.steps)), market)
        clearing = Clearing(without_dust(kwh, market), market.home)
        prices = prices_of(market, clearing)
    with context.stage("publish", 0.85, "Writing each order's outcome"):
        result = result_of(request, market, clearing, prices)
    result.stats = Stats(solver="sorting", gap=0.0)
    return result
