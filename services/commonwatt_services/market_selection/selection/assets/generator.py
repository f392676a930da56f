"""A generator, which is back at its baseline at midnight."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from commonwatt.contracts.fields import Flag, Number, fault
from commonwatt.contracts.series import Series
from commonwatt.solving.builder import Builder
from commonwatt_services.market_selection.selection.assets.asset import Asset, Charge, Modelled, Moves, Power, Size
from commonwatt_services.market_selection.selection.markets import SPINNING, Market, Rules
from commonwatt_services.market_selection.selection.scene import Quote, Scene


class Generator(Asset):
    type: Literal["generator"]
    min_kw: Power = 0.0
    baseline_kw: Power = 0.0
    """0 for one that stands by."""
    max_kw: Size
    running_cost_eur_per_mwh: Number
    start_up_cost_eur: Charge = 0.0
    may_stop: Flag = True

    @model_validator(mode="after")
    def _baseline_within_limits(self) -> Self:
        if self.min_kw > self.max_kw:
            raise fault(f"{self.min_kw:g} is above `max_kw`, {self.max_kw:g}. Lower it.", ".min_kw")
        if not (self.min_kw <= self.baseline_kw <= self.max_kw or (self.baseline_kw == 0 and self.may_stop)):
            limits = f"`min_kw` and `max_kw`, {self.min_kw:g} and {self.max_kw:g}"
            raise fault(f"{self.baseline_kw:g} is not between {limits}. Change one of them.", ".baseline_kw")
        return self

    @property
    def usually_runs(self) -> bool:
        return self.baseline_kw > 0 or not self.may_stop

    def planned(self) -> tuple[Series, int]:
        return Series(np.array([self.baseline_kw])), 1

    def idle_states(self, steps: int) -> dict[str, np.ndarray]:
        return {"runs": np.full(steps, float(self.usually_runs))}

    def largest_bid_kw(self, market: Market, rules: Rules) -> float:
        if self.may_stop and market.type not in SPINNING and not market.goes_down:
            return self.max_kw
        return (self.max_kw - self.min_kw) / (2 if market.type == "fcr" else 1)

    def room_kw(self, baseline_kw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.max_kw - baseline_kw, baseline_kw - (0 if self.may_stop else self.min_kw)

    def add_to(self, builder: Builder, scene: Scene, moves: Moves) -> Modelled:
        change_kw, ones = moves.more_kw - moves.less_kw, np.ones(scene.steps)
        output_kw, runs = change_kw + self.baseline_kw, builder.variables(not self.may_stop, ones, integer=True)
        builder.at_most("spinning", output_kw + moves.up_kw(SPINNING), runs * self.max_kw)
        builder.at_most("up", output_kw + moves.up_kw(), self.max_kw)
        builder.at_most("down", runs * self.min_kw + moves.down_kw(), output_kw)
        least_steps = math.ceil(self.min_run_minutes / 60 / scene.step_hours - 1e-9)
        steps_left = np.flatnonzero(scene.ends_day)[scene.day] - np.arange(scene.steps) + 1
        starts = builder.variables(0, ones * (self.usually_runs | (steps_left >= least_steps)))
        ran = scene.before(runs, self.usually_runs)
        builder.at_most("start", runs - ran, starts)
        builder.at_most("no start while running", starts + ran, 1.0)
        recent = earlier = starts
        for _ in range(least_steps - 1):
            earlier = scene.before(earlier, 0)
            recent += earlier
        builder.at_most("least run", recent, runs)
        restarts = ((1 - runs) * (scene.ends_day & self.usually_runs)).sum()
        fuel_eur = change_kw.sum() * (self.running_cost_eur_per_mwh / 1000 * scene.step_hours)
        return Modelled(fuel_eur + (starts.sum() + restarts) * self.start_up_cost_eur, {"runs": runs})

    def restoring_eur_per_kwh(
        self, quote: Quote, price: np.ndarray, charge: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """One that stands by pays for a start with each activation of an hour at full power."""
        fuel = np.full(len(price), self.running_cost_eur_per_mwh / 1000)
        must_start = not self.usually_runs and quote.market.type not in SPINNING
        return fuel + must_start * self.start_up_cost_eur / self.max_kw, fuel
