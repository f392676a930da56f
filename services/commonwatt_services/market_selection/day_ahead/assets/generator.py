"""A generator that follows the price, and stops where that saves more than the next start costs."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from commonwatt.context import Context
from commonwatt.contracts.fields import Flag, Number, fault
from commonwatt.errors import Note
from commonwatt_services.market_selection.day_ahead.assets.asset import Asset, Cost, Plans, Size, Windows, check_order
from commonwatt_services.market_selection.days import Days


class Generator(Asset):
    type: Literal["generator"]
    min_mw: Size = 0.0
    """Its least output while it runs."""
    baseline_mw: Size
    """Its output in every step when nobody controls it. With `may_stop`, 0 is a generator on standby."""
    max_mw: Size
    running_cost_eur_per_mwh: Annotated[Number, Field(ge=-1e9, le=1e9)]
    start_up_cost_eur: Cost = 0.0
    """For each start, also the one that brings it back to its baseline when the window ends."""
    may_stop: Flag = True

    power_name = "Output"

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.baseline_mw == 0 < self.min_mw and not self.may_stop:
            raise fault(f"0 is below `min_mw` ({self.min_mw:g}). For standby, set `may_stop`.", ".baseline_mw")
        if self.min_mw > self.max_mw:
            raise fault(f"{self.min_mw:g} is above `max_mw` ({self.max_mw:g}). Change one of the two.", ".min_mw")
        check_order(0 if self._is_on_standby else self.min_mw, self.baseline_mw, self.max_mw)
        return self

    @property
    def _is_on_standby(self) -> bool:
        return self.may_stop and self.baseline_mw == 0

    def check(self, warnings: list[Note]) -> None:
        if self.start_up_cost_eur and not self.may_stop:
            message = "It is never paid, as the generator never stops. Set `may_stop` if it can."
            warnings.append(Note(self.path("start_up_cost_eur"), message))
        elif self.start_up_cost_eur and not self.min_mw:
            message = "At 0, the generator idles for free and so avoids starts. Give its least output while it runs."
            warnings.append(Note(self.path("min_mw"), message))

    def uncontrolled_mw(self, days: Days) -> np.ndarray:
        return np.full(days.grid.steps, self.baseline_mw)

    def plan(self, windows: Windows, context: Context) -> Plans:
        margins = windows.prices_eur_per_mwh - self.running_cost_eur_per_mwh
        power_mw = np.where(margins > 0, self.max_mw, self.min_mw)
        power_mw[margins == 0] = max(self.baseline_mw, self.min_mw)
        if self.may_stop:
            power_mw *= self._is_running(margins * power_mw * windows.step_hours)
        return Plans(power_mw)

    def _is_running(self, running_eur: np.ndarray) -> np.ndarray:
        """Dynamic programming on two states, of which only the lead of running over standing matters."""
        start_eur, standby = self.start_up_cost_eur, self._is_on_standby
        leads_eur = np.empty(running_eur.shape)
        later_eur = np.full(running_eur.shape[:-1], 0.0 if standby else start_eur)
        for step in reversed(range(running_eur.shape[-1])):
            leads_eur[..., step] = running_eur[..., step] + later_eur
            later_eur = np.clip(leads_eur[..., step], 0, start_eur)
        is_running, was_running = np.empty(running_eur.shape, dtype=bool), np.full(later_eur.shape, not standby)
        for step in range(running_eur.shape[-1]):
            gain_eur = leads_eur[..., step] - start_eur * ~was_running
            is_running[..., step] = was_running = gain_eur > 0 if standby else gain_eur >= 0
        return is_running

    def starts(self, power_mw: np.ndarray) -> np.ndarray:
        is_running = power_mw > 0
        if not self.min_mw:  # once it runs, it idles at 0
            return np.asarray(is_running.any(axis=-1) * int(self._is_on_standby))
        edge = int(not self._is_on_standby)
        return np.asarray((np.diff(is_running.astype(np.int8), prepend=edge, append=edge) > 0).sum(axis=-1))

    def value_eur(self, windows: Windows, power_mw: np.ndarray) -> np.ndarray:
        earned = (windows.prices_eur_per_mwh - self.running_cost_eur_per_mwh) * (power_mw - self.baseline_mw)
        return np.asarray(earned.sum(axis=-1) * windows.step_hours - self.start_up_cost_eur * self.starts(power_mw))

    def promise(self, prices_eur_per_mwh: np.ndarray) -> float:
        return float(np.abs(prices_eur_per_mwh - self.running_cost_eur_per_mwh).sum())
