"""The request of `community-study`."""

from datetime import date
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, PlainValidator, WithJsonSchema, model_validator

from commonwatt.community.assets import AnyAsset
from commonwatt.community.members import Contract, Supplier
from commonwatt.contracts.envelope import Request
from commonwatt.contracts.fields import Flag, Fraction, Id, Model, NonNegative, Number, fault
from commonwatt.contracts.series import History, Values
from commonwatt.errors import shown

MAX_MEMBERS, MAX_DAYS, MAX_DEVICES = 500, 366, 5000

ModelName = Literal["decentralised", "centralised", "internal-pricing", "auction", "p2p"]
MODEL_NAMES: tuple[ModelName, ...] = get_args(ModelName)
Forecast = Literal["perfect", "given", "previous_days"]


def _read_day(value: object) -> date:
    try:
        day = date.fromisoformat(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise fault(f"{shown(value)} is not a day. Write it like 2026-06-01.") from None
    if not 1900 <= day.year <= 9000:
        raise fault(f"{shown(value)} lies outside the years 1900 to 9000. Check its year.")
    return day


Day = Annotated[date, PlainValidator(_read_day), WithJsonSchema({"type": "string", "format": "date"})]


class Terms(Contract):
    id: Id = "contract"


class Premises(Model):
    """What lies behind one meter."""

    load: History | None = None
    """Measured, without `devices`. A day with a gap is left out, and named."""
    pv: History | None = None
    """Measured production, or where only the meter is known, its injection."""
    load_forecast: Values | None = None
    pv_forecast: Values | None = None
    """Planned on with `forecast: "given"`."""
    devices: Annotated[list[AnyAsset], Field(max_length=MAX_DEVICES)] = []
    """Flexible assets as in dispatch, with their series for the whole span and their state at its start."""


class Member(Premises):
    id: Id
    contract: Terms
    key: Fraction | None = None
    """Its part of the benefit under `fixed_keys`."""
    preferences: dict[str, Number] = {}
    """For `p2p`: by member id, the EUR per kWh that trading with that member is worth to this one."""


class Collective(Premises):
    """What the community owns, behind a meter of its own."""

    contract: Terms | None = None
    """The manager's. Its limits and capacity tariffs are on the community's net exchange. By default, the first
    member's energy prices."""


class BusinessModel(Model):
    name: ModelName
    label: Id | None = None
    """Needed where one name is listed twice."""
    allocation: Literal["shapley", "nucleolus", "pro_rata", "fixed_keys"] = "shapley"
    """How `decentralised` and `centralised` split each month's benefit."""
    objective: Annotated[list[dict[str, Any]], Field(max_length=6)] = []
    """Of their community's dispatch, as in `community-dispatch`. Cost by default."""
    pricing_rule: Literal["Mid-market rate", "Supply-demand ratio"] = "Mid-market rate"
    """Of `internal-pricing`."""
    offer_weight: Fraction = 0.5
    """Of `auction`: 1 clears at the dearest accepted offer, and 0 at the cheapest accepted bid."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: Any) -> Any:
        return {"name": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _has_a_use_for_its_fields(self) -> Self:
        users = dict.fromkeys(("allocation", "objective"), ("decentralised", "centralised"))
        for field, names in (users | {"pricing_rule": ("internal-pricing",), "offer_weight": ("auction",)}).items():
            if field in self.model_fields_set and self.name not in names:
                raise fault(f"It is for {' and '.join(names)}, not for {self.name}. Leave it out.", f".{field}")
        return self

    @property
    def title(self) -> str:
        return self.label or self.name


class Variant(Model):
    """What if. All else stays as it is."""

    name: Id
    shared_devices: Annotated[list[AnyAsset], Field(max_length=100)] = []
    """Added to the collective's, such as a battery."""
    shared_pv: History | None = None
    """Production that is added to the collective's."""
    pv_factor: Annotated[NonNegative, Field(le=100)] = 1.0
    """Scales every `pv` and its forecast."""
    supplier: Supplier | None = None
    """Another tariff, for every member. The collective gets its energy prices."""
    sharing_fee_eur_per_kwh: NonNegative | None = None


class StudyRequest(Request):
    members: Annotated[list[Member], Field(min_length=2, max_length=MAX_MEMBERS)]
    collective: Collective = Field(default_factory=Collective)
    models: Annotated[list[BusinessModel], Field(min_length=1, max_length=12)] = Field(
        default_factory=lambda: [BusinessModel(name=name) for name in MODEL_NAMES]
    )
    """All five by default."""
    variants: Annotated[list[Variant], Field(max_length=12)] = []
    first_day: Day | None = None
    last_day: Day | None = None
    """Both included, in `timezone`. By default the whole days that every `load` and `pv` covers."""
    step_minutes: Literal[15, 30, 60] | None = None
    """By default that of the finest `load` or `pv`, within these."""
    look_ahead_hours: Annotated[int, Field(strict=True, ge=0, le=48)] = 12
    """Each plan reaches this far past its day, and only the day is applied."""
    forecast: Forecast = "perfect"
    """What load and PV are planned on. Bills are always settled on what was measured."""
    forecast_days: Annotated[int, Field(strict=True, ge=1, le=56)] = 7
    """`previous_days` plans on the mean of this many."""
    with_forecast_cost: Flag = True
    """Also run each model on perfect knowledge, to find what the forecasts cost. It doubles the work."""
    sharing_fee_eur_per_kwh: NonNegative = 0.0
    """The network charge on each shared kWh."""
    target_profile: Values | None = None
    """A net offtake in kW that each model is held against, and that `max_volume_squared_deviation` aims at."""

    notes: Annotated[list[str], Field(max_length=1000)] = []
    """On how the data was prepared. The report prints them."""

    refused_fields = {
        "series_unit": "Here every profile is mean kW. Give that, and leave this field out.",
        "time_units": "Here the span is `first_day` and `last_day`, in steps of `step_minutes`. Use those.",
    }
