"""A generator that runs on demand, at a cost per kWh."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from commonwatt.community.assets.fields import FlexibleAsset
from commonwatt.community.assets.fleet import Amount, Flows, Term
from commonwatt.community.assets.flexible import FlexibleFleet
from commonwatt.community.assets.forecast import Profile, planned_kw, scenarios
from commonwatt.contracts.fields import NonNegative
from commonwatt.contracts.series import Prices, Series
from commonwatt.solving.builder import Builder
from commonwatt.solving.problem_builder import ProblemBuilder


class Generator(FlexibleAsset):
    type: Literal["dispatchable_production"]
    p_max_kw: Annotated[NonNegative, Field(le=1e6)]
    production_cost: Prices
    """EUR per kWh. It counts in `cost_eur`."""
    baseline_forecast: Profile | None = None
    """What it gives when nobody steers it: nothing by default."""

    produces = True

    def profiles(self) -> list[Series]:
        return scenarios(self.baseline_forecast)

    def conditions(self) -> list[Series]:
        return [self.production_cost]


class Generators(FlexibleFleet[Generator]):
    directions = ("production",)

    def read_assets(self) -> None:
        self.give_max = self.column(lambda generator: generator.p_max_kw) * self.available
        self.cost_eur_per_kwh = np.array([self.horizon.mean(generator.production_cost) for generator in self.assets])
        self.baseline_kw = np.zeros(self.shape)
        for row, (generator, each) in enumerate(zip(self.assets, self.placed, strict=True)):
            if generator.baseline_forecast is not None:
                self.baseline_kw[row] = planned_kw(generator.baseline_forecast, self.horizon, each.risk_percent)
                self.check_power(self.baseline_kw[row], generator.p_max_kw, generator.path("baseline_forecast"))
        self.pin(~self.steered, give_kw=self.baseline_kw)
        self.keep_schedules()

    def add_to(self, model: ProblemBuilder, burning_pays: np.ndarray) -> Flows:
        return Flows(*self.power_variables(model))

    def by_simple_rules(self, surplus_kw: np.ndarray) -> Flows:
        return Flows(self.take_max, np.clip(self.baseline_kw, self.give_min, self.give_max))

    def term(self, term: Term, flows: Flows, model: Builder) -> Amount | None:
        if term is Term.PRODUCTION_EUR:
            return (flows.give_kw * (self.cost_eur_per_kwh * self.hours)).sum(axis=1)
        return (flows.give_kw * self.hours).sum(axis=1) if term is Term.ACTIVITY else None
