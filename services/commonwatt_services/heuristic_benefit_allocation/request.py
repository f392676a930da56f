"""The request to share by keys, and which of its settings go together."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from commonwatt.community.members import Member
from commonwatt.community.metered import MAX_AMOUNT, MAX_MEMBERS
from commonwatt.community.sharing_keys import Method
from commonwatt.contracts.envelope import Request
from commonwatt.contracts.fields import Fraction, Id, Instant, Model, Number, fault
from commonwatt.contracts.horizon import SeriesUnit
from commonwatt.contracts.series import Prices, Values
from commonwatt.contracts.stamps import stamp_text
from commonwatt.contracts.time_parameters import TimeParameters

Basis = Literal["benefit", "energy"]
_ENERGY_ONLY = ("relative_keys", "multi_round")


def _as_list(data: Any) -> Any:
    """One series may stand for a list of one."""
    is_rows = isinstance(data, list) and data and isinstance(data[0], dict) and "time" in data[0]
    return data if isinstance(data, list) and not is_rows else [data]


def _without_bare_numbers(data: Any) -> Any:
    if isinstance(data, list) and len(data) > 1 and all(isinstance(each, int | float) for each in data):
        raise fault(f"These {len(data)} numbers have no times. Write them as {{start, step_minutes, values}}.")
    return _as_list(data)


Schedules = Annotated[
    list[Values], BeforeValidator(_without_bare_numbers, json_schema_input_type=list[Values] | Values)
]


class SharingKey(Model):
    contract_id: Id
    """A member without contracts is named by its own id."""
    share: Values


class MemberSchedules(Model):
    community_member: Member
    grid_offtake: Schedules = []
    grid_injection: Schedules = []
    """Each is a series, or a list of series that are added up, such as one per meter."""
    joined_at: Instant | None = None
    left_at: Instant | None = None
    """The member takes part in the steps that start at or after `joined_at`, and before `left_at`."""

    measured_fields = frozenset({"grid_offtake", "grid_injection"})

    @model_validator(mode="after")
    def _leaves_after_joining(self) -> Self:
        if self.joined_at is not None and self.left_at is not None and self.left_at <= self.joined_at:
            message = f"{stamp_text(self.left_at)} is not after {stamp_text(self.joined_at)}, when the member joined."
            raise fault(f"{message} Give a later time.", ".left_at")
        return self


class AllocationRequest(Request):
    community_member_schedules: Annotated[list[MemberSchedules], Field(min_length=1, max_length=MAX_MEMBERS)]
    sharing_keys: Annotated[list[SharingKey], Field(max_length=4 * MAX_MEMBERS)] = []
    """They add up to 1 in every step."""
    total_benefit: Annotated[Number, Field(ge=-MAX_AMOUNT, le=MAX_AMOUNT)] | None = None
    """The EUR to split."""
    internal_price_eur_per_kwh: Prices | None = None
    """Receivers pay it on their shared energy, and givers earn it."""
    method: Method | None = None
    """By default `fixed_keys` if there are keys, else `pro_rata`."""
    basis: Basis | None = None
    """What the method splits. By default the benefit, unless the method or an internal price needs the energy."""
    hybrid_weight: Fraction = 0.5
    """The part of the benefit that `hybrid` splits by key. The rest goes by offtake."""
    producer_share: Fraction = 0.0
    """On the energy basis, the part of the benefit that goes to the givers."""
    time: TimeParameters | None = None
    series_unit: SeriesUnit = "kW"
    """Of the schedules: mean kW, or kWh per step."""

    refused_fields = {
        "time_parameters": "In this request the field is called `time`. Rename it.",
        "time_units": "In this request the field is called `time`. Rename it.",
        "sharing_fee_eur_per_kwh": "Keys know no fee on shared energy. Take it off `total_benefit`, or bill it apart.",
    }

    @property
    def chosen_method(self) -> Method:
        return self.method or ("fixed_keys" if self.sharing_keys else "pro_rata")

    @property
    def chosen_basis(self) -> Basis:
        needs_energy = self.method in _ENERGY_ONLY or self.internal_price_eur_per_kwh is not None
        return "energy" if needs_energy else self.basis or "benefit"

    @model_validator(mode="after")
    def _settings_agree(self) -> Self:
        method, basis = self.chosen_method, self.chosen_basis
        if self.total_benefit is None and self.internal_price_eur_per_kwh is None:
            raise fault("There is no money to share. Give it, or `internal_price_eur_per_kwh`.", ".total_benefit")
        if method != "pro_rata" and not self.sharing_keys:
            raise fault(f"The method {method!r} needs keys. Give them, or use 'pro_rata'.", ".sharing_keys")
        if self.basis not in (None, basis):
            cause = f"The method {method!r}" if method in _ENERGY_ONLY else "An internal price"
            raise fault(f"{cause} works on the energy, not on 'benefit'. Give 'energy', or leave it out.", ".basis")
        if "hybrid_weight" in self.model_fields_set and (method, basis) != ("hybrid", "benefit"):
            raise fault(
                f"{self.hybrid_weight:g} cannot be honoured by {method!r} on the {basis}. "
                "Remove it, or use 'hybrid' on the benefit.",
                ".hybrid_weight",
            )
        if self.producer_share and (basis != "energy" or self.total_benefit is None):
            raise fault(
                f"{self.producer_share:g} is a part of `total_benefit` for those who gave energy. "
                "Give that total and the basis 'energy', or remove it.",
                ".producer_share",
            )
        return self
