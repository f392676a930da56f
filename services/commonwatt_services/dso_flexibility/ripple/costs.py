"""What a day's load costs the operator."""

from dataclasses import dataclass

import numpy as np

STEP_HOURS = 0.25


@dataclass(frozen=True)
class Tariff:
    #: By step of the day.
    energy_eur_per_kwh: np.ndarray
    #: On the month's highest quarter-hour, so a day pays only for what it adds to `month_peak_kw`.
    peak_eur_per_kw: float = 0.0
    month_peak_kw: float = 0.0
    #: The price of energy that a signal pushes past midnight. By default the day's mean price.
    deferred_eur_per_kwh: float | None = None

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
