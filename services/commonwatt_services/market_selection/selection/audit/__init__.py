"""Recomputes each best mix from its schedule and its bids: the assets' limits, the products' rules and the money."""

from commonwatt.audit import Auditor
from commonwatt_services.market_selection.selection.audit.assets import audit_asset
from commonwatt_services.market_selection.selection.audit.money import audit_money, audit_pooling, audit_ranking
from commonwatt_services.market_selection.selection.audit.products import audit_products, audit_trades
from commonwatt_services.market_selection.selection.audit.reading import Steps, positions_of
from commonwatt_services.market_selection.selection.inputs import Inputs
from commonwatt_services.market_selection.selection.request import MarketsRequest
from commonwatt_services.market_selection.selection.result import MarketsResult


def audit(request: MarketsRequest, result: MarketsResult, auditor: Auditor) -> None:
    if not auditor.holds("complete", "The result", _is_complete(request, result)) or not result.times:
        return
    steps = Steps.of(Inputs(request, []), result.times)
    for valuation in (*result.assets, result.portfolio):
        positions = positions_of(request, valuation.best, steps)
        for position in positions:
            audit_asset(position, steps, auditor)
            audit_trades(position, steps, auditor)
        audit_products(request, valuation, steps, auditor)
        audit_money(valuation, positions, steps, auditor)
        audit_ranking(valuation, auditor)
    audit_pooling(result, auditor)


def _is_complete(request: MarketsRequest, result: MarketsResult) -> bool:
    """Every asset is valued and pooled, and for each every market is either excluded or valued."""
    asset_ids, market_ids = [asset.id for asset in request.assets], sorted(market.id for market in request.markets)
    listed = (
        [each.market_id for each in valuation.excluded] + [each.market_id for each in valuation.alone]
        for valuation in (*result.assets, result.portfolio)
    )
    return (
        [each.asset_id for each in result.assets] == asset_ids
        and [each.asset_id for each in result.portfolio.best.schedule] == asset_ids
        and all(sorted(names) == market_ids for names in listed)
    )
