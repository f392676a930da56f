"""A storage, which ends each day as it began it."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from commonwatt.contracts.fields import Fraction, NonNegative, Positive
from commonwatt.solving.builder import Builder
from commonwatt.solving.expression import sum_by
from commonwatt.storage import put_kwh, taken_kwh
from commonwatt_services.market_selection.selection.assets.asset import MAX_KW, Asset, Charge, Modelled, Moves, Size
from commonwatt_services.market_selection.selection.markets import Market, Rules
from commonwatt_services.market_selection.selection.scene import Quote, Scene


class Storage(Asset):
    type: Literal["storage"]
    power_kw: Size
    capacity_kwh: Annotated[Positive, Field(le=100 * MAX_KW)]
    efficiency: Annotated[Fraction, Field(ge=0.1)] = 1.0
    """Each way."""
    wear_eur_per_mwh: Charge = 0.0
    """On what it discharges."""
    offtake_fee_eur_per_mwh: Charge = 0.0
    max_cycles_per_day: NonNegative | None = None
    """Expected activations count too."""
    soc_init: Fraction = 0.0

    def idle_states(self, steps: int) -> dict[str, np.ndarray]:
        return {"stored_kwh": np.full(steps, self.soc_init * self.capacity_kwh)}

    def largest_bid_kw(self, market: Market, rules: Rules) -> float:
        kwh_per_kw = rules.hold_minutes / 60 * (market.goes_up / self.efficiency + market.goes_down * self.efficiency)
        return min(self.power_kw, self.capacity_kwh / kwh_per_kw) if kwh_per_kw else self.power_kw

    def room_kw(self, baseline_kw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return baseline_kw + self.power_kw, baseline_kw + self.power_kw

    def add_to(self, builder: Builder, scene: Scene, moves: Moves) -> Modelled:
        resting_kwh, output_kw = self.soc_init * self.capacity_kwh, moves.more_kw - moves.less_kw
        stored_kwh = builder.variables(
            resting_kwh * scene.ends_day, np.where(scene.ends_day, resting_kwh, self.capacity_kwh)
        )
        before_kwh = scene.before(stored_kwh, resting_kwh)
        in_kwh = put_kwh(moves.less_kw, self.efficiency, scene.step_hours)
        out_kwh = taken_kwh(moves.more_kw, self.efficiency, scene.step_hours)
        builder.equal("charge", stored_kwh, before_kwh + in_kwh - out_kwh)
        builder.at_most("takes what it held", out_kwh, before_kwh)  # true of any step in one direction
        builder.at_most("puts where there was room", before_kwh + in_kwh, self.capacity_kwh)
        if moves.reserves:
            builder.at_most("up", output_kw + moves.up_kw(), self.power_kw)
            builder.at_most("down", moves.down_kw() - output_kw, self.power_kw)
            held = [(quote.market, kw * (quote.rules.hold_minutes / 60)) for quote, kw in moves.reserves]
            up_kwh = sum((kwh / self.efficiency for market, kwh in held if market.goes_up), output_kw * 0)
            down_kwh = sum((kwh * self.efficiency for market, kwh in held if market.goes_down), output_kw * 0)
            for level_kwh in (before_kwh, stored_kwh):
                builder.at_most("energy held", up_kwh, level_kwh)
                builder.at_most("room held", level_kwh + down_kwh, self.capacity_kwh)
        if self.max_cycles_per_day is not None:
            for quote, kw in moves.reserves:
                drawn = quote.market.goes_up / self.efficiency or self.efficiency
                out_kwh += kw * (quote.acceptance * quote.activation * drawn * scene.step_hours)
            daily_kwh = sum_by(scene.day, scene.day[-1] + 1, out_kwh)
            builder.at_most("cycles", daily_kwh, self.max_cycles_per_day * self.capacity_kwh)
        hourly_eur = (moves.more_kw * self.wear_eur_per_mwh + moves.less_kw * self.offtake_fee_eur_per_mwh) / 1000
        return Modelled(hourly_eur.sum() * scene.step_hours, {"stored_kwh": stored_kwh})

    def restoring_eur_per_kwh(
        self, quote: Quote, price: np.ndarray, charge: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        round_trip, wear, fee = (
            self.efficiency**2,
            self.wear_eur_per_mwh / 1000,
            self.offtake_fee_eur_per_mwh / 1000 + charge,
        )
        return (price + fee) / round_trip + wear, (price - wear) * round_trip - fee
