"""PV: up to its forecast, and curtailed no further than its owner accepts."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from commonwatt.community.assets.fields import Asset, Direction
from commonwatt.community.assets.fleet import Amount, Fleet, Flows, Term
from commonwatt.community.assets.forecast import Profile, planned_kw, scenarios
from commonwatt.contracts.fields import NonNegative
from commonwatt.contracts.series import Series
from commonwatt.errors import Rejected
from commonwatt.solving.builder import Builder
from commonwatt.solving.expression import Expression
from commonwatt.solving.problem_builder import ProblemBuilder


class PV(Asset):
    type: Literal["pv"]
    forecasted_profile: Profile | None = None
    """Needed unless the asset has a given schedule."""
    rated_capacity: NonNegative | None = None
    """kW. It caps the forecast, as `p_max_kw` does."""
    max_acceptable_curtailment_rate: Annotated[NonNegative, Field(le=100)] = 100.0
    """The percentage of each step's forecast that may be cut."""
    weight_curtailment: NonNegative = 0.0

    def profiles(self) -> list[Series]:
        return scenarios(self.forecasted_profile)


class PVs(Fleet[PV]):
    directions = ("production",)
    stays_at_most = True

    def read_assets(self) -> None:
        for row, (pv, each) in enumerate(zip(self.assets, self.placed, strict=True)):
            if each.schedules:
                continue
            if pv.forecasted_profile is None:
                raise Rejected(pv.path("forecasted_profile"), "PV needs a forecast or a given schedule. Add one.")
            forecast_kw = planned_kw(pv.forecasted_profile, self.horizon, each.risk_percent)
            if pv.rated_capacity is not None and forecast_kw.max() > pv.rated_capacity:
                self.context.warn(
                    pv.path("rated_capacity"),
                    f"The forecast reaches {forecast_kw.max():g} kW and is cut to {pv.rated_capacity:g}. Check both.",
                )
            self.give_max[row] = np.minimum(forecast_kw, self.rating_kw(pv, "production"))
        kept = self.column(lambda pv: 1 - pv.max_acceptable_curtailment_rate / 100)
        self.give_min = np.clip(self.column(lambda pv: pv.p_min_kw or 0.0), kept * self.give_max, self.give_max)
        self.weight = self.column(lambda pv: pv.weight_curtailment)
        self.keep_schedules()

    def rating_kw(self, asset: PV, direction: Direction) -> float:
        return min((limit for limit in (asset.rated_capacity, asset.p_max_kw) if limit is not None), default=np.inf)

    def add_to(self, model: ProblemBuilder, burning_pays: np.ndarray) -> Flows:
        return Flows(Expression.of(self.take_max), model.variables(self.give_min, self.give_max, self.group))

    def by_simple_rules(self, surplus_kw: np.ndarray) -> Flows:
        return Flows(self.take_max, self.give_max)

    def term(self, term: Term, flows: Flows, model: Builder) -> Amount | None:
        if term is Term.DEVICE and self.weight.any():
            return ((self.give_max - flows.give_kw) ** 2 * self.weight).sum(axis=1)
        if term is Term.ACTIVITY:
            return ((self.give_max - flows.give_kw) * self.hours).sum(axis=1)
        if term is Term.RENEWABLE_KWH:
            return (flows.give_kw * self.hours).sum(axis=1)
        return None
