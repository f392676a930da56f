"""What the store keeps of a job, and the answer that is made from it.

A solved result is written once. Any other goes to `unsolved/`, so that it can never replace a solved one.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass

import orjson
from pydantic_core import from_json

from commonwatt.contracts.documents import Document, encode
from commonwatt.contracts.envelope import SOLVED, Result
from commonwatt.runtime.limits import MAX_MESSAGE_BYTES
from commonwatt.runtime.store import Store, StoreError

#: The one field that only the stored result has. Repeats are compared by it.
DIGEST = "request_sha256"
ENVELOPE_SHORTFALLS = 1000


@dataclass(frozen=True)
class Answer:
    """A result as it is published."""

    instance_id: str | None
    operation: str | None
    status: str
    body: bytes


def digest_of(request: Document) -> str:
    """The same for any spacing and any order of keys."""
    try:
        text = orjson.dumps(request, option=orjson.OPT_SORT_KEYS)
    except orjson.JSONEncodeError:  # a whole number beyond 64 bits
        text = json.dumps(request, sort_keys=True, separators=(",", ":")).encode()
    return hashlib.sha256(text).hexdigest()


def unstored_answer(result: Document) -> Answer:
    """For a job that has no id to be stored under, or that the store will not take."""
    body = encode(result)
    return _answer(result, body if len(body) <= MAX_MESSAGE_BYTES else encode(_envelope(result)))


@dataclass(frozen=True)
class Archive:
    store: Store

    def solved(self, instance_id: str) -> Document | None:
        """The stored form of a solved result."""
        return self._read(f"{instance_id}/result.json")

    def unsolved(self, instance_id: str) -> Document | None:
        """The latest result with any other status."""
        return self._read(f"{instance_id}/unsolved/result.json")

    def result(self, instance_id: str) -> Document | None:
        """The solved result, or else the latest other one, as a caller gets it."""
        stored = self.solved(instance_id) or self.unsolved(instance_id)
        return self.signed(stored) if stored else None

    def keep_input(self, instance_id: str, request: bytes) -> str:
        """Store a request that is too large for a message, and return its key."""
        key = f"{instance_id}/input/{_short_hash(request)}.json"
        self.store.put(key, request)
        return key

    def keep_solved(self, result: Document, digest: str, artifacts: Mapping[str, bytes]) -> Document:
        """Returns the stored result, which is another worker's if that one came first."""
        instance_id = result["instance_id"]
        keys = {name: f"{instance_id}/artifacts/{_short_hash(data)}/{name}" for name, data in artifacts.items()}
        for name, key in keys.items():
            self.store.put(key, artifacts[name])
        stored = {**result, "artifacts": keys, DIGEST: digest}
        if self.store.put_once(f"{instance_id}/result.json", encode(stored)):
            return stored
        if earlier := self.solved(instance_id):
            return earlier
        raise StoreError(f"The store has a result for {instance_id}, and does not hand it over.")

    def answer(self, stored: Document, request: bytes) -> Answer:
        """Complete what is stored of a job, and make its answer."""
        if stored["instance_id"] is None:
            return unstored_answer(stored)
        folder = stored["instance_id"] + ("" if stored["status"] in SOLVED else "/unsolved")
        key = f"{folder}/result.json"
        # Written after the solved result, and again at each repeat, it is always the request of that result.
        self.store.put(f"{folder}/request.json", request)
        if stored["status"] not in SOLVED:
            self.store.put(key, encode(stored))

        result = self.signed(stored)
        body = encode(result)
        if len(body) > MAX_MESSAGE_BYTES:
            url = self.store.url(key)
            body = encode(_envelope(result) | {"result_key": key} | ({"result_url": url} if url[:4] == "http" else {}))
        return _answer(result, body)

    def signed(self, stored: Document) -> Document:
        result = {name: value for name, value in stored.items() if name != DIGEST}
        result["artifacts"] = {name: self.store.url(key) for name, key in stored["artifacts"].items()}
        return result

    def _read(self, key: str) -> Document | None:
        data = self.store.get(key)
        stored: Document | None = None if data is None else from_json(data)
        return stored


def _answer(result: Document, body: bytes) -> Answer:
    return Answer(result["instance_id"], result["operation"], result["status"], body)


def _envelope(result: Document) -> Document:
    """The fields that every result has, cut to fit a message."""
    envelope = {name: result[name] for name in Result.model_fields}
    for kind in ("warnings", "errors"):
        envelope[kind] = [{name: text[:1000] for name, text in note.items()} for note in result[kind]]
    if (count := len(result["shortfalls"])) > ENVELOPE_SHORTFALLS:
        envelope["shortfalls"] = result["shortfalls"][:ENVELOPE_SHORTFALLS]
        message = f"This message lists {ENVELOPE_SHORTFALLS} of {count}. The stored result has them all."
        envelope["warnings"].append({"path": "shortfalls", "message": message})
    return envelope


def _short_hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
