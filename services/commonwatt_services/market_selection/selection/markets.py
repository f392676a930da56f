"""A market, and the rules of its product."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from commonwatt.contracts.fields import Id, Model, NonNegative, Positive, fault
from commonwatt.contracts.series import History

Kind = Literal["day_ahead", "intraday", "fcr", "afrr", "mfrr", "dso_local", "network_tariff"]
Minutes = Annotated[NonNegative, Field(le=1440)]

ENERGY = ("day_ahead", "intraday")
RESERVES = ("fcr", "afrr", "mfrr", "dso_local")
#: Too quick for a generator to start for them.
SPINNING = ("fcr", "afrr")


@dataclass(frozen=True)
class Rules:
    full_activation_minutes: float
    min_bid_kw: float = 0.0
    #: 0 is a step of the market's prices.
    block_minutes: float = 0.0
    hold_minutes: float = 0.0


USUAL_RULES: dict[Kind, Rules] = {
    "day_ahead": Rules(720),
    "intraday": Rules(60),
    "fcr": Rules(0.5, 1000, 240, 15),
    "afrr": Rules(5, 1000, 240, 60),
    "mfrr": Rules(12.5, 1000, 60, 60),
    "dso_local": Rules(30, 0, 60, 60),
    "network_tariff": Rules(1440),
}
#: A market's series, and the value of each that is not given.
QUOTED = {"prices_eur_per_mwh": 0, "capacity_prices_eur_per_mw_h": 0, "acceptance_chance": 1, "activation_chance": 0}
_OF_RESERVES = ("capacity_prices_eur_per_mw_h", "acceptance_chance", "activation_chance", "hold_minutes")


class Market(Model):
    id: Id
    type: Kind
    prices_eur_per_mwh: History | None = None
    """Of energy. For a reserve, of the energy that is activated. For a network tariff, the charge on offtake."""
    capacity_prices_eur_per_mw_h: History | None = None
    acceptance_chance: History | None = None
    """That a bid is accepted. 1 by default."""
    activation_chance: History | None = None
    """The part of an accepted bid that is activated on average. 0 by default."""
    direction: Literal["up", "down"] | None = None
    """Of a reserve other than FCR, which is both. Up by default."""
    peak_price_eur_per_kw: NonNegative | None = None
    """Of a network tariff, on each month's highest offtake."""
    zones: Annotated[list[Id], Field(max_length=1000)] = []
    """Only assets in these may take part. All may, if there are none."""
    full_activation_minutes: Minutes | None = None
    min_bid_kw: NonNegative | None = None
    block_minutes: Annotated[Positive, Field(le=1440)] | None = None
    """A bid holds for a whole block. Blocks start at midnight."""
    hold_minutes: Minutes | None = None
    """For how long a storage must be able to deliver its whole bid."""
    longest_min_run_minutes: Minutes | None = None
    """An asset with a longer least run time may not take part. By default a reserve's block."""

    @model_validator(mode="after")
    def _fits_its_type(self) -> Self:
        is_reserve, is_tariff = self.type in RESERVES, self.type == "network_tariff"
        foreign = [*_OF_RESERVES * (not is_reserve), *["peak_price_eur_per_kw"] * (not is_tariff)]
        foreign += ["direction"] * (not is_reserve or self.type == "fcr") + ["min_bid_kw", "block_minutes"] * is_tariff
        for name in foreign:
            if getattr(self, name) is not None:
                raise fault(f"It has no meaning for a market of the type {self.type}. Remove it.", f".{name}")
        other = "capacity_prices_eur_per_mw_h" if is_reserve else "peak_price_eur_per_kw" if is_tariff else None
        if self.prices_eur_per_mwh is None:
            if other is None or getattr(self, other) is None:
                raise fault(
                    f"This market pays nothing. Give this{f', or `{other}`' if other else ''}.", ".prices_eur_per_mwh"
                )
            if self.type != "fcr" and self.activation_chance is not None and self.activation_chance.values.any():
                raise fault("Activated energy needs a price. Give it, even as 0.", ".prices_eur_per_mwh")
        return self

    @property
    def goes_up(self) -> bool:
        return self.type in RESERVES and self.direction != "down"

    @property
    def goes_down(self) -> bool:
        return self.type == "fcr" or self.direction == "down"

    def rules(self, *, in_pool: bool) -> Rules:
        usual = vars(USUAL_RULES[self.type]) | ({"min_bid_kw": 0.0} if in_pool else {})
        return Rules(**{name: value if (own := getattr(self, name)) is None else own for name, value in usual.items()})
