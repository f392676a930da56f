"""The request of `collective-benefit-allocation`."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag

from commonwatt.community.assets import AnyAsset
from commonwatt.community.assets.fields import Asset, GivenSchedule
from commonwatt.community.members import Member
from commonwatt.community.metered import MAX_AMOUNT
from commonwatt.contracts.envelope import Request
from commonwatt.contracts.fields import Fraction, Model, NonNegative, Number, Positive
from commonwatt.contracts.horizon import SeriesUnit
from commonwatt.contracts.series import Values
from commonwatt.contracts.time_parameters import TimeParameters

MAX_MEMBERS = 2_000


class UntypedAsset(Asset):
    """It has no physics, so it stays as it was measured."""

    two_way = True


def _kind(asset: Any) -> str:
    return "typed" if isinstance(asset, dict) and asset.get("type") is not None else "untyped"


ListedAsset = Annotated[
    Annotated[AnyAsset, Tag("typed")] | Annotated[UntypedAsset, Tag("untyped")], Discriminator(_kind)
]


class Preference(Model):
    id: Member
    """The member, or its id alone."""
    sharing_coefficient: Fraction


class FlexibilityShare(Model):
    id: Member | None = None
    """By default, the member at the same place in `members`."""
    share: Fraction


def _as_entries(shares: Any) -> Any:
    if isinstance(shares, dict):
        return [{"id": name, "share": share} for name, share in shares.items()]
    if isinstance(shares, list):
        return [each if isinstance(each, dict) else {"share": each} for each in shares]
    return shares


_SharesInput = list[FlexibilityShare] | list[Fraction] | dict[str, Fraction]


class AllocationRequest(Request):
    members: Annotated[list[Member], Field(min_length=1, max_length=MAX_MEMBERS)]
    grid_offtake: list[Values]
    """One measured series per member, in the order of `members`."""
    grid_injection: list[Values]
    time_units: TimeParameters | None = None
    series_unit: SeriesUnit = "kW"
    """Of profiles and schedules: mean kW, or kWh per step."""
    sharing_fee_eur_per_kwh: NonNegative | None = None
    """The network charge on each shared kWh: 0 by default."""
    method: Literal["shapley", "nucleolus"] = "shapley"
    seed: Annotated[int, Field(strict=True, ge=0)] = 0
    """Of the sampled Shapley value."""
    asset: list[ListedAsset] = []
    """The flexible ones are re-dispatched for each coalition."""
    asset_dispatches: list[GivenSchedule] = []
    """What the assets did, which is part of the measured series."""
    member_preferences: list[Preference] = []
    behavioural_constraint: Literal["hard constraint", "soft constraint", "no constraint"] = "no constraint"
    preference_weight: Annotated[Positive, Field(ge=0.001, le=1_000)] = 1.0
    """Under a soft constraint, what distance from the preferences counts against the worst excess."""
    flexibility_revenue_eur: Annotated[Number, Field(ge=-MAX_AMOUNT, le=MAX_AMOUNT)] = 0.0
    """Split outside the game."""
    flexibility_shares: Annotated[
        list[FlexibilityShare], BeforeValidator(_as_entries, json_schema_input_type=_SharesInput)
    ] = []
    """By default, in proportion to the game's shares."""

    refused_fields = {
        "community_manager": "A manager's contract is no part of this game. List a collective meter as a member.",
        "assets": "In this request the field is called `asset`. Rename it.",
        "schedules": "In this request the field is called `asset_dispatches`. Rename it.",
        "total_benefit": "The benefit follows from the profiles. Give other income as `flexibility_revenue_eur`.",
        **dict.fromkeys(
            ("objective", "objectives", "weighted_objectives"), "Coalitions minimise cost only. Leave this field out."
        ),
    }
