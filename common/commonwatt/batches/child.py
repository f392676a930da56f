"""One job of a batch: its name, and how it is solved in this process."""

import gc
import hashlib
import json
import time
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import orjson
from pydantic_core import to_json

from commonwatt.context import Context
from commonwatt.contracts.documents import Document
from commonwatt.contracts.envelope import Status
from commonwatt.errors import Note
from commonwatt.job import run_job, unsolved
from commonwatt.operation import load_operation

#: Operations give parts of their time to single steps, so a limit can bite long before it is reached.
_UNHURRIED_PART = 0.1


@dataclass(frozen=True)
class Child:
    operation: str
    #: With the child's id.
    request: Document
    #: Of the operation and the request, whoever the parent is.
    digest: str

    @classmethod
    def of(cls, parent_id: str, operation: str, request: Document) -> "Child":
        request = {name: value for name, value in request.items() if name != "instance_id"}
        digest = hashlib.sha256(_canonical([operation, request])).hexdigest()[:32]
        if len(parent_id) > 80:  # an id has 128 characters at most
            parent_id = f"{parent_id[:63]}.{hashlib.sha256(parent_id.encode()).hexdigest()[:16]}"
        return cls(operation, request | {"instance_id": f"{parent_id}.{digest}"}, digest)

    @property
    def instance_id(self) -> str:
        return self.request["instance_id"]


class Outcome(NamedTuple):
    child: Child
    result: Document
    #: Solved, and more time would not have changed it.
    is_final: bool = False
    #: Taken from a store, and not solved now.
    is_reused: bool = False


class Runner(Protocol):
    def __call__(self, children: Sequence[Child], deadline: float, /) -> Generator[Outcome, None, None]:
        """One outcome for each child, in any order. The deadline is on the monotonic clock."""


def one_by_one(children: Sequence[Child], deadline: float) -> Generator[Outcome, None, None]:
    for child in children:
        outcome = solved_here(child, deadline)
        if not gc.isenabled():  # the parent's job has paused it, and its children's cycles would pile up
            gc.collect(0)
        yield outcome


def solved_here(child: Child, deadline: float) -> Outcome:
    if time.monotonic() >= deadline:
        return too_late(child)
    try:
        operation = load_operation(child.operation)
    except LookupError as error:
        return unanswered(child, "rejected", str(error))
    context = Context(deadline=deadline)
    result = run_job(operation, child.request, context)
    return Outcome(child, result, is_final(result, context.deadline - context.started))


def is_final(result: Document, allowed_seconds: float) -> bool:
    """`degraded` means shortfalls, or stopped early, or both. In doubt it is not final."""
    if result["status"] != "degraded":
        return result["status"] == "ok"
    was_stopped = any(note["path"] in ("time_limit_seconds", "answer_by") for note in result["warnings"])
    was_hurried = result["stats"]["seconds"] > _UNHURRIED_PART * allowed_seconds
    return bool(result["shortfalls"]) and not was_stopped and not was_hurried


def unanswered(child: Child, status: Status, message: str) -> Outcome:
    return Outcome(child, unsolved(status, child.instance_id, child.operation, [Note("", message)]))


def too_late(child: Child) -> Outcome:
    return unanswered(child, "expired", "The job that asked for this one ran out of time. Raise its time limit.")


def _canonical(data: object) -> bytes:
    """The same for any order of keys."""
    try:
        text = orjson.dumps(data, default=_listed, option=orjson.OPT_SORT_KEYS)
    except orjson.JSONEncodeError:  # a whole number beyond 64 bits, or a key that is no text
        return json.dumps(data, default=_listed).encode()
    if b"null" in text:  # which is how orjson writes NaN and infinity too
        exact = to_json(data, fallback=_listed)
        if b"NaN" in exact or b"Infinity" in exact:
            return exact
    return text


def _listed(value: Any) -> Any:
    """NumPy's arrays and numbers."""
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"A request cannot hold a {type(value).__name__}. Give plain JSON data.")
