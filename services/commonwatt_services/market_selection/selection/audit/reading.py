"""A result as arrays over its own steps."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from commonwatt.contracts.series import Series
from commonwatt_services.market_selection.selection.assets import AnyAsset
from commonwatt_services.market_selection.selection.inputs import Inputs
from commonwatt_services.market_selection.selection.markets import ENERGY, RESERVES, Market, Rules
from commonwatt_services.market_selection.selection.request import MarketsRequest
from commonwatt_services.market_selection.selection.result import Mix


@dataclass(frozen=True)
class Steps:
    inputs: Inputs
    on_grid: np.ndarray
    #: Each step's day, and its period, counted from 0.
    day: np.ndarray
    period: np.ndarray
    #: On the clock.
    minute: np.ndarray

    @classmethod
    def of(cls, inputs: Inputs, times: list[str]) -> "Steps":
        local, grid = [datetime.fromisoformat(time).astimezone(inputs.days.zone) for time in times], inputs.days.grid
        on_grid = np.array([int(time.timestamp()) - grid.start for time in local]) // grid.step_seconds
        day = np.unique([time.toordinal() for time in local], return_inverse=True)[1]
        month = np.unique([12 * time.year + time.month for time in local], return_inverse=True)[1]
        minute = np.array([60 * time.hour + time.minute for time in local])
        return cls(inputs, on_grid, day, month if inputs.by_month else day, minute)

    @property
    def hours(self) -> float:
        return self.inputs.days.grid.step_hours

    @property
    def starts_day(self) -> np.ndarray:
        return np.diff(self.day, prepend=-1) > 0

    @property
    def ends_day(self) -> np.ndarray:
        return np.roll(self.starts_day, -1)

    @property
    def supplier_price(self) -> np.ndarray:
        return self.inputs.supplier_price[self.on_grid]

    def series(self, series: Series | None, default: float = 0.0) -> np.ndarray:
        if series is None:
            return np.full(len(self.day), float(default))
        return self.inputs.days.values(series)[self.on_grid]

    def price(self, market: Market) -> np.ndarray:
        """In EUR per kWh."""
        return self.series(market.prices_eur_per_mwh) / 1000

    def called(self, market: Market) -> np.ndarray:
        """The part of a bid that is accepted and activated."""
        return self.series(market.acceptance_chance, 1) * self.series(market.activation_chance)

    def rules(self, market: Market) -> Rules:
        return self.inputs.rules[market.id]

    def daily_mean(self, values: np.ndarray) -> np.ndarray:
        return (np.bincount(self.day, values) / np.bincount(self.day))[self.day]

    def by_period(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.period, values)


@dataclass(frozen=True)
class Position:
    """One asset in a mix."""

    asset: AnyAsset
    power_kw: np.ndarray
    baseline_kw: np.ndarray
    states: dict[str, list[float]]
    trades: list[tuple[Market, np.ndarray]]
    reserves: list[tuple[Market, np.ndarray]]
    #: Those that bill it.
    tariffs: list[Market]

    @property
    def change_kw(self) -> np.ndarray:
        return self.power_kw - self.baseline_kw

    @property
    def turnover_kw(self) -> np.ndarray:
        return sum((np.abs(kw) for _, kw in self.trades), 0 * self.power_kw)

    @property
    def highest_kw(self) -> np.ndarray:
        """With every upward reserve called in full."""
        return self.power_kw + sum(kw for market, kw in self.reserves if market.goes_up)

    @property
    def lowest_kw(self) -> np.ndarray:
        return self.power_kw - sum(kw for market, kw in self.reserves if market.goes_down)


def positions_of(request: MarketsRequest, mix: Mix, steps: Steps) -> list[Position]:
    assets, markets = {each.id: each for each in request.assets}, {each.id: each for each in request.markets}
    tariffs, positions = [market for market in request.markets if market.type == "network_tariff"], []
    for schedule in mix.schedule:
        asset = assets[schedule.asset_id]
        bids = [(markets[bid.market_id], np.array(bid.power_kw)) for bid in mix.bids if bid.asset_id == asset.id]
        baseline, sign = asset.planned()
        position = Position(
            asset,
            np.array(schedule.power_kw),
            sign * steps.series(baseline),
            schedule.states,
            trades=[(market, kw) for market, kw in bids if market.type in ENERGY],
            reserves=[(market, kw) for market, kw in bids if market.type in RESERVES],
            tariffs=[market for market in tariffs if not market.zones or asset.zone in market.zones],
        )
        positions.append(position)
    return positions
