"""Each period's supply and demand. Their size on the page does not grow with the number of orders."""

import numpy as np

from commonwatt.reports.content import Colour, CurvesChart, Picker, Point, Stairs
from commonwatt.reports.words import quantity, unit_price
from commonwatt_services.market_clearing.report_arrays import ResultArrays, grouped, largest

_MOST_PERIODS = 800
#: Of one curve, and of one side's curves in all periods together.
_MOST_LEVELS, _MOST_LEVELS_IN_ALL = 400, 16_000
#: Even a thinned curve is exact for this many prices on each side of the traded volume.
_EXACT_LEVELS = 3
_SIDES = (
    (True, ("Supply", Colour.ORANGE), ("Accepted block offers", Colour.YELLOW)),
    (False, ("Demand", Colour.BLUE), ("Accepted block bids", Colour.SKY)),
)


def supply_and_demand(arrays: ResultArrays) -> Picker:
    traded_kwh, used = arrays.by_period(arrays.kwh * arrays.is_offer), np.unique(arrays.period)
    periods = used[largest(traded_kwh[used], _MOST_PERIODS)]
    steps_by_period = grouped(arrays.period[arrays.entry_of_step], arrays.horizon.steps)
    most_levels = min(_MOST_LEVELS, _MOST_LEVELS_IN_ALL // len(periods))
    limit = f" Only the {len(periods):,} busiest periods can be picked." if len(periods) < len(used) else ""
    charts = [
        _chart(arrays, period, steps_by_period[period], float(traded_kwh[period]), most_levels, limit)
        for period in periods.tolist()
    ]
    return Picker("Supply and demand in a period", "Period", charts, first=int(traded_kwh[periods].argmax()))


def _chart(
    arrays: ResultArrays, period: int, steps: np.ndarray, traded_kwh: float, most_levels: int, limit: str
) -> CurvesChart:
    entries, curves, totals, is_thinned = arrays.entry_of_step[steps], [], [], False
    for is_offer, of_curves, of_blocks in _SIDES:
        on_side, is_block = arrays.is_offer[entries] == is_offer, arrays.is_block[entries]
        start_kwh = 0.0
        for (name, colour), chosen, kwh in (
            (of_blocks, steps[on_side & is_block], arrays.step_kwh),
            (of_curves, steps[on_side & ~is_block], arrays.step_most_kwh),
        ):
            if len(chosen := chosen[kwh[chosen] > 0]):
                ends_kwh, prices = _merit_order(kwh[chosen], arrays.step_price[chosen], is_offer)
                ends_kwh += start_kwh
                kept = _thinned(ends_kwh, prices, traded_kwh, most_levels)
                curves.append(Stairs(name, ends_kwh[kept], prices[kept], colour, start_kwh))
                start_kwh, is_thinned = float(ends_kwh[-1]), is_thinned or len(kept) < len(prices)
        totals.append(quantity(start_kwh, "kWh"))

    price = float(arrays.period_price[period])
    point = None if np.isnan(price) else Point("Traded volume and price", traded_kwh, price)
    caption = (
        f"{quantity(traded_kwh, 'kWh')} traded at {unit_price(price)} EUR/kWh." if point else "Nothing was traded."
    )
    caption += f" Supply adds up to {totals[0]}, and demand to {totals[1]}."
    if arrays.is_block[entries].any():
        caption += " Accepted blocks come first, whatever their price, and rejected ones are left out."
    if is_thinned:
        caption += " Away from the traded volume, neighbouring steps are drawn as one."
    return CurvesChart(arrays.period_name(period), "EUR per kWh", "kWh", curves, point, caption + limit)


def _merit_order(kwh: np.ndarray, prices: np.ndarray, is_offer: bool) -> tuple[np.ndarray, np.ndarray]:
    """The running total at the end of each price, and those prices."""
    sign = 1 if is_offer else -1
    levels, level_of_step = np.unique(sign * prices, return_inverse=True)
    return np.bincount(level_of_step, kwh).cumsum(), sign * levels


def _thinned(ends_kwh: np.ndarray, prices: np.ndarray, traded_kwh: float, most_levels: int) -> np.ndarray:
    """The levels to keep, evenly spread along the curve as it is drawn."""
    if len(prices) <= most_levels:
        return np.arange(len(prices))
    way = ends_kwh / ends_kwh[-1] + (prices - prices[0]) / (prices[-1] - prices[0])
    spread = np.searchsorted(way, np.linspace(way[0], way[-1], most_levels - 2 * _EXACT_LEVELS - 2))
    near = np.searchsorted(ends_kwh, traded_kwh) + np.arange(-_EXACT_LEVELS - 1, _EXACT_LEVELS + 1)
    return np.unique(np.concatenate([spread, near]).clip(0, len(prices) - 1))
