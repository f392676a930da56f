"""The pricing request."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from commonwatt.community.metered import MAX_MEMBERS
from commonwatt.contracts.envelope import Request
from commonwatt.contracts.fields import Fraction, Id, Model, fault
from commonwatt.contracts.horizon import SeriesUnit
from commonwatt.contracts.series import Prices, Series, Values
from commonwatt.contracts.time_parameters import TimeParameters

PricingRule = Literal["Mid-market rate", "Supply-demand ratio"]


class RetailPrices(Model):
    offtake_price: Prices
    """EUR per kWh bought from the supplier."""
    injection_price: Prices
    """EUR per kWh sold to it."""


class BilledMember(Model):
    contract_id: Id
    supplier_id: Id | None = None
    """A label, repeated in the bill."""
    offtake: Values | None = None
    injection: Values | None = None
    """One of the two may be left out, and is then 0."""

    measured_fields = frozenset({"offtake", "injection"})

    @field_validator("offtake", "injection")
    @classmethod
    def _is_measured(cls, series: Series | None) -> Series:
        if series is None:
            raise fault("null is not a series. Give the readings, or 0: a missing value is never taken as zero.")
        return series


class PricingRequest(Request):
    pricing_rule: PricingRule = "Mid-market rate"
    prices: RetailPrices
    loads: Values | None = None
    """The offtake of all members together. By default the sum over `members`."""
    productions: Values | None = None
    """Their injection, likewise."""
    members: Annotated[list[BilledMember], Field(max_length=MAX_MEMBERS)] = []
    mid_market_weight: Fraction = 0.5
    """Where the mid-market rate lies: 0 is the injection price, and 1 the offtake price."""
    compensation_eur_per_kwh: Prices | None = None
    """What the supply-demand rule adds to the injection price as its lowest buying price. 0 by default."""
    time: TimeParameters | None = None
    series_unit: SeriesUnit = "kW"
    """Of the profiles: mean kW, or kWh per step."""

    refused_fields = {
        "time_parameters": "In a pricing request this field is called `time`. Rename it.",
        "time_units": "In a pricing request this field is called `time`. Rename it.",
        "sharing_fee_eur_per_kwh": "These rules know no fee on shared energy. Remove it, and bill it separately.",
        "internal_price_eur_per_kwh": "Here a rule sets the price. For a fixed one use heuristic-benefit-allocation.",
    }
