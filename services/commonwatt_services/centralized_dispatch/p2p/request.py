"""The peer-to-peer request."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, WithJsonSchema, model_validator

from commonwatt.community.assets import AnyAsset
from commonwatt.community.assets.fields import Asset
from commonwatt.community.assets.forecast import Profile, scenarios
from commonwatt.community.members import Meter
from commonwatt.contracts.envelope import Request
from commonwatt.contracts.fields import Fraction, Id, Model, Number, fault
from commonwatt.contracts.horizon import SeriesUnit
from commonwatt.contracts.series import Series, Values
from commonwatt.contracts.time_parameters import TimeParameters

MAX_PEERS = 2_000


class PlainAsset(Asset):
    """An asset without a type. It brings no physics, only a size and perhaps a forecast."""

    forecasted_profile: Profile | None = None

    def profiles(self) -> list[Series]:
        return scenarios(self.forecasted_profile)


def _kind(data: object) -> str:
    return "<typed>" if isinstance(data, dict) and data.get("type") is not None else "<plain>"


PeerAsset = Annotated[Annotated[AnyAsset, Tag("<typed>")] | Annotated[PlainAsset, Tag("<plain>")], Discriminator(_kind)]


class CostFunction(Model):
    """a P^2 / 2 + b P + c in EUR per hour, with P in kW and production positive."""

    a: Number = 0.0
    b: Number = 0.0
    c: Number = 0.0

    measured_fields = frozenset("abc")

    @model_validator(mode="after")
    def _is_convex(self) -> Self:
        if self.a < 0:
            raise fault(f"{self.a:g} makes the cost concave, and then no prices exist. Give 0 or more.", ".a")
        return self


class Differentiation(Model):
    trading_partners: list[Id] = []
    """The order of each criterion's values: the peer's own `trading_partners` by default."""
    trade_coefficient: list[Number] = []
    """One per criterion, in EUR per kWh and unit of the criterion."""
    trade_characteristic: list[list[Number]] = []
    """For each criterion, one value per partner."""


def _flags_as_numbers(data: Any) -> Any:
    if isinstance(data, bool):
        return float(data)
    if isinstance(data, list):
        return [_flags_as_numbers(each) for each in data]
    if isinstance(data, dict):
        return {key: _flags_as_numbers(each) if key in ("value", "values") else each for key, each in data.items()}
    return data


Directions = Annotated[
    Values,
    BeforeValidator(_flags_as_numbers),
    WithJsonSchema({"type": ["boolean", "array", "object"]}),
]


class SharedAvailability(Model):
    min_availability: Values | None = None
    max_availability: Values | None = None
    """Both are magnitudes. One that is empty follows from the forecast and `flexibility_rate`."""
    direction: Directions | None = None
    """True for a producer, as one value or a series. By default it follows the forecast."""


class Peer(Model):
    id: Id
    meters: list[Meter] = []
    """With a contract, the peer may also use its supplier."""
    assets: list[PeerAsset] = []
    cost_function: CostFunction = Field(default_factory=CostFunction)
    product_differentiation_parcel: Differentiation = Field(default_factory=Differentiation)
    trading_partners: list[Id] | None = None
    """Two peers trade only if each lists the other. All others by default."""
    flexibility_rate: Fraction = 0.0
    availability: SharedAvailability = Field(default_factory=SharedAvailability)
    risk_aggressiveness: Literal[20, 50, 80] = 50


class P2PRequest(Request):
    peers: Annotated[list[Peer], Field(max_length=MAX_PEERS)]
    time_parameters: TimeParameters | None = None
    series_unit: SeriesUnit = "kW"
    """Of profiles, bounds and trades, in the result too: mean kW, or kWh per step."""

    refused_fields = {
        "time_units": "In a peer-to-peer request this field is called `time_parameters`. Rename it.",
        "schedules": "Peers have no given schedules. Give equal `min_availability` and `max_availability`.",
        "sharing_fee_eur_per_kwh": "Trades bear no fee here. Add it to the buyers' `product_differentiation_parcel`.",
    }
