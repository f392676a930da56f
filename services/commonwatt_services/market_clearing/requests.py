"""The request of `market-clearing`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from commonwatt.contracts.envelope import Request
from commonwatt.contracts.fields import Flag, Fraction, Model, NonNegative, Positive, fault
from commonwatt.contracts.horizon import SeriesUnit
from commonwatt.contracts.series import Prices, Values
from commonwatt_services.market_clearing.book import Orders

ObjectiveName = Literal[
    "social_welfare_maximisation",
    "cleared_volume_maximisation",
    "cost_minimisation",
    "grid_supply_minimisation",
    "renewable_supply_maximisation",
    "max_volume_squared_deviation",
]
WELFARE: ObjectiveName = "social_welfare_maximisation"
VOLUME: ObjectiveName = "cleared_volume_maximisation"
BILL: ObjectiveName = "cost_minimisation"
GRID_SUPPLY: ObjectiveName = "grid_supply_minimisation"
RENEWABLES: ObjectiveName = "renewable_supply_maximisation"
DEVIATION: ObjectiveName = "max_volume_squared_deviation"


class RankedObjective(Model):
    name: ObjectiveName
    rank: Annotated[int, Field(strict=True)]
    """The lowest comes first."""
    slack: NonNegative = 1.0
    """The percentage by which this objective may worsen each of those before it."""
    direction: Flag | None = None
    """True maximises and false minimises. By default the name decides."""
    target_profile: Values | None = None
    """For `max_volume_squared_deviation`, in place of the request's."""

    refused_fields = {"weight": "The auction's objectives have no weight. Give the next objective a `slack` instead."}

    @model_validator(mode="after")
    def _can_be_honoured(self) -> Self:
        if self.name == DEVIATION and self.direction:
            raise fault(f"`{DEVIATION}` can only be minimised. Give false, or leave `direction` out.", ".direction")
        if self.name != DEVIATION and self.target_profile is not None:
            raise fault(f"`{self.name}` has no target. Leave it out, or rank `{DEVIATION}`.", ".target_profile")
        return self

    @property
    def maximises(self) -> bool:
        return self.name in (WELFARE, VOLUME, RENEWABLES) if self.direction is None else self.direction


class PriceModel(Model):
    offer_weight: Fraction | None = None
    """The weight of the dearest accepted offer in the marginal price. Without it, each order pays as bid."""


class RetailPrices(Model):
    offtake_price: Prices
    """EUR per kWh of a bid that is left unmatched."""
    injection_price: Prices
    """EUR per kWh of an offer that is left unmatched."""


class AuctionRequest(Request):
    orders: Orders
    objective_ranks: Annotated[list[RankedObjective], Field(max_length=6)] = []
    """Welfare by default."""
    clearing_price_model: PriceModel | None = None
    """An `offer_weight` of 0.5 by default. `{}` is pay-as-bid."""
    retail_prices: RetailPrices | None = None
    target_profile: Values | None = None
    """The net offtake that `max_volume_squared_deviation` aims at: zero by default."""
    series_unit: SeriesUnit = "kW"
    """Of `target_profile`: mean kW, or kWh per period. Orders are always in kWh."""
    timestep_minutes: Annotated[Positive, Field(ge=1 / 60, le=366 * 24 * 60)] | None = None
    """The length of a period. By default the longest that fits every stamp and divides an hour."""

    refused_fields = dict.fromkeys(
        ("objective", "objectives"), "In the auction these are `objective_ranks`. Rename this, and give each a `rank`."
    )

    @model_validator(mode="after")
    def _each_objective_once(self) -> Self:
        names = [each.name for each in self.objective_ranks]
        for at, name in enumerate(names):
            if name in names[:at]:
                raise fault(f"`{name}` is ranked twice. Keep one of the two.", f".objective_ranks[{at}].name")
        return self

    @property
    def offer_weight(self) -> float | None:
        """None under pay-as-bid."""
        return 0.5 if self.clearing_price_model is None else self.clearing_price_model.offer_weight

    def ranking(self) -> list[RankedObjective]:
        """Equal ranks go by name, so that the order of the list does not count."""
        ranked = sorted(self.objective_ranks, key=lambda each: (each.rank, each.name != WELFARE, each.name))
        return ranked or [RankedObjective(name=WELFARE, rank=1)]
