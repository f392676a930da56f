"""A period as arrays: one day, or the days of a month where a tariff bills its peak."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from commonwatt.solving.expression import Expression, previous
from commonwatt_services.market_selection.selection.markets import Market, Rules


@dataclass(frozen=True)
class Quote:
    """One market in the period. Prices are in EUR per kWh, or per kW and hour."""

    market: Market
    rules: Rules
    price: np.ndarray
    capacity_price: np.ndarray
    acceptance: np.ndarray
    activation: np.ndarray
    #: Each step's block, counted from 0.
    block: np.ndarray


@dataclass(frozen=True)
class Scene:
    step_hours: float
    #: Each step's day, counted from 0.
    day: np.ndarray
    #: The part of its month that the period is.
    month_part: float
    quotes: dict[str, Quote]
    #: At which the supplier settles an asset that trades on no market.
    supplier_price: np.ndarray
    #: By asset: its planned output, which is negative for a load, and all else that its site takes.
    baseline_kw: dict[str, np.ndarray]
    site_load_kw: dict[str, np.ndarray]

    @property
    def steps(self) -> int:
        return len(self.day)

    @cached_property
    def starts_day(self) -> np.ndarray:
        return np.diff(self.day, prepend=-1) > 0

    @cached_property
    def ends_day(self) -> np.ndarray:
        return np.roll(self.starts_day, -1)

    def daily_mean(self, values: np.ndarray) -> np.ndarray:
        return (np.bincount(self.day, values) / np.bincount(self.day))[self.day]

    def before(self, values: Expression, at_midnight: float) -> Expression:
        """One step earlier within the day."""
        return previous(values) * ~self.starts_day + at_midnight * self.starts_day

    @cached_property
    def fingerprint(self) -> bytes:
        """Equal for two periods with the same plans."""
        arrays = [self.day, np.array(self.month_part), self.supplier_price, *self.baseline_kw.values()]
        arrays += [
            each
            for q in self.quotes.values()
            for each in (q.price, q.capacity_price, q.acceptance, q.activation, q.block)
        ]
        return b"".join(each.tobytes() for each in (*arrays, *self.site_load_kw.values()))
