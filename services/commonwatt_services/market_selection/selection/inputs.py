"""A request on its grid, cut into periods."""

import calendar
from datetime import date, tzinfo
from itertools import groupby

import numpy as np

from commonwatt.contracts.local_time import day_start
from commonwatt.contracts.series import Series
from commonwatt.errors import Note, Rejected
from commonwatt_services.market_selection.days import Day, Days
from commonwatt_services.market_selection.hindsight import warn_of_unit
from commonwatt_services.market_selection.selection.checking import check
from commonwatt_services.market_selection.selection.markets import ENERGY, QUOTED, Market
from commonwatt_services.market_selection.selection.request import MarketsRequest
from commonwatt_services.market_selection.selection.scene import Quote, Scene

#: Assets times markets times steps.
MAX_BIDS = 5_000_000
USUAL_EUR_PER_MWH = 100.0
#: Valued if no series has times. It is fixed, so that the same request has the same result.
NOMINAL_DAY = date(2026, 6, 1)


class Inputs:
    """Raises `Rejected`."""

    def __init__(self, request: MarketsRequest, warnings: list[Note]) -> None:
        self.request = request
        check(request, warnings)
        supplier = _supplier_prices(request, warnings)
        by_use = sorted(request.markets, key=lambda market: market.type not in ENERGY)
        every = [each for market in by_use for name in QUOTED if (each := getattr(market, name)) is not None]
        every += [supplier, *(asset.planned()[0] for asset in request.assets)]
        every += [asset.site_load_kw for asset in request.assets if asset.site_load_kw is not None]
        zone = request.zone
        if all(len(series) and series.start is None for series in every):
            every.append(_nominal_day(zone, warnings))
        self.days = days = Days(every, zone, warnings)
        if (size := len(request.assets) * len(request.markets) * days.grid.steps) > MAX_BIDS:
            raise Rejected(
                "assets", f"Assets x markets x steps come to {size:,}. Give fewer, for {MAX_BIDS:,} at most."
            )
        self.rules = {market.id: market.rules(in_pool=request.in_pool) for market in request.markets}
        self.supplier_price = days.values(supplier) / 1000
        self._quoted = {
            m.id: [self._on_grid(getattr(m, name), usual) for name, usual in QUOTED.items()] for m in by_use
        }
        self._block_steps = {market.id: self._steps_per_block(market) for market in request.markets}
        self.baseline_kw = {a.id: days.values(series) * sign for a in request.assets for series, sign in [a.planned()]}
        self._site_load_kw = {asset.id: self._on_grid(asset.site_load_kw, 0) for asset in request.assets}
        self.by_month = any(market.peak_price_eur_per_kw for market in request.markets)
        groups = groupby(days.kept, lambda day: day.date.replace(day=1) if self.by_month else day.date)
        self.periods = [list(period) for _, period in groups]

    def steps_of(self, period: list[Day]) -> np.ndarray:
        return np.concatenate([np.arange(day.steps.start, day.steps.stop) for day in period])

    def trades_like_supplier(self, market_id: str) -> bool:
        """At the same prices, in any amount and step by step."""
        is_free = not self.rules[market_id].min_bid_kw and self._block_steps[market_id] == 1
        return is_free and np.array_equal(self._quoted[market_id][0] / 1000, self.supplier_price, equal_nan=True)

    def scene(self, period: list[Day]) -> Scene:
        steps = self.steps_of(period)
        return self._scene(period, steps, steps)

    def forecast(self, period: list[Day]) -> Scene | None:
        """With each day's prices from the day before. Within a month, a day that has none keeps its own."""
        steps = self.steps_of(period)
        earlier = self.days.day_before[steps]
        return self._scene(period, steps, np.where(earlier < 0, steps, earlier)) if (earlier >= 0).any() else None

    def _scene(self, period: list[Day], steps: np.ndarray, priced: np.ndarray) -> Scene:
        day = np.repeat(np.arange(len(period)), [each.steps.stop - each.steps.start for each in period])
        clock, quotes = self.days.clock_steps[steps], {}
        for market in self.request.markets:
            price, capacity_price, acceptance, activation = self._quoted[market.id]
            length = self._block_steps[market.id]
            begins = (clock % length == 0) | (np.diff(clock // length + 1000 * day, prepend=-1) != 0)
            quotes[market.id] = Quote(
                market,
                self.rules[market.id],
                price[steps if market.type == "network_tariff" else priced] / 1000,  # a tariff is known in advance
                capacity_price[priced] / 1000,
                acceptance[steps],
                activation[steps],
                begins.cumsum() - 1,
            )
        first = period[0].date
        return Scene(
            self.days.grid.step_hours,
            day,
            len(period) / calendar.monthrange(first.year, first.month)[1] if self.by_month else 0.0,
            quotes,
            self.supplier_price[priced],
            {name: values[steps] for name, values in self.baseline_kw.items()},
            {name: values[steps] for name, values in self._site_load_kw.items()},
        )

    def _on_grid(self, series: Series | None, usual: float) -> np.ndarray:
        return np.broadcast_to(float(usual), self.days.grid.steps) if series is None else self.days.values(series)

    def _steps_per_block(self, market: Market) -> int:
        step_seconds, own_seconds = (
            self.days.grid.step_seconds,
            getattr(market.prices_eur_per_mwh, "step_seconds", None),
        )
        seconds = round(self.rules[market.id].block_minutes * 60) or min(own_seconds or step_seconds, 3600)
        if seconds > step_seconds and seconds % step_seconds and market.block_minutes:
            raise Rejected(
                market.path("block_minutes"),
                f"{seconds / 60:g} is not a whole number of steps of {step_seconds / 60:g} minutes. Change it.",
            )
        return max(seconds // step_seconds, 1)


def _nominal_day(zone: tzinfo, warnings: list[Note]) -> Series:
    message = (
        f"No series has times, so one day of 24 hours is valued, under the date {NOMINAL_DAY}. Give prices with times "
        "to value your own days."
    )
    warnings.append(Note("markets", message))
    return Series(np.zeros(24), day_start(NOMINAL_DAY, zone), 3600)


def _supplier_prices(request: MarketsRequest, warnings: list[Note]) -> Series:
    if request.supplier_prices_eur_per_mwh is not None:
        warn_of_unit(request.supplier_prices_eur_per_mwh, warnings)
        return request.supplier_prices_eur_per_mwh
    for kind in ENERGY:
        for market in request.markets:
            if market.type == kind and market.prices_eur_per_mwh is not None:
                return market.prices_eur_per_mwh
    message = (
        f"No market prices energy, so what is restored or lost costs {USUAL_EUR_PER_MWH:g} EUR/MWh. Give your own."
    )
    warnings.append(Note("supplier_prices_eur_per_mwh", message))
    return Series(np.array([USUAL_EUR_PER_MWH]))
