"""What every kind of asset has. Power is output in kW, so that up is positive."""

from abc import abstractmethod
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from pydantic import Field

from commonwatt.contracts.fields import Id, Model, NonNegative, Positive
from commonwatt.contracts.series import History, Series
from commonwatt.solving.builder import Builder
from commonwatt.solving.expression import Expression
from commonwatt_services.market_selection.selection.markets import Market, Minutes, Rules
from commonwatt_services.market_selection.selection.scene import Quote, Scene

#: Far above it, the solver's tolerances are lost in rounding.
MAX_KW = 1e6
Power = Annotated[NonNegative, Field(le=MAX_KW)]
Size = Annotated[Positive, Field(le=MAX_KW)]
Charge = Annotated[NonNegative, Field(le=1e6)]


@dataclass(frozen=True)
class Moves:
    """An asset's departures from its baseline in a model, and the reserves that it holds."""

    more_kw: Expression
    less_kw: Expression
    reserves: list[tuple[Quote, Expression]]

    def up_kw(self, kinds: tuple[str, ...] | None = None) -> Expression:
        chosen = (
            kw
            for quote, kw in self.reserves
            if quote.market.goes_up and quote.market.type in (kinds or [quote.market.type])
        )
        return sum(chosen, self.more_kw * 0)

    def down_kw(self) -> Expression:
        return sum((kw for quote, kw in self.reserves if quote.market.goes_down), self.more_kw * 0)


@dataclass(frozen=True)
class Modelled:
    #: Wear, fees, fuel and starts, against the baseline.
    cost_eur: Expression
    #: Series of the kind's own, by their names in a schedule.
    states: dict[str, Expression] = field(default_factory=dict)


class Asset(Model):
    id: Id
    type: str
    ramp_up_minutes: Minutes = 0.0
    """How long it takes to deliver a bid in full."""
    min_run_minutes: Minutes = 0.0
    zone: Id | None = None
    site_load_kw: History | None = None
    """All other offtake behind its meter, which a network tariff bills together with it."""

    def planned(self) -> tuple[Series, int]:
        """Its baseline, and the sign that makes that an output."""
        return Series(np.zeros(1)), 1

    def idle_states(self, steps: int) -> dict[str, np.ndarray]:
        """While it keeps to its baseline."""
        return {}

    @abstractmethod
    def largest_bid_kw(self, market: Market, rules: Rules) -> float: ...

    @abstractmethod
    def room_kw(self, baseline_kw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The most by which its output can be above the baseline, and below."""

    @abstractmethod
    def add_to(self, builder: Builder, scene: Scene, moves: Moves) -> Modelled: ...

    @abstractmethod
    def restoring_eur_per_kwh(
        self, quote: Quote, price: np.ndarray, charge: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """What a kWh of upward activation costs to put back, and what one of downward activation saves.

        `price` and `charge` are the day's mean energy price and network charge.
        """
