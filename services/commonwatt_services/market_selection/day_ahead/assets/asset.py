"""What every kind of asset gives the planner. In each array the last axis is the steps."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from commonwatt.context import Context
from commonwatt.contracts.fields import Model, NonNegative, fault
from commonwatt.contracts.series import Series
from commonwatt.errors import Note
from commonwatt_services.market_selection.days import Days

#: A power or an energy. The largest plants are far below the limit.
Size = Annotated[NonNegative, Field(le=1e5)]
#: A cost, in EUR or in EUR/MWh.
Cost = Annotated[NonNegative, Field(le=1e9)]


@dataclass(frozen=True)
class Windows:
    """Every place that the window can take, by day, first step and step."""

    prices_eur_per_mwh: np.ndarray
    baseline_mw: np.ndarray
    step_hours: float


@dataclass(frozen=True)
class Plans:
    #: For each window. Only the best of each day need be optimal.
    power_mw: np.ndarray
    #: For each day, how much more a plan might earn. Above 0 only if the time ran out.
    unproven_eur: np.ndarray | float = 0.0


class Asset(Model):
    #: What a positive power is, for the report.
    power_name: ClassVar[str]

    def series(self) -> list[Series]:
        """Those that a day needs beside its prices."""
        return []

    def check(self, warnings: list[Note]) -> None:
        """Warns of what looks wrong. Raises `Rejected`."""

    @abstractmethod
    def uncontrolled_mw(self, days: Days) -> np.ndarray:
        """The baseline, on the grid."""

    @abstractmethod
    def plan(self, windows: Windows, context: Context) -> Plans: ...

    @abstractmethod
    def value_eur(self, windows: Windows, power_mw: np.ndarray) -> np.ndarray:
        """Against the baseline, which holds before and after."""

    def promise(self, prices_eur_per_mwh: np.ndarray) -> float:
        """By which sampling ranks a day without solving it."""
        return float(np.ptp(prices_eur_per_mwh))

    def sample(self, promises: np.ndarray) -> tuple[np.ndarray, float]:
        """The days from the 45th to the 55th percentile, else the nearest, and how many days each stands for."""
        low, middle, high = np.percentile(promises, (45, 50, 55))
        chosen = np.flatnonzero((promises >= low) & (promises <= high))
        chosen = chosen if len(chosen) else np.argsort(np.abs(promises - middle), kind="stable")[:1]
        return chosen, len(promises) / len(chosen)


def check_order(min_mw: float, baseline_mw: float, max_mw: float) -> None:
    if not min_mw <= baseline_mw <= max_mw:
        raise fault(
            f"{baseline_mw:g} is not between `min_mw` ({min_mw:g}) and `max_mw` ({max_mw:g}). Change one of the three.",
            ".baseline_mw",
        )
