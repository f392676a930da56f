"""The two dispatch requests, and the horizon and layout that each implies."""

from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from commonwatt.community.assets.fields import GivenSchedule
from commonwatt.community.assets.generator import Generator
from commonwatt.community.households import Household
from commonwatt.community.layout import Layout, lay_out
from commonwatt.community.members import CommunityContract, Manager, Member, Supplier
from commonwatt.contracts.envelope import Request
from commonwatt.contracts.fields import Fraction, Instant, Model, NonNegative, Positive, fault
from commonwatt.contracts.horizon import Horizon, SeriesUnit, Timing, choose_horizon
from commonwatt.contracts.series import Series, Values
from commonwatt.contracts.stamps import stamp_text
from commonwatt.contracts.time_parameters import TimeParameters
from commonwatt.errors import Note, Rejected
from commonwatt_services.centralized_dispatch.dispatch.results import Exclusion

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
    #: Those before `next_state`.
    applied_steps: int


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
    previous_schedules: list[GivenSchedule] = []
    """The plan before this one. It counts in the steps that it covers."""
    replan_cost_eur_per_kwh: NonNegative = 0.002
    """For each kWh by which the plan departs from `previous_schedules`. It is not part of `cost_eur`."""
    next_state_at: Instant | None = None
    """`next_state` is that after the last step which ends by then. After the first step by default."""
    extend_prices: Literal["previous_day"] | None = None
    """Prices that end early go on as at the same clock time a day before."""
    on_bad_household: Literal["reject", "exclude"] = "reject"
    """`exclude` plans a community without the households whose data is at fault."""

    _excluded: list[Exclusion] = PrivateAttr(default_factory=list)
    _horizon: Horizon | None = None

    @property
    def excluded(self) -> list[Exclusion]:
        return self._excluded

    def settle_horizon(self, horizon: Horizon) -> None:
        """In place of the one that the series imply."""
        self._horizon = horizon

    def homes(self) -> list[DispatchedHousehold]:
        raise NotImplementedError

    def ranking(self) -> list[RankedObjective]:
        raise NotImplementedError

    def layout(self) -> Layout:
        raise NotImplementedError

    def timing(self) -> Timing:
        raise NotImplementedError

    def offer(self) -> CommunityContract | None:
        return None

    def frame(self) -> Frame:
        layout = self.layout()
        warnings = list(layout.warnings)
        self._refuse_outdated(layout)
        horizon = self._horizon or self.horizon_of(layout, warnings)
        if (size := (len(layout.placed) + len(layout.measured)) * horizon.steps) > MAX_ASSET_STEPS:
            raise Rejected(
                self.timing().path,
                f"{len(layout.placed):,} assets over {horizon.steps:,} steps make {size:,}, and the limit is "
                f"{MAX_ASSET_STEPS:,}. Use longer steps or a shorter horizon.",
            )
        if self.extend_prices:
            warnings += self._extend_prices(layout, horizon)
        applied_steps = (
            1 if self.next_state_at is None else (self.next_state_at - horizon.start) // horizon.step_seconds
        )
        if not 1 <= applied_steps <= horizon.steps:
            raise Rejected(
                "next_state_at",
                f"{stamp_text(self.next_state_at or 0)} is not within the horizon. Give a time from "
                f"{stamp_text(horizon.start + horizon.step_seconds)} to {stamp_text(horizon.end)}.",
            )
        return Frame(layout, horizon, warnings, applied_steps)

    def horizon_of(self, layout: Layout, warnings: list[Note]) -> Horizon:
        conditions = [series for each in layout.placed for series in each.asset.conditions()]
        conditions += [each.capacity_tariffs for each in self._suppliers(layout) if each.capacity_tariffs]
        conditions += filter(None, [self.target_profile, *(each.target_profile for each in self.ranking())])
        limits = (offer.max_supply_community, offer.max_offtake_community) if (offer := self.offer()) else ()
        conditions += filter(None, [self.emission_factor_kg_per_kwh, *limits])
        series = _profiles(layout), self._energy_prices(layout), conditions
        return replace(choose_horizon(self.timing(), *series, self.series_unit, warnings), zone=self.zone)

    def _suppliers(self, layout: Layout) -> list[Supplier]:
        suppliers = [account.contract.supplier for account in layout.accounts]
        suppliers += [layout.manager.supplier] if layout.manager else []
        if suppliers:
            return suppliers
        meters = [meter for home in self.homes() for member in home.community_members for meter in member.meters]
        return [contract.supplier for meter in meters for contract in meter.contracts]  # although none is in use

    def _energy_prices(self, layout: Layout) -> list[Series]:
        sellers: list[Supplier | CommunityContract] = [*self._suppliers(layout), *filter(None, [self.offer()])]
        return [series for each in sellers for series in (each.supply_prices, each.resale_prices)]

    def _refuse_outdated(self, layout: Layout) -> None:
        """Without `answer_by`, a request may well be about the past."""
        timing = self.timing()
        if self.answer_by is None or (now := timing.scheduling_time or timing.start) is None:
            return
        remedy = f"before the time to plan from, {stamp_text(now)}. Send a newer one."
        if notes := [
            Note(series.path, f"The profile ended at {stamp_text(series.end)}, {remedy}")
            for series in _profiles(layout)
            if series.end is not None and series.end <= now
        ]:
            raise Rejected.of(notes)

    def _extend_prices(self, layout: Layout, horizon: Horizon) -> list[Note]:
        prices = self._energy_prices(layout)
        prices += [each.capacity_tariffs for each in self._suppliers(layout) if each.capacity_tariffs]
        prices += [each.asset.production_cost for each in layout.placed if isinstance(each.asset, Generator)]
        ends = []
        for series in prices:
            if series.end is not None and series.end < horizon.end:
                series.repeats_daily = True
                ends.append(series.end)
        if not ends:
            return []
        message = f"From {stamp_text(min(ends))} on, prices are those of the same clock time a day before."
        return [Note("extend_prices", f"{message} Plan again when they are published.")]


