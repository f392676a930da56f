"""A job's state in the store, the index of recent jobs, and the mark that cancels one.

Each submission of an id has its own state, so a late write for one cannot replace that of the next.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from pydantic_core import from_json

from commonwatt.contracts.documents import Document, encode
from commonwatt.runtime.broker import Message
from commonwatt.runtime.store import INDEX, Store

FORMAT_VERSION = 1
OPEN = ("queued", "running")

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_LAST_US = 10**16 - 1


def now_us() -> int:
    return time.time_ns() // 1000


def time_text(microseconds: int) -> str:
    return (_EPOCH + timedelta(microseconds=microseconds)).isoformat(timespec="microseconds").replace("+00:00", "Z")


def time_us(text: str) -> int:
    return (datetime.fromisoformat(text) - _EPOCH) // timedelta(microseconds=1)


def new_state(instance_id: str, operation: str | None, worker: str | None, submitted_us: int) -> Document:
    return {
        "format_version": FORMAT_VERSION,
        "instance_id": instance_id,
        "operation": operation,
        "worker": worker,
        "state": "queued",
        "stage": "queue",
        "progress": 0.0,
        "message": "Waiting for a worker",
        "submitted": time_text(submitted_us),
        "updated": time_text(submitted_us),
    }


@dataclass(frozen=True)
class States:
    store: Store

    def latest(self, instance_id: str) -> Document | None:
        return next(self.of(instance_id), None)

    def of(self, instance_id: str) -> Iterator[Document]:
        """Of each submission, the newest first."""
        for entry in self.store.entries(f"{instance_id}/states"):
            if state := self._read(entry.key):
                yield state

    def recent_ids(self) -> Iterator[str]:
        """The id of each submission, the newest first."""
        return (entry.key.partition("-")[2] for entry in self.store.entries(INDEX))

    def write(self, state: Document) -> None:
        self.store.put(state_key(state), encode(state))

    def index(self, state: Document) -> None:
        self.store.put(index_key(state), b"")

    def withdraw(self, state: Document) -> None:
        """Forget a submission that the broker did not take, unless a worker has it after all."""
        if self._read(state_key(state)) == state:
            self.store.delete(state_key(state))
            self.store.delete(index_key(state))

    def mark_cancelled(self, instance_id: str, until_us: int, *, unseen: bool = False) -> None:
        """For all that was submitted up to that time. `unseen` is for a job that only a queue knows of."""
        mark = {"format_version": FORMAT_VERSION, "submitted_until": time_text(until_us), "unseen": unseen}
        self.store.put(f"{instance_id}/cancel.json", encode(mark))

    def cancelled_until_us(self, instance_id: str) -> int:
        """0 if there is no mark."""
        mark = self._read(f"{instance_id}/cancel.json")
        return time_us(mark["submitted_until"]) if mark else 0

    def is_cancelled(self, instance_id: str, message: Message) -> bool:
        """Whether a job was cancelled while it waited."""
        mark = self._read(f"{instance_id}/cancel.json")
        if mark is None:
            return False
        until_us = time_us(mark["submitted_until"])
        if message.submitted_us is not None:
            return message.submitted_us <= until_us
        if until_us <= message.sent_after_us or not (mark["unseen"] or message.earlier_deliveries):
            return False
        # Nothing says when it was sent, so the mark counts for one answer.
        return not any(
            each["state"] not in OPEN and time_us(each["updated"]) >= until_us for each in self.of(instance_id)
        )

    def _read(self, key: str) -> Document | None:
        data = self.store.get(key)
        document: Document | None = from_json(data) if data else None
        return document


def state_key(state: Document) -> str:
    return f"{state['instance_id']}/states/{_countdown(state)}.json"


def index_key(state: Document) -> str:
    """In folders of some three hours each, so that the newest are found without listing the rest."""
    digits = _countdown(state)
    return f"{INDEX}/{digits[:6]}/{digits[6:]}-{state['instance_id']}"


def _countdown(state: Document) -> str:
    """A store lists its keys in rising order only."""
    return f"{_LAST_US - time_us(state['submitted']):016d}"
