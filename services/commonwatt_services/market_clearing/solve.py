"""From a request to its result: by sorting where that is enough, and otherwise by search."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from commonwatt.context import Context
from commonwatt.contracts.envelope import Stats
from commonwatt_services.market_clearing.goals import Goal, sorting_serves
from commonwatt_services.market_clearing.lots import needs_a_decision
from commonwatt_services.market_clearing.market import Clearing, Market, market_of
from commonwatt_services.market_clearing.merit_order import Levels, without_dust
from commonwatt_services.market_clearing.pricing import prices_of
from commonwatt_services.market_clearing.publishing import result_of
from commonwatt_services.market_clearing.requests import BILL, DEVIATION, AuctionRequest
from commonwatt_services.market_clearing.results import AuctionResult
from commonwatt_services.market_clearing.search import ENOUGH_GAP, Found, search

#: Publishing, the audit and writing take about this many times as long as reading did.
_FINISHING_PER_READING = 2


def solve_auction(request: AuctionRequest, context: Context) -> AuctionResult:
    _warn_of_idle_fields(request, context)
    with context.stage("clear", 0.2, "Clearing the book"):
        market = market_of(request, context.warnings)
        goals = [Goal(each.name, each.maximises, each.slack / 100) for each in request.ranking()]
        if sorting_serves(goals, market) and not needs_a_decision(market, goals).any():
            solver, found = "sorting", Found(_by_sorting(market), gap=0.0, timed_out=False)
        else:
            finishing_seconds = _FINISHING_PER_READING * context.seconds_by_stage.get("read", 0.0)
            solver = "highs"
            found = search(market, goals, replace(context, deadline=context.deadline - finishing_seconds))
        clearing = replace(found.clearing, kwh=without_dust(found.clearing.kwh, market))
        prices = prices_of(market, clearing)
        if isinstance(prices, list):
            raise ArithmeticError("the chosen clearing has no prices")
    with context.stage("publish", 0.85, "Writing each order's outcome"):
        result = result_of(request, market, clearing, prices)
    result.stats = Stats(solver=solver, gap=found.gap)
    if found.timed_out:
        result.status = "degraded"
        context.warn("time_limit_seconds", "The time ran out, so a better clearing may exist. Allow more time.")
    elif found.gap >= ENOUGH_GAP:
        result.status = "degraded"
        context.warn("orders", "This clearing could not be proven the best. Clear fewer periods at a time.")
    return result


def _by_sorting(market: Market) -> Clearing:
    levels = Levels.of(market, market.single, renewables_apart=False)
    return Clearing(levels.shared(levels.cleared(np.zeros(market.horizon.steps)), market), market.home)


def _warn_of_idle_fields(request: AuctionRequest, context: Context) -> None:
    ranking = request.ranking()
    for first, second in pairwise(ranking):
        if first.rank == second.rank:
            message = f"`{first.name}` also has rank {first.rank}, and is taken first. Give each its own rank."
            context.warn(second.path("rank"), message)
    for ranked in ranking:
        if ranked.name == BILL and request.retail_prices is None:
            context.warn(ranked.path("name"), "Without `retail_prices` every clearing has a bill of 0. Give them.")
    if request.target_profile is not None and all(ranked.name != DEVIATION for ranked in ranking):
        context.warn("target_profile", f"No objective aims at this profile. Rank `{DEVIATION}`, or leave it out.")
    for at, order in enumerate(request.orders.orders):
        if order.get("is_renewable") and not order["is_offer"]:
            context.warn(f"orders[{at}].is_renewable", "Only offers count as renewable. Leave this out of bids.")
            break
