"""What a day's load costs the operator."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from commonwatt_services.dso_flexibility.simulation.physics import STEP_HOURS


@dataclass(frozen=True)
class Tariff:
    #: By step of the day.
    energy_eur_per_kwh: np.ndarray
    #: On the month's highest quarter-hour, so a day pays only for what it adds to `month_peak_kw`.
    peak_eur_per_kw: float = 0.0
    month_peak_kw: float = 0.0
    #: The price of energy that a signal pushes past midnight. By default the day's mean price.
    deferred_eur_per_kwh: float | None = None
    #: No rebound may lift the load above it. See `with_load_limit` for the default.
    max_load_kw: float | None = None

    def with_load_limit(self, uncontrolled_kw: np.ndarray) -> Self:
        """Where the month's peak is known or has a price, a signal must not make it higher."""
        if self.max_load_kw is not None or not (self.peak_eur_per_kw or self.month_peak_kw):
            return self
        return replace(self, max_load_kw=max(self.month_peak_kw, float(uncontrolled_kw.max())))

    def headroom_kw(self, load_kw: np.ndarray) -> np.ndarray:
        """What a rebound may add in each step: nothing where the load is over the limit anyway, rounding aside."""
        return np.maximum((np.inf if self.max_load_kw is None else self.max_load_kw) - load_kw, 0) + 1e-6

    def energy_eur(self, load_kw: np.ndarray) -> np.ndarray:
        return load_kw @ self.energy_eur_per_kwh * STEP_HOURS

    def peak_eur(self, peak_kw: np.ndarray) -> np.ndarray:
        return self.peak_eur_per_kw * np.maximum(peak_kw - self.month_peak_kw, 0)

    def deferred_eur(self, withheld_kwh: np.ndarray) -> np.ndarray:
        """Energy not made up by midnight is still to be bought. Energy used on top earns no credit."""
        price = self.energy_eur_per_kwh.mean() if self.deferred_eur_per_kwh is None else self.deferred_eur_per_kwh
        return price * np.maximum(withheld_kwh, 0)

    def saving_eur(self, load_kw: np.ndarray, change_kw: np.ndarray) -> np.ndarray:
        """Of one group's change to a load, or of each of many."""
        peak_eur = self.peak_eur(load_kw.max()) - self.peak_eur((load_kw + change_kw).max(axis=-1))
        return peak_eur - self.energy_eur(change_kw) - self.deferred_eur(-change_kw.sum(axis=-1) * STEP_HOURS)
