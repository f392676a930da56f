"""What the community and its members have agreed. The ledger stores these models, so their fields are a format."""

from datetime import date
from typing import Literal, get_args
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import BaseModel, ConfigDict

from commonwatt.community import sharing_keys

PriceRule = Literal["mid_market", "supply_demand"]
Game = Literal["shapley", "nucleolus"]
Method = Literal[sharing_keys.Method, PriceRule, Game]
METHODS: tuple[Method, ...] = get_args(Method)
AT_FIXED_PRICE: tuple[sharing_keys.Method, ...] = get_args(sharing_keys.Method)
GAMES: tuple[Game, ...] = get_args(Game)
BY_KEYS = ("fixed_keys", "relative_keys", "multi_round", "hybrid")
#: So that three parts of 33.3 % make a whole.
KEY_TOLERANCE = 0.002


class Unsettled(Exception):
    """The folder or a flag is at fault. The message names the file, the value and the remedy."""


class Stored(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Price(Stored):
    """Spot x factor + adder, without VAT. A fixed price has the factor 0."""

    spot_factor: float = 0.0
    adder_eur_per_kwh: float = 0.0

    def per_step(self, spot_eur_per_kwh: np.ndarray) -> np.ndarray:
        if not self.spot_factor:
            return np.full(len(spot_eur_per_kwh), self.adder_eur_per_kwh)
        return spot_eur_per_kwh * self.spot_factor + self.adder_eur_per_kwh


class Membership(Stored):
    """One row of the members table: a member's terms from one day to another, both included."""

    member: str
    has_meter: bool = True
    key: float = 0.0
    price: Price = Price()
    injection_price: Price = Price()
    network_eur_per_kwh: float = 0.0
    network_on_shared_eur_per_kwh: float = 0.0
    vat_percent: float = 0.0
    sharing_fee_eur_per_year: float = 0.0
    first_day: date | None = None
    last_day: date | None = None
    #: For a collective installation: each owner's part, which add up to 1.
    owners: dict[str, float] = {}

    def days_within(self, first_day: date, last_day: date) -> tuple[date, date] | None:
        first, last = max(self.first_day or first_day, first_day), min(self.last_day or last_day, last_day)
        return (first, last) if first <= last else None


class Community(Stored):
    timezone: str
    method: Method
    name: str = "Energy community"
    internal_price: Price | None = None
    vat_on_shared_energy: bool = False
    step_minutes: int = 15
    mid_market_weight: float = 0.5
    compensation_eur_per_kwh: float = 0.0
    payment_note: str = ""

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def step_seconds(self) -> int:
        return 60 * self.step_minutes


class Terms(Stored):
    community: Community
    memberships: tuple[Membership, ...]

    @property
    def members(self) -> list[str]:
        """Sorted, so that the table's order changes no figure."""
        return sorted({row.member for row in self.memberships})

    @property
    def has_keys(self) -> bool:
        return any(row.key for row in self.memberships)

    @property
    def needs_spot(self) -> bool:
        prices = [price for row in self.memberships for price in (row.price, row.injection_price)]
        return any(price and price.spot_factor for price in (*prices, self.community.internal_price))

    def lacking_for(self, method: Method) -> str | None:
        if method in BY_KEYS and not self.has_keys:
            return "It needs a `key` column in the members table."
        if method in AT_FIXED_PRICE and self.community.internal_price is None:
            return "It needs `internal_price_eur_per_kwh` in the community table, or `--price`."
        return None
