"""Which markets an asset may enter, and why not."""

from collections.abc import Sequence

from commonwatt.errors import shown
from commonwatt.reports.words import quantity
from commonwatt_services.market_selection.selection.assets.asset import Asset
from commonwatt_services.market_selection.selection.markets import RESERVES, Market, Rules


def unfit(asset: Asset, market: Market, rules: Rules) -> list[str]:
    """The reasons that no pool mends."""
    reasons = []
    if market.zones and asset.zone not in market.zones:
        own = f"It lies in {shown(asset.zone)}" if asset.zone else "It gives no zone"
        reasons.append(
            f"{own}, and the market is for {', '.join(map(shown, market.zones[:5]))}{'...' * (len(market.zones) > 5)}."
        )
    if asset.ramp_up_minutes > rules.full_activation_minutes:
        reasons.append(
            f"It needs {asset.ramp_up_minutes:g} minutes to ramp up, and full activation is due in "
            f"{rules.full_activation_minutes:g}."
        )
    longest = market.longest_min_run_minutes
    longest = rules.block_minutes if longest is None and market.type in RESERVES else longest
    if longest is not None and asset.min_run_minutes > longest:
        reasons.append(f"It must run for {asset.min_run_minutes:g} minutes, and the product allows for {longest:g}.")
    if asset.largest_bid_kw(market, rules) <= 0:
        reasons.append("It has no power to spare for it.")
    return reasons


def too_small(assets: Sequence[Asset], market: Market, rules: Rules, *, is_pool: bool) -> list[str]:
    largest_kw = sum(asset.largest_bid_kw(market, rules) for asset in assets)
    if largest_kw >= rules.min_bid_kw - 1e-9:
        return []
    held = f" for {rules.hold_minutes:g} minutes" * bool(rules.hold_minutes) + " both ways" * (market.type == "fcr")
    who = f"The assets that qualify ({len(assets)})" if is_pool else "It"
    return [
        f"{who} can offer {quantity(largest_kw, 'kW')}{held}, and the minimum bid is "
        f"{quantity(rules.min_bid_kw, 'kW')}."
    ]
