"""The two dispatch requests, and the horizon and layout that each implies."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from commonwatt.community.assets.fields import GivenSchedule
from commonwatt.community.households import Household
from commonwatt.community.layout import Layout, lay_out
from commonwatt.community.members import CommunityContract, Manager, Member
from commonwatt.contracts.envelope import Request
from commonwatt.contracts.fields import Fraction, Instant, Model, NonNegative, Positive, fault
from commonwatt.contracts.horizon import Horizon, SeriesUnit, Timing, choose_horizon
from commonwatt.contracts.series import Series, Values
from commonwatt.contracts.time_parameters import TimeParameters
from commonwatt.errors import Note, Rejected

MAX_HOUSEHOLDS = 5_000
MAX_MEMBERS = 20_000
#: Assets times steps: 5,000 fully equipped homes over a day of quarter-hours come to 2.4 million.
MAX_ASSET_STEPS = 3_000_000

ObjectiveName = Literal[
    "cost_minimisation",
    "social_welfare_maximisation",
    "grid_supply_minimisation",
    "renewable_supply_maximisation",
    "max_volume_squared_deviation",
    "cleared_volume_maximisation",
]
BlendName = Literal[
    "baseline",
    "operational_cost",
    "energy_invoice",
    "grid_import",
    "battery_longevity",
    "environmental_impact",
    "comfort",
]


class RankedObjective(Model):
    name: ObjectiveName
    weight: Fraction = 1.0
    """Later objectives may worsen this one by (1 - weight) times its optimum."""
    target_profile: Values | None = None
    """For `max_volume_squared_deviation`, in place of the request's."""


class WeightedObjective(Model):
    name: BlendName
    alpha: Fraction
    """Its share of the blend."""
    beta: Positive | None = None
    """EUR per unit of this objective. By default it follows from the mean prices."""


Blend = Annotated[list[WeightedObjective], Field(max_length=7)]
Ranking = Annotated[list[RankedObjective], Field(max_length=6)]


class DispatchedHousehold(Household):
    weighted_objectives: Blend = []
    """This household's own blend, in place of the request's."""


@dataclass(frozen=True)
class Frame:
    layout: Layout
    horizon: Horizon
    warnings: list[Note]


class DispatchRequest(Request):
    time_units: TimeParameters | None = None
    series_unit: SeriesUnit = "kW"
    """Of profiles and schedules, in the result too: mean kW, or kWh per step."""
    schedules: list[GivenSchedule] = []
    """An asset listed here keeps its schedule."""
    sharing_fee_eur_per_kwh: NonNegative | None = None
    """The network charge on each shared kWh: 0 by default."""
    target_profile: Values | None = None
    """The net offtake that `max_volume_squared_deviation` aims at: zero by default."""
    weighted_objectives: Blend = []
    """One blend of objectives, in place of a ranking."""
    emission_factor_kg_per_kwh: Values | None = None
    """Of imported energy, for `environmental_impact`."""
    on_bad_household: Literal["reject"] = "reject"

    refused_fields = {
        "previous_schedules": "A plan cannot be held close to an earlier one. Leave this field out.",
        "replan_cost_eur_per_kwh": "A plan cannot be held close to an earlier one. Leave this field out.",
        "extend_prices": "Prices cannot be extended. Give prices for the whole horizon, and leave this field out.",
    }

    def homes(self) -> list[DispatchedHousehold]:
        raise NotImplementedError

    def ranking(self) -> list[RankedObjective]:
        raise NotImplementedError

    def frame(self) -> Frame:
        raise NotImplementedError

    def _frame(self, layout: Layout, timing: Timing, more_prices: list[Series], limits: list[Series]) -> Frame:
        assets = [each.asset for each in layout.placed]
        profiles = [series for asset in assets for series in asset.profiles()]
        profiles += [entry.schedule for entry in self.schedules] + [each.net_offtake for each in layout.measured]
        suppliers = [account.contract.supplier for account in layout.accounts]
        suppliers += [layout.manager.supplier] if layout.manager else []
        if not suppliers:  # no meter is in use
            meters = [meter for home in self.homes() for member in home.community_members for meter in member.meters]
            suppliers = [contract.supplier for meter in meters for contract in meter.contracts]
        prices = [series for each in suppliers for series in (each.supply_prices, each.resale_prices)] + more_prices
        conditions = [series for asset in assets for series in asset.conditions()]
        conditions += [each.capacity_tariffs for each in suppliers if each.capacity_tariffs]
        conditions += filter(None, [self.target_profile, *(each.target_profile for each in self.ranking())])
        conditions += filter(None, [self.emission_factor_kg_per_kwh, *limits])
        warnings = list(layout.warnings)
        horizon = choose_horizon(timing, profiles, prices, conditions, self.series_unit, warnings)
        if (size := (len(assets) + len(layout.measured)) * horizon.steps) > MAX_ASSET_STEPS:
            raise Rejected(
                timing.path,
                f"{len(assets):,} assets over {horizon.steps:,} steps make {size:,}, and the limit is "
                f"{MAX_ASSET_STEPS:,}. Use longer steps or a shorter horizon.",
            )
        return Frame(layout, horizon, warnings)


