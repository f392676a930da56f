"""The result of `collective-benefit-allocation`."""

from typing import Literal

from commonwatt.contracts.envelope import Result
from commonwatt.contracts.fields import Output, Pair
from commonwatt.contracts.horizon import SeriesUnit
from commonwatt.contracts.series import Rows

Method = Literal["shapley", "sampled_shapley", "nucleolus", "preferred", "compromise"]


class NamedMember(Output):
    id: str
    meters: list[str] = []
    """Always empty: the request's meters and prices are not repeated."""


class BenefitAllocation(Output):
    id: NamedMember
    benefit_eur: float
    """Both shares, in whole cents."""
    game_share_eur: float
    flexibility_share_eur: float
    confidence_interval_eur: Pair | None = None
    """The 95 % interval of a sampled `game_share_eur`."""
    sharing_coefficient_result: Rows
    """The member's part of the total before rounding, the same in every step."""


class AllocationResult(Result):
    series_unit: SeriesUnit
    community_total_benefit: float
    """EUR: the sum of every `benefit_eur`."""
    benefit_allocations: list[BenefitAllocation]
    method_used: Method
    redispatched: bool
    worst_excess_eur: float | None
    """The most that a group would gain by leaving. Null for a single member."""
    worst_coalition: list[str]
    worst_excess_proven: bool
    """If false, it is the worst that a search found."""
