"""The inflexible load: served in full, unless a contract's limit leaves no other way."""

from collections.abc import Iterator
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from commonwatt.community.assets.fields import Asset, Direction
from commonwatt.community.assets.fleet import Amount, Fleet, Flows, Term, Wish
from commonwatt.community.assets.forecast import Forecast, Profile, planned_kw, scenarios
from commonwatt.contracts.envelope import Shortfall
from commonwatt.contracts.fields import fault
from commonwatt.contracts.series import Series, Values
from commonwatt.solving.builder import Builder
from commonwatt.solving.expression import Expression
from commonwatt.solving.problem_builder import ProblemBuilder


class Load(Asset):
    type: Literal["non_flexible_load"]
    load: Values | None = None
    forecasted_profile: Profile | None = None
    """Planned on in place of `load`, where both are given."""

    @model_validator(mode="after")
    def _has_a_profile(self) -> Self:
        if self.forecasted_profile is None and not self.load:
            raise fault("The load has no values. Give `load` or `forecasted_profile`.", ".load")
        return self

    def planned(self) -> Forecast | Series:
        profile = self.load if self.forecasted_profile is None else self.forecasted_profile
        assert profile is not None
        return profile

    def profiles(self) -> list[Series]:
        return scenarios(self.planned())


class Loads(Fleet[Load]):
    directions = ("consumption",)
    stays_at_most = True

    def read_assets(self) -> None:
        for row, (load, each) in enumerate(zip(self.assets, self.placed, strict=True)):
            self.take_max[row] = planned_kw(load.planned(), self.horizon, 100 - each.risk_percent)
            if load.load and load.forecasted_profile is not None:
                self.context.warn(load.path("load"), "`forecasted_profile` is planned on, and `load` is not used.")
            if load.p_max_kw is not None and self.take_max[row].max() > load.p_max_kw:
                self.context.warn(
                    load.path("p_max_kw"),
                    f"The load reaches {self.take_max[row].max():g} kW. It is planned in full all the same.",
                )
        self.take_min = np.minimum(self.take_max, self.column(lambda load: load.p_min_kw or 0.0))
        self.keep_schedules()

    def rating_kw(self, asset: Load, direction: Direction) -> float:
        return np.inf

    def add_to(self, model: ProblemBuilder, burning_pays: np.ndarray) -> Flows:
        shed = model.miss(Wish.LOAD, self.take_max - self.take_min, self.group, weight=self.hours, demand=self.take_max)
        return Flows(self.take_max - shed, Expression.of(self.give_max))

    def by_simple_rules(self, surplus_kw: np.ndarray) -> Flows:
        return Flows(self.take_max, self.give_max)

    def term(self, term: Term, flows: Flows, model: Builder) -> Amount | None:
        return ((self.take_max - flows.take_kw) * self.hours).sum(axis=1) if term is Term.REDUCTION_KWH else None

    def shortfalls(self, flows: Flows) -> Iterator[Shortfall]:
        limits = ["load" if load.forecasted_profile is None else "forecasted_profile" for load in self.assets]
        return self.each_shortfall((self.take_max - flows.take_kw) * self.hours, limits, "kWh", at_step_end=False)
