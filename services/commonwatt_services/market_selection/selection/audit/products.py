"""The bids keep each product's rules, and the energy that is traded is the energy that flows."""

import numpy as np

from commonwatt.audit import Auditor
from commonwatt_services.market_selection.selection.assets import AnyAsset
from commonwatt_services.market_selection.selection.audit.reading import Position, Steps
from commonwatt_services.market_selection.selection.markets import RESERVES, Market, Rules
from commonwatt_services.market_selection.selection.request import MarketsRequest
from commonwatt_services.market_selection.selection.result import Valuation

#: A smaller total is what rounding leaves of no bid.
_NO_BID_KW = 1e-3


def qualifies(asset: AnyAsset, market: Market, rules: Rules) -> bool:
    longest_minutes = market.longest_min_run_minutes
    if longest_minutes is None:
        longest_minutes = rules.block_minutes if market.type in RESERVES else np.inf
    return (
        (not market.zones or asset.zone in market.zones)
        and asset.ramp_up_minutes <= rules.full_activation_minutes
        and asset.min_run_minutes <= longest_minutes
    )


def audit_products(request: MarketsRequest, valuation: Valuation, steps: Steps, auditor: Auditor) -> None:
    assets, excluded = {asset.id: asset for asset in request.assets}, {each.market_id for each in valuation.excluded}
    for market in request.markets:
        rules, bids = steps.rules(market), [bid for bid in valuation.best.bids if bid.market_id == market.id]
        if not bids:
            continue
        for bid in bids:
            may_bid = market.id not in excluded and qualifies(assets[bid.asset_id], market, rules)
            auditor.holds("screening", bid.asset_id, may_bid)
        power_kw = np.array([bid.power_kw for bid in bids])
        if market.type in RESERVES:
            auditor.at_most("reserves", market.id, -power_kw, 0)
        auditor.equal("blocks", market.id, np.diff(power_kw)[:, _continues_block(market, steps)], 0)
        for sign in (1, -1):
            total_kw = np.maximum(sign * power_kw, 0).sum(axis=0)
            auditor.at_most("minimum_bid", market.id, rules.min_bid_kw, total_kw[total_kw > _NO_BID_KW])


def audit_trades(position: Position, steps: Steps, auditor: Auditor) -> None:
    """In a period with trades they add up to the change, and in no step does one undo another."""
    net_kw = sum((kw for _, kw in position.trades), 0 * position.power_kw)
    is_trading = (steps.by_period(position.turnover_kw) > 0)[steps.period]
    auditor.equal("sold_once", position.asset.id, net_kw[is_trading], position.change_kw[is_trading])
    auditor.equal("sold_once", position.asset.id, position.turnover_kw, np.abs(net_kw))


def _continues_block(market: Market, steps: Steps) -> np.ndarray:
    """For each step after the first."""
    price_seconds = market.prices_eur_per_mwh.step_seconds if market.prices_eur_per_mwh else None
    minutes = steps.rules(market).block_minutes or min((price_seconds or 0) / 60, 60)
    if not minutes or minutes % round(60 * steps.hours):
        return np.zeros(len(steps.minute) - 1, dtype=bool)
    block, into_block = np.divmod(steps.minute, minutes)
    return (np.diff(block) == 0) & (into_block[1:] > 0) & ~steps.starts_day[1:]
