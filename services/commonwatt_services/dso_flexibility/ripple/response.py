"""The oracle on a calendar day.

It knows days of 96 steps. One of 92 or 100 is aligned with it at its end, so that both clocks agree after the change.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from commonwatt_services.dso_flexibility.oracle.day import Day, day_of
from commonwatt_services.dso_flexibility.oracle.model import Oracle
from commonwatt_services.dso_flexibility.oracle.pools import Pool
from commonwatt_services.dso_flexibility.ripple.signals import STEPS_PER_DAY, SignalRules


def _resized(values: np.ndarray, steps: int) -> np.ndarray:
    """Drops the first steps, or repeats them."""
    return np.concatenate([values[..., : max(0, steps - values.shape[-1])], values[..., -steps:]], axis=-1)


@dataclass(frozen=True)
class Response:
    """One group's predicted power on a day of `steps`."""

    day: Day
    steps: int = STEPS_PER_DAY

    @classmethod
    def of(
        cls,
        oracle: Oracle,
        pool: Pool,
        weekday: int,
        temperature_c: np.ndarray,
        irradiance_w_per_m2: np.ndarray,
        past_power_kw: np.ndarray | None = None,
        past_signal: np.ndarray | None = None,
        steps: int = STEPS_PER_DAY,
    ) -> Self:
        """As `day_of`, but the weather's last `steps` are the day's."""
        temperature_c, irradiance_w_per_m2 = (
            np.concatenate([series[:-steps], _resized(series[-steps:], STEPS_PER_DAY)])
            for series in (temperature_c, irradiance_w_per_m2)
        )
        return cls(day_of(oracle, pool, weekday, temperature_c, irradiance_w_per_m2, past_power_kw, past_signal), steps)

    @property
    def baseline_kw(self) -> np.ndarray:
        return _resized(self.day.baseline_kw, self.steps)

    def rules_within_reach(self, rules: SignalRules) -> SignalRules:
        """A long day's first steps lie before the oracle's day, so they stay free."""
        extra_steps = self.steps - STEPS_PER_DAY
        return replace(rules, free_steps_after_midnight=max(rules.free_steps_after_midnight, extra_steps))

    def predict(self, signals: np.ndarray) -> np.ndarray:
        """The power in kW under one whole signal, or under each of many."""
        shared = min(self.steps, STEPS_PER_DAY)
        aligned = np.zeros((*signals.shape[:-1], STEPS_PER_DAY), dtype=bool)
        aligned[..., -shared:] = signals[..., -shared:]
        power_kw = np.tile(self.baseline_kw, (*signals.shape[:-1], 1))
        power_kw[..., -shared:] = self.day.predict(aligned)[..., -shared:]
        return power_kw