def _profiles(layout: Layout) -> list[Series]:
    profiles = [series for each in layout.placed for series in (*each.asset.profiles(), *each.schedules.values())]
    return profiles + [each.net_offtake for each in layout.measured]


class CommunityRequest(DispatchRequest):
    households: Annotated[list[DispatchedHousehold], Field(min_length=1, max_length=MAX_HOUSEHOLDS)]
    members: Annotated[list[Member], Field(max_length=MAX_MEMBERS)] = []
    """A household may name a member listed here by its id alone."""
    community_manager: Manager | None = None
    objective: Ranking = []
    """In order of priority. Cost by default."""

    refused_fields = {
        "community_contract": "In a community the members share directly. Leave it out, or use household-dispatch.",
        "objectives": "In a community request this field is called `objective`. Rename it.",
        "start_datetime": "In a community request the horizon is set by `time_units`. Use that.",
        "end_datetime": "In a community request the horizon is set by `time_units`. Use that.",
    }

    def homes(self) -> list[DispatchedHousehold]:
        return self.households

    def ranking(self) -> list[RankedObjective]:
        return self.objective

    def layout(self) -> Layout:
        return lay_out(self.households, self.members, self.community_manager, self.schedules, self.previous_schedules)

    def timing(self) -> Timing:
        return (self.time_units or TimeParameters()).timing("time_units")


class HouseholdRequest(DispatchRequest):
    household: DispatchedHousehold
    community_contract: CommunityContract | None = None
    objectives: Ranking = []
    """In order of priority. Cost by default."""
    start_datetime: Instant | None = None
    end_datetime: Instant | None = None

    refused_fields = {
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

    def layout(self) -> Layout:
        return lay_out([self.household], [], None, self.schedules, self.previous_schedules)

    def timing(self) -> Timing:
        return (self.time_units or TimeParameters()).timing("end_datetime", self.start_datetime, self.end_datetime)

    def offer(self) -> CommunityContract | None:
        return self.community_contract
