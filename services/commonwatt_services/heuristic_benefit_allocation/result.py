"""The result of sharing by keys: the U2Demo fields, and ours beside them."""

from typing import Any

from commonwatt.community.sharing_keys import Method
from commonwatt.contracts.envelope import Result
from commonwatt.contracts.fields import Output
from commonwatt.contracts.horizon import SeriesUnit
from commonwatt_services.heuristic_benefit_allocation.request import Basis


class MemberBenefit(Output):
    community_member: dict[str, Any]
    """As it was sent, written out in the U2Demo form."""
    interval_start: str
    interval_end: str
    """The part of the horizon in which the member took part."""
    benefits_redistribution: float
    """The EUR due to the member: its part of `total_benefit`, plus `earned_eur`, less `paid_eur`."""
    shared_kwh: float | None
    """The energy received. Null on the benefit basis, like `given_kwh`."""
    given_kwh: float | None
    paid_eur: float | None
    """For the energy received. Null without an internal price, like `earned_eur`."""
    earned_eur: float | None


class AllocationResult(Result):
    series_unit: SeriesUnit
    method: Method
    basis: Basis
    member_benefits: list[MemberBenefit]
