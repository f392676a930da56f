"""What it costs to depart from the plan before, so that a tiny change of price or forecast flips nothing."""

from dataclasses import replace
from typing import Any

import numpy as np

from commonwatt.community.assets.fleet import Amount, Fleet, Flows
from commonwatt.community.assets.forecast import unsigned_kw
from commonwatt.contracts.horizon import Horizon
from commonwatt.contracts.series import Series
from commonwatt.solving.builder import Builder


class PreviousPlan:
    """Of one fleet. It counts in the steps that it covers."""

    def __init__(self, fleet: Fleet[Any]) -> None:
        self.fleet, self.covered = fleet, np.zeros(fleet.shape, dtype=bool)
        self.power_kw = {"consumption": np.zeros(fleet.shape), "production": np.zeros(fleet.shape)}
        # Loads and PV follow their forecasts. Holding them to an old one would cut PV for nothing.
        for row, each in enumerate(() if fleet.stays_at_most else fleet.placed):
            for direction, series in each.previous.items():
                first, after = _covered_steps(series, fleet.horizon)
                if first < after:
                    start = fleet.horizon.start + first * fleet.horizon.step_seconds
                    part = replace(fleet.horizon, start=start, steps=after - first)
                    self.power_kw[direction][row, first:after] = unsigned_kw(series, part)
                    self.covered[row, first:after] = True

    def moved_kwh(self, flows: Flows, model: Builder) -> Amount | None:
        """For each asset."""
        if not self.covered.any():
            return None
        fleet = self.fleet
        taken = self._distance(flows.take_kw, self.power_kw["consumption"], fleet.take_min, fleet.take_max, model)
        given = self._distance(flows.give_kw, self.power_kw["production"], fleet.give_min, fleet.give_max, model)
        return ((taken + given) * (self.covered * fleet.hours)).sum(axis=1)

    def _distance(self, now: Amount, before: np.ndarray, least: np.ndarray, most: np.ndarray, model: Builder) -> Amount:
        """Where the old power lay on a bound, as it mostly does, the sign is known and no row is needed."""
        can_fall = before > least
        rise = model.positive_part(
            "replanning", now - before, (most - before) * (can_fall & self.covered), self.fleet.group
        )
        return 2 * rise + (now - before) * np.where(can_fall, -1.0, 1.0)


def _covered_steps(series: Series, horizon: Horizon) -> tuple[int, int]:
    if series.start is None or series.end is None:
        return 0, horizon.steps if len(series) else 0
    first = -((horizon.start - series.start) // horizon.step_seconds)
    return max(first, 0), min((series.end - horizon.start) // horizon.step_seconds, horizon.steps)
