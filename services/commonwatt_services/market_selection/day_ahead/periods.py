"""From the days' values to the total and the year: the frequency, and the estimate by sampling."""

from collections.abc import Callable, Hashable, Sequence
from datetime import date, timedelta

import numpy as np

from commonwatt.contracts.fields import rounded
from commonwatt.errors import Note
from commonwatt.reports.words import counted
from commonwatt_services.market_selection.day_ahead.assets.asset import Asset
from commonwatt_services.market_selection.day_ahead.request import Frequency
from commonwatt_services.market_selection.day_ahead.result import Sampling

#: For each frequency: what its period is called, how many make a year, and which one a day is in.
_PERIODS: dict[Frequency, tuple[str, int, Callable[[date], Hashable]]] = {
    "daily": ("day", 365, lambda day: day),
    "weekly": ("week", 52, lambda day: day.isocalendar()[:2]),
    "monthly": ("month", 12, lambda day: (day.year, day.month)),
    "yearly": ("year", 1, lambda day: day.year),
}


class Periods:
    def __init__(self, dates: Sequence[date], frequency: Frequency) -> None:
        self.dates, self.frequency = dates, frequency
        self.name, self.per_year, self.period_of = _PERIODS[frequency]
        members: dict[Hashable, list[int]] = {}
        for at, day in enumerate(dates):
            members.setdefault(self.period_of(day), []).append(at)
        self.members = list(members.values())

    def best(self, scores: np.ndarray) -> np.ndarray:
        """The first day with the highest score in each period."""
        return np.array([max(own, key=scores.__getitem__) for own in self.members])

    def yearly_eur(self, total_eur: float) -> float:
        return total_eur / len(self.members) * self.per_year

    def warn_of_parts(self, warnings: list[Note]) -> None:
        known, day = set(self.dates), timedelta(days=1)
        parts = {
            self.period_of(own)
            for own in self.dates
            for beside in (own - day, own + day)
            if beside not in known and self.period_of(beside) == self.period_of(own)
        }
        if parts:
            message = (
                f"The prices cover only a part of {len(parts):,} of {counted(len(self.members), self.name)}. Each "
                f"counts as a whole {self.name}, with the best of the days that it has."
            )
            warnings.append(Note("frequency", message))

    def sampling(self, asset: Asset, prices_by_day: Sequence[np.ndarray], values_eur: np.ndarray) -> Sampling:
        promises = np.array([asset.promise(prices) for prices in prices_by_day])
        chosen, weight = asset.sample(promises) if self.frequency == "daily" else (self.best(promises), 1.0)
        total_eur, exact_eur = weight * values_eur[chosen].sum(), values_eur[self.best(values_eur)].sum()
        return Sampling(
            dates=[self.dates[at].isoformat() for at in chosen],
            total_eur=rounded(total_eur),
            yearly_eur=rounded(self.yearly_eur(total_eur)),
            error_eur=rounded(total_eur - exact_eur),
            relative_error=rounded(total_eur / exact_eur - 1) if exact_eur else None,
        )
