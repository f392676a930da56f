"""A clearing that needs no solver and always has prices: sorting, without the blocks and the steps that do not fit."""

import numpy as np

from commonwatt_services.market_clearing.market import Market, sums_before
from commonwatt_services.market_clearing.merit_order import Levels

_ROUNDS = 20


def first_clearing(market: Market) -> tuple[np.ndarray, np.ndarray]:
    """The kWh of each piece, and each period's price where the curves meet."""
    pieces, nothing = market.pieces, np.zeros(market.horizon.steps)
    kept, prices = market.single, nothing.copy()
    for number in range(_ROUNDS + 1):
        levels = Levels.of(market, kept, renewables_apart=False)
        if number == 0:
            meeting = (levels.shortage_kwh >= 0) & (levels.shortage_kwh <= levels.kwh)
            prices[levels.period[meeting]] = levels.price[meeting]
        kwh = levels.shared(levels.cleared(nothing), market)
        is_too_early = ~pieces.is_first & np.roll(kwh < pieces.max_kwh, 1)
        is_misfit = (kwh > 0) & ((kwh < pieces.min_kwh) | is_too_early)
        if not is_misfit.any():
            break
        if number == _ROUNDS - 1:  # all that could still fail to fit
            is_misfit = (pieces.min_kwh > 0) | pieces.out_of_merit
        is_dropped = is_misfit | (sums_before(is_misfit, pieces.is_first) > 0)
        kept = kept[~is_dropped[kept]]
    return kwh, prices
