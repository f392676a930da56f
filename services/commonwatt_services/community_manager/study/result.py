"""The result of `community-study`."""

from typing import Any

from pydantic import Field
from pydantic.json_schema import SkipJsonSchema

from commonwatt.contracts.envelope import Result
from commonwatt.contracts.fields import Output
from commonwatt.errors import Note

#: The name of the outcome in which every home is on its own.
ALONE = "no-community"


class MemberOutcome(Output):
    id: str
    bill_eur: float
    """To its supplier, to the community and for its generators, less what it earns."""
    saving_eur: float
    """Against having no community. Below 0, it is worse off."""
    monthly_bills_eur: list[float]
    offtake_kwh: float
    injection_kwh: float
    """Both at the meter, so shared energy is included."""
    peak_kw: float


class Outcome(Output):
    name: str
    """The model's, or `no-community`."""
    label: str
    bill_eur: float
    """The community's: what suppliers and network are paid, and what generators cost."""
    members_pay_eur: float
    manager_balance_eur: float
    """What is left with the manager: `members_pay_eur` less `bill_eur`. It holds what collective assets earn."""
    saving_eur: float
    """The community's bill against having none."""
    worse_off: list[str]
    """The members who pay more than with no community, beyond a cent a month of rounding."""
    peak_kw: float
    """The highest net offtake of all meters together."""
    self_sufficiency: float | None
    """The part of the consumption that is not bought from a supplier, from 0 to 1."""
    shared_kwh: float
    fairness_index: float | None
    """Jain's index of the members' savings: 1 if all save the same, 1/n if one saves all. Null if nobody saves."""
    forecast_cost_eur: float | None
    """`bill_eur` less what it is with perfect knowledge. Null where that was not run."""
    target_deviation_kwh: float | None
    """The net offtake's distance from `target_profile`, either way."""
    mean_indoor_temp: float | None
    missed: dict[str, float]
    """By the limit that plans missed, the sum of their shortfalls on the days that were applied."""
    monthly_bills_eur: list[float]
    daily_energy_eur: list[float]
    """`bill_eur` for each of `days`, without capacity tariffs."""
    members: list[MemberOutcome]


class Case(Output):
    variant: str | None
    """Null for the community as it is, which comes first."""
    alone: Outcome
    """No community: each home optimises for its own contract, and there are no collective assets."""
    models: list[Outcome]


class FailedDay(Output):
    day: str
    variant: str | None = None
    model: str | None = None
    errors: list[Note]


class StudyResult(Result):
    days: list[str]
    """Those that count, for every model and variant alike."""
    months: list[str]
    """Like 2026-06. Every list of monthly bills follows this one."""
    step_minutes: int
    forecast: str
    failed_days: list[FailedDay]
    cases: list[Case]
    #: For the audit alone: the flows and payments behind each outcome, which are too many to publish.
    books: SkipJsonSchema[list[Any]] = Field(default=[], exclude=True)