class CommunityRequest(DispatchRequest):
    households: Annotated[list[DispatchedHousehold], Field(min_length=1, max_length=MAX_HOUSEHOLDS)]
    members: Annotated[list[Member], Field(max_length=MAX_MEMBERS)] = []
    """A household may name a member listed here by its id alone."""
    community_manager: Manager | None = None
    objective: Ranking = []
    """In order of priority. Cost by default."""

    refused_fields = DispatchRequest.refused_fields | {
        "community_contract": "In a community the members share directly. Leave it out, or use household-dispatch.",
        "objectives": "In a community request this field is called `objective`. Rename it.",
        "start_datetime": "In a community request the horizon is set by `time_units`. Use that.",
        "end_datetime": "In a community request the horizon is set by `time_units`. Use that.",
    }

    def homes(self) -> list[DispatchedHousehold]:
        return self.households

    def ranking(self) -> list[RankedObjective]:
        return self.objective

    def frame(self) -> Frame:
        layout = lay_out(self.households, self.members, self.community_manager, self.schedules)
        return self._frame(layout, (self.time_units or TimeParameters()).timing("time_units"), [], [])


class HouseholdRequest(DispatchRequest):
    household: DispatchedHousehold
    community_contract: CommunityContract | None = None
    objectives: Ranking = []
    """In order of priority. Cost by default."""
    start_datetime: Instant | None = None
    end_datetime: Instant | None = None

    refused_fields = DispatchRequest.refused_fields | {
        "community_manager": "One household has no manager. Leave it out, or use community-dispatch.",
        "objective": "In a household request this field is called `objectives`. Rename it.",
    }

    @model_validator(mode="after")
    def _one_way_to_say_when(self) -> Self:
        units = self.time_units or TimeParameters()
        if self.start_datetime is not None and units.scheduling_time is not None:
            raise fault("`time_units.scheduling_time` also sets the start. Keep one of the two.", ".start_datetime")
        if self.end_datetime is not None and units.horizon_hours is not None:
            raise fault("`time_units.horizon_hours` also sets the end. Keep one of the two.", ".end_datetime")
        return self

    def homes(self) -> list[DispatchedHousehold]:
        return [self.household]

    def ranking(self) -> list[RankedObjective]:
        return self.objectives

    def frame(self) -> Frame:
        timing = (self.time_units or TimeParameters()).timing("end_datetime", self.start_datetime, self.end_datetime)
        offer = self.community_contract
        prices = [offer.supply_prices, offer.resale_prices] if offer else []
        limits = [each for each in (offer.max_supply_community, offer.max_offtake_community) if each] if offer else []
        return self._frame(lay_out([self.household], [], None, self.schedules), timing, prices, limits)
