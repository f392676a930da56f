"""A request and its result as the audit sees them. Arrays are assets x slots."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np

from commonwatt.contracts.horizon import Horizon
from commonwatt.contracts.series import Series
from commonwatt.errors import Rejected
from commonwatt_services.flex_selection.request import SelectionRequest
from commonwatt_services.flex_selection.result import Activation, SelectionResult
from commonwatt_services.flex_selection.states import State

#: Less counts as none.
SOME_KW = 1e-3


@dataclass(frozen=True)
class Subject:
    """Some of the assets, or all."""

    request: SelectionRequest
    result: SelectionResult
    assets: Sequence[Any]
    activations: Sequence[Activation]
    states: Sequence[State | None]

    @cached_property
    def horizon(self) -> Horizon:
        """The slots that were dispatched."""
        start = int(datetime.fromisoformat(self.result.times[0]).timestamp())
        return Horizon(start, round(self.result.step_minutes * 60), len(self.result.times))

    @cached_property
    def power_kw(self) -> np.ndarray:
        return self.reported("power_kw")

    @cached_property
    def price(self) -> np.ndarray:
        return self.horizon.mean(self.request.prices_eur_per_kwh)

    def of_type(self, kind: str) -> tuple["Subject", list[int]]:
        rows = [row for row, asset in enumerate(self.assets) if asset.type == kind]
        assets, activations, states = (
            [each[row] for row in rows] for each in (self.assets, self.activations, self.states)
        )
        return Subject(self.request, self.result, assets, activations, states), rows  # type: ignore[arg-type]

    def reported(self, name: str) -> np.ndarray:
        """A state has one value more than there are slots."""
        rows = [each.states[name] if name in each.states else getattr(each, name) for each in self.activations]
        return np.array(rows, dtype=float) if rows else np.zeros((0, self.horizon.steps))

    def field(self, name: str, default: float = 0.0) -> np.ndarray:
        values = [getattr(asset, name) for asset in self.assets]
        return np.array([default if value is None else value for value in values], dtype=float)[:, None]

    def series(self, name: str, default: float = 0.0, slots: int | None = None) -> np.ndarray:
        horizon = replace(self.horizon, steps=slots or self.horizon.steps)
        values = np.full((len(self.assets), horizon.steps), default, dtype=float)
        for row, asset in enumerate(self.assets):
            if (series := getattr(asset, name)) is not None:
                values[row] = horizon.mean(series)
        return values

    def at_start(self, name: str, field: str) -> np.ndarray:
        carried = np.array([getattr(state, name, None) for state in self.states], dtype=float)
        return np.where(np.isnan(carried), self.field(field)[:, 0], carried)

    def later_prices(self, percent: int) -> np.ndarray:
        """For each slot, of the 16 that follow it, or else of the last 16 that there are."""
        prices, slots = self.request.prices_eur_per_kwh, len(self.request.request_kw)
        before, after = self._outward(prices, range(-1, -17, -1)), self._outward(prices, range(slots, slots + 16))
        known = [*before[::-1], *replace(self.horizon, steps=slots).mean(prices), *after]
        ends = (min(len(before) + slot + 17, len(known)) for slot in range(self.horizon.steps))
        return np.array([np.percentile(known[max(end - 16, 0) : end], percent) for end in ends])

    def _outward(self, series: Series, slots: range) -> list[float]:
        values, seconds = [], self.horizon.step_seconds
        for slot in slots if series.step_seconds else ():
            try:
                values.append(Horizon(self.horizon.start + slot * seconds, seconds, 1).mean(series)[0])
            except Rejected:
                break
        return values


@dataclass(frozen=True)
class Offered:
    """What a kind's own audit finds, for the checks that all kinds share."""

    up_kw: np.ndarray
    down_kw: np.ndarray
    setpoint_kw: np.ndarray
    #: Without risk and admin.
    up_eur_per_kwh: np.ndarray | float
    down_eur_per_kwh: np.ndarray | float
    #: Slots in which an earlier job's switch still binds the device, whatever is asked.
    held: np.ndarray | bool = False
