"""The fields that every request and every result has."""

from datetime import UTC, tzinfo
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from commonwatt import __version__
from commonwatt.contracts.documents import INSTANCE_ID
from commonwatt.contracts.fields import Instant, Model, Output, Positive, fault
from commonwatt.errors import Note, shown

#: The version of a result's layout, as it is stored.
FORMAT_VERSION = 1

Status = Literal["ok", "degraded", "rejected", "failed", "expired", "cancelled"]
SOLVED = ("ok", "degraded")


class Request(Model):
    instance_id: Annotated[str, Field(json_schema_extra={"pattern": f"^{INSTANCE_ID.pattern}$"})]
    """Names the job, its folder and its object keys. A UUID by convention."""
    timezone: str | None = None
    """The IANA zone in which stamps without an offset are read, and reports are drawn. UTC by default."""
    time_limit_seconds: Positive | None = None
    """At this limit the best audited answer so far is returned."""
    answer_by: Instant | None = None
    """Caps the time limit. A job taken after it is answered as expired."""
    description: str | None = None
    """Free text, which changes nothing."""

    @field_validator("instance_id")
    @classmethod
    def _fit_for_a_key(cls, value: str) -> str:
        if not INSTANCE_ID.fullmatch(value):
            raise fault(
                f"{shown(value)} cannot name a job. Use 1 to 128 of A-Z a-z 0-9 . _ : -, starting with a letter or "
                "digit, such as a UUID."
            )
        return value

    @property
    def zone(self) -> tzinfo:
        return UTC if self.timezone is None else ZoneInfo(self.timezone)


class Shortfall(Output):
    asset_id: str
    """The asset or contract that falls short."""
    limit: str
    """The request field that was missed."""
    time: str
    amount: float
    unit: str


class Audit(Output):
    passed: bool
    checks: list[str]
    largest_residual: float


class Stats(Output):
    seconds: float = 0.0
    solver: str | None = None
    gap: float | None = None
    """The proven relative distance to the optimum."""
    version: str = __version__
    seconds_by_stage: dict[str, float] = {}
    child_seconds: float | None = None
    """The sum of `seconds` over the jobs that this one had solved. Null if it asked for none."""


class Result(Output):
    """An operation fills in its own fields, and says `degraded` if it stopped early. The job runner does the rest."""

    instance_id: str | None = None
    operation: str | None = None
    status: Status = "ok"
    format_version: int = FORMAT_VERSION
    objective_values: dict[str, float] = {}
    shortfalls: list[Shortfall] = []
    warnings: list[Note] = []
    errors: list[Note] = []
    audit: Audit | None = None
    stats: Stats = Field(default_factory=Stats)
    artifacts: dict[str, str] = {}
