"""The result of `market-clearing`. Its many small parts are typed dictionaries, as the request's are."""

from typing import Annotated, Literal, NotRequired

from pydantic import ConfigDict, Field, with_config
from typing_extensions import TypedDict

from commonwatt.contracts.envelope import Result
from commonwatt.contracts.horizon import SeriesUnit

Reason = Literal["out_of_the_money", "minimum_volume", "parent", "exclusive_group", "in_the_money", "no_counterparty"]
Time = Annotated[str, Field(json_schema_extra={"format": "date-time"})]

_DOCUMENTED = ConfigDict(use_attribute_docstrings=True)


class EchoedStep(TypedDict):
    volume_min: float
    volume_max: float
    price: float


@with_config(_DOCUMENTED)
class ClearedCurve(TypedDict):
    """One order in one period."""

    order_id: str
    linked_order_id: str | None
    price_volume_curve: list[EchoedStep]
    timestep: Time
    cleared_volume: float
    """In kWh. It fills the curve's steps in their order."""
    cleared_price: float
    """In EUR/kWh. A rejected order shows its period's price, or 0 where nothing is traded."""
    rejection_reason: NotRequired[Reason]
    """Only where nothing is cleared."""


class ClearedOrder(TypedDict):
    member_id: str
    is_offer: bool
    cleared_timestep_orders: list[ClearedCurve]


class TimeValue(TypedDict):
    time: Time
    value: float


@with_config(_DOCUMENTED)
class MissedTrade(TypedDict):
    """A block or a step that is rejected, although it would gain at the clearing prices."""

    order_id: str
    step: int | None
    """The index in the order's curve, or null for a block."""
    forgone_surplus_eur: float


@with_config(_DOCUMENTED)
class Statistics(TypedDict):
    social_welfare: float
    """In EUR: what the accepted bids would pay at most, less what the accepted offers take at least."""
    total_volume: float
    """In kWh, counting one side."""
    renewable_volume: float
    manager_surplus: float
    """In EUR: what buyers pay, less what sellers get."""
    community_bill: NotRequired[float]
    """In EUR, only with `retail_prices`: what the unmatched bids cost, less what the unmatched offers earn."""


class AuctionResult(Result):
    cleared_orders: list[ClearedOrder]
    """One for each of `orders`, in the same order."""
    clearing_price: list[TimeValue]
    """In EUR/kWh, for each period with a trade."""
    statistics: Statistics
    rejected_in_the_money: list[MissedTrade]
    timestep_minutes: float
    series_unit: SeriesUnit
