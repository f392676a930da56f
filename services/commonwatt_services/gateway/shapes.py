"""The gateway's own documents: their schemas, and how they are sent."""

from typing import Annotated, Any, Literal

from fastapi import Path, Response
from pydantic import BaseModel, Field

from commonwatt.context import Level
from commonwatt.contracts.documents import INSTANCE_ID, encode
from commonwatt.contracts.envelope import Status
from commonwatt.errors import Note

#: The pattern is only stated: an id that does not fit it names no job, and gets a 404.
JobId = Annotated[str, Path(json_schema_extra={"pattern": f"^{INSTANCE_ID.pattern}$"})]


class Json(Response):
    media_type = "application/json"

    def render(self, content: Any) -> bytes:
        return encode(content)


class Errors(BaseModel):
    errors: list[Note]


class JobState(BaseModel):
    format_version: int
    instance_id: str
    operation: str | None
    worker: str | None
    state: Literal["queued", "running"] | Status
    stage: str | None
    progress: float | None
    message: str | None
    submitted: str
    updated: str


class LogLine(BaseModel):
    time: str
    worker: str | None
    level: Level
    instance_id: str | None
    operation: str | None
    stage: str | None
    progress: float | None
    message: str | None
    state: Literal["queued", "running"] | Status | None = Field(None, description="In a job's first and last line.")
    presence: dict[str, Any] | None = Field(None, description="A worker's word on itself.")


class CancelMark(BaseModel):
    instance_id: str
    message: str


class OperationEntry(BaseModel):
    name: str
    worker: str


class QueueDepth(BaseModel):
    worker: str
    waiting: int
    consumers: int
    dead: int


_MEANINGS = {
    400: "The body is not one JSON object",
    404: "There is no such job or operation",
    408: "The body did not arrive in time",
    409: "The job's state does not allow it",
    413: "The body is over the limit",
    415: "The body is not declared as plain application/json",
    422: "A parameter or the `instance_id` does not fit",
    429: "Too many jobs or listeners wait. `Retry-After` says when to try again",
    503: "The broker or the store is down. `Retry-After` says when to try again",
}
SUBMIT_REFUSALS = (400, 408, 413, 415, 422, 429, 503)


def refusals(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """For a route's `responses`."""
    content = {"application/json": {"schema": {"$ref": "#/components/schemas/Errors"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}
