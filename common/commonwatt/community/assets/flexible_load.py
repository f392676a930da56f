"""The flexible load: an amount of energy, taken whenever it suits."""

from collections.abc import Iterator
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from commonwatt.community.assets.fields import ShiftableAsset
from commonwatt.community.assets.fleet import Amount, Flows, Term
from commonwatt.community.assets.flexible import Demand, FlexibleFleet
from commonwatt.community.assets.operating_rules import Pursuit
from commonwatt.contracts.envelope import Shortfall
from commonwatt.contracts.fields import fault
from commonwatt.solving.builder import Builder
from commonwatt.solving.problem_builder import ProblemBuilder


class FlexibleLoad(ShiftableAsset):
    type: Literal["flexible_load"]

    @model_validator(mode="after")
    def _is_determined(self) -> Self:
        if self.baseline_forecast is None and not self.auto_control:
            raise fault("A load that is not steered keeps to its baseline. Give one.", ".baseline_forecast")
        if self.baseline_forecast is None and None in (self.p_max_kw, self.total_expected_energy_consumption):
            raise fault(
                "Nothing says how much this load takes, or how fast. Give `baseline_forecast`, or both `p_max_kw` and "
                "`total_expected_energy_consumption`.",
                ".baseline_forecast",
            )
        return self


class FlexibleLoads(FlexibleFleet[FlexibleLoad]):
    directions = ("consumption",)

    def read_assets(self) -> None:
        self.demand = demand = Demand(self, self.assets)
        usual_kwh = demand.baseline_kw.sum(axis=1, keepdims=True) * self.hours
        for row, load in enumerate(self.assets):
            self.take_max[row] = demand.baseline_kw[row] if load.p_max_kw is None else load.p_max_kw
            if load.total_expected_energy_consumption is None:
                demand.needed_kwh[row] = usual_kwh[row]
            if not load.steered():
                self.check_power(
                    demand.baseline_kw[row], self.rating_kw(load, "consumption"), load.path("baseline_forecast")
                )
        self.most_kwh = np.maximum(np.maximum(demand.needed_kwh, usual_kwh), self._coming_to_rest_kwh())
        self.take_max = np.minimum(self.take_max, self.most_kwh / self.hours) * self.available
        self.pin(~self.steered, demand.baseline_kw)
        self.keep_schedules()

    def _coming_to_rest_kwh(self) -> np.ndarray:
        """What a load that is running must yet take, although it may have had all that it needs."""
        taken_kwh = np.zeros((len(self.assets), 1))
        for row, rules in enumerate(self.rules):
            motion = rules.now
            for _ in range(self.horizon.steps):
                if not (power_kw := rules.calmest_kw(motion)):
                    break
                taken_kwh[row] += power_kw * self.hours
                motion = rules.after(motion, power_kw)
        return taken_kwh

    def add_to(self, model: ProblemBuilder, burning_pays: np.ndarray) -> Flows:
        take, give = self.power_variables(model)
        self.demand.add_to(model, take, self.most_kwh)
        return Flows(take, give)

    def by_simple_rules(self, surplus_kw: np.ndarray) -> Flows:
        """The baseline, and whatever that leaves of the need as early as possible."""
        usual_kw = np.clip(self.demand.baseline_kw, self.take_min, self.take_max)
        left = np.maximum(self.demand.needed_kwh / self.hours - usual_kw.sum(axis=1, keepdims=True), 0)
        room_kw = self.take_max - usual_kw
        return Flows(usual_kw + np.clip(left - (room_kw.cumsum(axis=1) - room_kw), 0, room_kw), self.give_max)

    def pursuit(self, row: int, flows: Flows) -> Pursuit:
        """It makes up for what it could not take on time. Its state is the sum of its powers so far."""
        due_kw, most_kw = flows.take_kw[row].cumsum().tolist(), self.most_kwh[row, 0] / self.hours + 1e-9
        return Pursuit(
            0.0,
            lambda step, taken_kw: due_kw[step] - taken_kw,
            lambda _, taken_kw, power_kw: taken_kw + power_kw if taken_kw + power_kw <= most_kw else None,
            is_eager=True,
        )

    def term(self, term: Term, flows: Flows, model: Builder) -> Amount | None:
        return self.demand.term(term, flows.take_kw, model)

    def shortfalls(self, flows: Flows) -> Iterator[Shortfall]:
        yield from super().shortfalls(flows)
        yield from self.demand.shortfalls(flows.take_kw)
