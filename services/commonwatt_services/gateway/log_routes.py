"""Log lines as server-sent events."""

import time
from collections.abc import AsyncGenerator, Iterable
from contextlib import aclosing
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from fastapi.responses import StreamingResponse
from starlette.concurrency import run_in_threadpool
from starlette.types import Receive, Scope, Send

from commonwatt.contracts.documents import INSTANCE_ID, Document, encode
from commonwatt.contracts.envelope import SOLVED
from commonwatt.runtime.logs import LEVELS
from commonwatt_services.gateway.backend import Backend, TheBackend, is_finished
from commonwatt_services.gateway.hub import AFTER_DONE_SECONDS, Filter
from commonwatt_services.gateway.shapes import JobId, refusals

KEEP_ALIVE_SECONDS = 10
#: A log line may be lost, so the store is asked too.
STATE_SECONDS = 2
#: Even a listener who only seems to be there is let go in the end.
LONGEST_STREAM_SECONDS = 3600

_COMMENT = b": keep-alive\n\n"
_Name = Annotated[str, Query(pattern=f"^({INSTANCE_ID.pattern})?$", description="Empty for any.")]

router = APIRouter(tags=["Logs"])


class EventStream(StreamingResponse):
    media_type = "text/event-stream"

    def __init__(self, events: AsyncGenerator[bytes, None], status_code: int = 200) -> None:
        super().__init__(events, status_code, {"X-Accel-Buffering": "no"})  # or nginx holds lines back
        self._events = events

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async with aclosing(self._events):
            await super().__call__(scope, receive, send)


@router.get("/logs", response_class=EventStream, responses=refusals(422, 429, 503))
def follow_logs(
    backend: TheBackend,
    level: Literal["debug", "info", "warning", "error", ""] = "info",
    worker: _Name = "",
    instance_id: _Name = "",
) -> Response:
    """The log lines from now on, at that level or above. Each event's data is one line, as JSON."""
    levels = LEVELS[LEVELS.index(level or "info") :]
    backend.check_room_for_listener()
    backend.check_broker()

    def wants(line: Document) -> bool:
        return line["level"] in levels and worker in ("", line["worker"]) and instance_id in ("", line["instance_id"])

    return EventStream(_log_events(backend, wants))


@router.get("/jobs/{instance_id}/log", response_class=EventStream, responses=refusals(404, 429, 503))
def follow_job(backend: TheBackend, instance_id: JobId) -> Response:
    """Where the job stands, then its log lines. The last has the stage `done`."""
    backend.check_room_for_listener()
    backend.state(instance_id)
    return EventStream(_job_events(backend, instance_id))


async def _log_events(backend: Backend, wants: Filter) -> AsyncGenerator[bytes, None]:
    end = time.monotonic() + LONGEST_STREAM_SECONDS
    with backend.hub.listening(wants) as listener:
        yield _COMMENT
        while time.monotonic() < end and not backend.hub.stopping:
            yield _events(await listener.lines(KEEP_ALIVE_SECONDS))


async def _job_events(backend: Backend, instance_id: str) -> AsyncGenerator[bytes, None]:
    end = time.monotonic() + LONGEST_STREAM_SECONDS
    pause_seconds: float = STATE_SECONDS
    with backend.hub.listening(lambda line: line["instance_id"] == instance_id) as listener:
        state = await _state_if_known(backend, instance_id)
        if state and not is_finished(state):
            yield _events([_as_line(state)])
        while not (state and is_finished(state)):
            if time.monotonic() >= end or backend.hub.stopping:
                return
            lines = await listener.lines(pause_seconds)
            is_done = any(line["stage"] == "done" for line in lines)
            pause_seconds = AFTER_DONE_SECONDS if is_done else min(1.5 * pause_seconds, STATE_SECONDS)
            if is_done or not lines:
                state = await _state_if_known(backend, instance_id)
            # A worker's `done` may belong to an earlier submission. Ours is made from the state.
            yield _events(line for line in lines if line["stage"] != "done")
        yield _events([_as_line(state)])


async def _state_if_known(backend: Backend, instance_id: str) -> Document | None:
    """The stream has begun, so it outlasts a store that is down."""
    try:
        return await run_in_threadpool(backend.jobs.state, instance_id)
    except OSError:
        return None


def _as_line(state: Document) -> Document:
    line = {name: state[name] for name in ("worker", "instance_id", "operation", "stage", "progress", "message")}
    line |= {"time": state["updated"], "level": "info", "state": state["state"]}
    if is_finished(state):
        level = "info" if state["state"] in SOLVED else "error" if state["state"] == "failed" else "warning"
        line |= {"level": level, "stage": "done", "progress": 1}
    return line


def _events(lines: Iterable[Document]) -> bytes:
    return b"".join(b"data: %s\n\n" % encode(line) for line in lines) or _COMMENT
