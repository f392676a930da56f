"""Storage that buys low and sells high, and never charges and discharges in one step."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from commonwatt.context import Context
from commonwatt.contracts.fields import Fraction, NonNegative
from commonwatt.errors import Note
from commonwatt.storage import powers_kw
from commonwatt_services.market_selection.day_ahead.arbitrage.search import best_moves
from commonwatt_services.market_selection.day_ahead.arbitrage.store import Store
from commonwatt_services.market_selection.day_ahead.assets.asset import Asset, Cost, Plans, Size, Windows
from commonwatt_services.market_selection.days import Days
from commonwatt_services.market_selection.hindsight import lossless_storage


class Storage(Asset):
    type: Literal["storage"]
    power_mw: Size
    """At the grid, in either direction."""
    capacity_mwh: Size
    """What can be used of it."""
    efficiency: Annotated[Fraction, Field(ge=0.1)] = 1.0
    """Each way."""
    wear_eur_per_mwh: Cost = 0.0
    """On what it delivers to the grid."""
    offtake_fee_eur_per_mwh: Cost = 0.0
    """On what it takes from the grid."""
    max_cycles_per_day: NonNegative | None = None
    """A cycle draws the capacity from the store once."""
    soc_init: Fraction = 0.0
    """How full it is at both ends of each day and window."""

    power_name = "Discharge"

    def check(self, warnings: list[Note]) -> None:
        if self.efficiency == 1 and not self.wear_eur_per_mwh and not self.offtake_fee_eur_per_mwh:
            warnings.append(lossless_storage(self.path()))

    def uncontrolled_mw(self, days: Days) -> np.ndarray:
        return np.zeros(days.grid.steps)

    def plan(self, windows: Windows, context: Context) -> Plans:
        prices, efficiency = windows.prices_eur_per_mwh, self.efficiency
        step_mwh, start_mwh = self.power_mw * windows.step_hours, self.soc_init * self.capacity_mwh
        # The part of the store that a window can reach and come back from is the unit of energy.
        reach_mwh = prices.shape[-1] * step_mwh * efficiency
        below_mwh = min(start_mwh, reach_mwh)
        unit_mwh = below_mwh + min(self.capacity_mwh - start_mwh, reach_mwh)
        if unit_mwh == 0 or self.max_cycles_per_day == 0:
            return Plans(np.zeros(prices.shape))
        store = Store(
            rise=min(step_mwh * efficiency / unit_mwh, 1.0),
            fall=min(step_mwh / efficiency / unit_mwh, 1.0),
            start=below_mwh / unit_mwh,
            most_drawn=(self.max_cycles_per_day or np.inf) * self.capacity_mwh / unit_mwh,
        )
        costs_eur = (prices + self.offtake_fee_eur_per_mwh) * (unit_mwh / efficiency)
        gains_eur = (prices - self.wear_eur_per_mwh) * (unit_mwh * efficiency)
        moves, unproven_eur = best_moves(store, costs_eur, gains_eur, context)
        at_grid = np.subtract(*powers_kw(moves, efficiency, hours=1))  # in units of energy per step
        return Plans(np.clip(-at_grid * (unit_mwh / windows.step_hours), -self.power_mw, self.power_mw), unproven_eur)

    def value_eur(self, windows: Windows, power_mw: np.ndarray) -> np.ndarray:
        extras = np.where(power_mw > 0, -self.wear_eur_per_mwh, self.offtake_fee_eur_per_mwh)
        return np.asarray(((windows.prices_eur_per_mwh + extras) * power_mw).sum(axis=-1) * windows.step_hours)

    def cycles(self, power_mw: np.ndarray, step_hours: float) -> float:
        drawn_mwh = float(np.maximum(power_mw, 0).sum()) * step_hours / self.efficiency
        return drawn_mwh / self.capacity_mwh if drawn_mwh else 0.0
