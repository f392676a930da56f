"""A load that may be shifted within the day."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from commonwatt.contracts.fields import fault
from commonwatt.contracts.series import History, Series
from commonwatt.solving.builder import Builder
from commonwatt.solving.expression import Expression, sum_by
from commonwatt_services.market_selection.selection.assets.asset import Asset, Modelled, Moves, Power
from commonwatt_services.market_selection.selection.markets import Market, Rules
from commonwatt_services.market_selection.selection.scene import Quote, Scene


class Load(Asset):
    type: Literal["load"]
    min_kw: Power = 0.0
    baseline_kw: History
    """Each day keeps its energy."""
    max_kw: Power

    @model_validator(mode="after")
    def _baseline_within_limits(self) -> Self:
        values = self.baseline_kw.values
        for value in values[(values < self.min_kw) | (values > self.max_kw)][:1]:
            limits = f"`min_kw` and `max_kw`, {self.min_kw:g} and {self.max_kw:g}"
            raise fault(f"{value:g} is not between {limits}. Change one of them.", ".baseline_kw")
        return self

    def planned(self) -> tuple[Series, int]:
        return self.baseline_kw, -1

    def largest_bid_kw(self, market: Market, rules: Rules) -> float:
        return (self.max_kw - self.min_kw) / (2 if market.type == "fcr" else 1)

    def room_kw(self, baseline_kw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.maximum(-baseline_kw - self.min_kw, 0), np.maximum(self.max_kw + baseline_kw, 0)

    def add_to(self, builder: Builder, scene: Scene, moves: Moves) -> Modelled:
        shift_kw, (above_kw, below_kw) = moves.more_kw - moves.less_kw, self.room_kw(scene.baseline_kw[self.id])
        builder.equal("same energy", sum_by(scene.day, scene.day[-1] + 1, shift_kw), 0.0)
        builder.at_most("up", shift_kw + moves.up_kw(), above_kw)
        builder.at_most("down", moves.down_kw() - shift_kw, below_kw)
        return Modelled(Expression.of(0.0))

    def restoring_eur_per_kwh(
        self, quote: Quote, price: np.ndarray, charge: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        return price, price
