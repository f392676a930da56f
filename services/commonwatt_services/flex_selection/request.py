"""The request of `flex-selection`."""

from typing import Annotated, Literal

from pydantic import Field

from commonwatt.contracts.envelope import Request
from commonwatt.contracts.fields import Flag, Fraction, Id, Model, Positive
from commonwatt.contracts.series import Prices, Values
from commonwatt_services.flex_selection.assets import AnyAsset
from commonwatt_services.flex_selection.slots import MAX_SLOTS
from commonwatt_services.flex_selection.states import State

MAX_ASSETS = 50_000
Solver = Literal["ga", "merit_order", "exact"]


class SiteLimit(Model):
    id: Id
    asset_ids: Annotated[list[Id], Field(min_length=1, max_length=MAX_ASSETS)]
    limit_kw: Values
    """On the sum of their activations, in either direction."""


class Genetics(Model):
    seed: Annotated[int, Field(strict=True, ge=0, le=2**63)] = 42
    population: Annotated[int, Field(strict=True, ge=3, le=1_000)] = 30
    generations: Annotated[int, Field(strict=True, ge=0, le=100_000)] = 40
    crossover: Fraction = 0.9
    mutation: Fraction = 0.2
    tournament: Fraction = 0.3
    """The share of the population in each tournament."""


class SelectionRequest(Request):
    request_kw: Values
    """What is promised, with up positive. Its steps are the slots."""
    prices_eur_per_kwh: Prices
    assets: Annotated[list[AnyAsset], Field(max_length=MAX_ASSETS)]
    site_limits: Annotated[list[SiteLimit], Field(max_length=MAX_ASSETS)] = []
    window_slots: Annotated[int, Field(strict=True, ge=1, le=MAX_SLOTS)] | None = 4
    """How far each decision looks ahead, its own slot included. null takes all slots at once."""
    shortfall_penalty_eur_per_kwh: Annotated[Positive, Field(le=1e5)] = 50.0
    solver: Solver = "ga"
    ga: Genetics = Field(default_factory=Genetics)
    first_slot_only: Flag = False
    """For live use: the other slots only serve to look ahead."""
    start_states: Annotated[list[State], Field(max_length=MAX_ASSETS)] = []
    """The `end_states` of the job before."""

    measured_fields = frozenset({"window_slots"})
    refused_fields = {"series_unit": "Here each field's name gives its unit. Give mean kW, and remove this field."}
