"""The two dispatch results: the U2Demo fields, and ours beside them."""

from commonwatt.community.assets.fields import AssetState
from commonwatt.community.schedules import AssetSchedule, State
from commonwatt.contracts.envelope import Result
from commonwatt.contracts.fields import Output
from commonwatt.contracts.horizon import SeriesUnit
from commonwatt.contracts.series import Rows
from commonwatt.errors import Note


class Schedule(Output):
    schedule: Rows


class CostParts(Output):
    energy_eur: float
    """Energy bought less energy sold."""
    capacity_eur: float
    sharing_fee_eur: float
    production_eur: float
    """The generators' running cost."""


class ReferenceBills(Output):
    without_sharing_eur: float
    """The same schedules, with each contract on its own."""
    simple_rules_eur: float
    """No optimisation and no sharing."""
    simple_rules_mean_indoor_temp: float | None


class ContractState(Output):
    id: str
    peak_so_far_kw: float


class NextState(Output):
    assets: list[AssetState]
    contracts: list[ContractState]


class Exclusion(Output):
    household: int
    """Its index in the request."""
    members: list[str]
    errors: list[Note]


class DispatchResult(Result):
    series_unit: SeriesUnit
    cost_eur: float
    """What leaves the household or the community: energy, capacity and fees, without penalties."""
    cost_parts: CostParts
    reference_bills: ReferenceBills
    mean_indoor_temp: float | None
    shared_kwh: float
    self_consumption: float | None
    """The part of the production that is not exported, from 0 to 1."""
    self_sufficiency: float | None
    """The part of the consumption that is not imported, from 0 to 1."""
    net_exchange: Rows
    """Offtake less injection, over all meters."""
    marginal_prices: Rows
    """EUR for one more kWh of consumption in each step."""
    states: list[State]
    next_state: NextState
    """After the first step or at `next_state_at`, under the names of the request's fields."""


class CommunityResult(DispatchResult):
    asset_dispatches: list[AssetSchedule]
    grid_offtake: list[Schedule]
    """One per household in request order, at the meter: shared energy is included."""
    grid_injection: list[Schedule]
    excluded: list[Exclusion] = []
    """The households that were left out. Their grid schedules are empty."""


class ExternalInteractions(Output):
    grid_offtake_volume: Schedule
    """Bought from the supplier."""
    grid_injection_volume: Schedule
    community_offtake_volume: Schedule
    """Bought from the community."""
    community_injection_volume: Schedule


class HouseholdResult(DispatchResult):
    dispatches: list[AssetSchedule]
    external_interactions: ExternalInteractions
