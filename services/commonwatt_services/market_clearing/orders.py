"""Orders as they are written. They are typed dictionaries, since a model per step would cost more than the clearing."""

from typing import Annotated, Any, Literal, NotRequired

from pydantic import ConfigDict, Field, WithJsonSchema, with_config
from typing_extensions import TypedDict

from commonwatt.contracts.fields import Flag, Id

MAX_STEPS = 2_000_000
MAX_CURVES = 1_000_000
MAX_STEPS_PER_CURVE = 10_000
MAX_BLOCKS = 10_000
MAX_VOLUME_KWH = 1e9
MAX_PRICE = 1e6

Volume = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=MAX_VOLUME_KWH)]
Price = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-MAX_PRICE, le=MAX_PRICE)]
#: Each distinct stamp is read once, with the book.
Stamp = Annotated[Any, WithJsonSchema({"type": "string", "format": "date-time"})]
Relation = Literal["parent", "child", "extended-parent", "extended-child", "loop-buy", "loop-sell", "flexible"]

_AS_SENT = ConfigDict(extra="allow", use_attribute_docstrings=True)
_ONE_TIME_FIELD: dict[str, Any] = {"anyOf": [{"required": ["timestep"]}, {"required": ["timesteps"]}]}


@with_config(_AS_SENT)
class Step(TypedDict):
    volume_min: NotRequired[Annotated[Volume | None, Field(default=0.0)]]
    """The step clears nothing, or at least this many kWh."""
    volume_max: Volume
    """The step's own kWh, not a running total. A block's is per period."""
    price: Price
    """EUR/kWh: the least that an offer takes, or the most that a bid pays."""


@with_config(_AS_SENT | ConfigDict(json_schema_extra=_ONE_TIME_FIELD))
class Curve(TypedDict):
    """An order for one period, or with `timesteps` a block."""

    order_id: Id
    price_volume_curve: Annotated[list[Step], Field(max_length=MAX_STEPS_PER_CURVE, fail_fast=True)]
    """A step clears only once those before it are full."""
    timestep: NotRequired[Stamp | None]
    """The start of the order's period."""
    timesteps: NotRequired[list[Stamp] | None]
    """The start of each of a block's periods."""
    relation: NotRequired[Relation | None]
    linked_order_id: NotRequired[Id | None]
    """A child's parent, or the other half of a loop."""
    exclusive_group: NotRequired[Id | None]
    """At most one block of a group is accepted."""
    block_start: NotRequired[Stamp | None]
    """The earliest start of a flexible block."""
    block_end: NotRequired[Stamp | None]
    """The latest end of a flexible block's last period."""
    is_renewable: NotRequired[Flag | None]
    """In place of the enclosing order's."""


Curves = Annotated[list[Curve], Field(max_length=MAX_CURVES, fail_fast=True)]


@with_config(_AS_SENT)
class Order(TypedDict):
    """One member's offers, or its bids."""

    member_id: Id
    is_offer: Flag
    timestep_orders: NotRequired[Curves | None]
    block_orders: NotRequired[Curves | None]
    is_renewable: NotRequired[Flag | None]
    """True by default for offers."""
