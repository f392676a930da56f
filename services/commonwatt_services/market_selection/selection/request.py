"""The request of `market-selection`."""

from typing import Annotated

from pydantic import Field

from commonwatt.contracts.envelope import Request
from commonwatt.contracts.fields import Flag
from commonwatt.contracts.series import History
from commonwatt_services.market_selection.selection.assets import AnyAsset
from commonwatt_services.market_selection.selection.markets import Market

MAX_ASSETS, MAX_MARKETS = 200, 20


class MarketsRequest(Request):
    assets: Annotated[list[AnyAsset], Field(min_length=1, max_length=MAX_ASSETS)]
    markets: Annotated[list[Market], Field(min_length=1, max_length=MAX_MARKETS)]
    in_pool: Flag = False
    """The assets are in an aggregator's pool, so a market has a minimum bid only if it gives one."""
    supplier_prices_eur_per_mwh: History | None = None
    """At which activated energy is restored, and an asset that trades on no market is settled.

    By default the first day-ahead market's prices, or else the first intraday market's.
    """
