"""The final results of a job's children in a store, so that a rerun solves only what is missing.

A write costs as much as a small child, so results go in packs: a line that lists their digests, then a line for each.
"""

import hashlib
import threading
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from functools import cached_property, lru_cache

from pydantic_core import from_json

from commonwatt import __version__
from commonwatt.batches.child import Child, Outcome, Runner
from commonwatt.contracts.documents import Document, encode
from commonwatt.runtime.store import Store, StoreError

FORMAT_VERSION = 1
#: A pack is written once it is this large or this old. A crash loses no more than that.
PACK_BYTES, PACK_RESULTS, PACK_SECONDS = 2**20, 400, 1.0
_HEADING_BYTES = 2**14
_VERSIONS = {"format_version": FORMAT_VERSION, "version": __version__}


class KeptChildren:
    """A `Runner` that asks another for what is not kept. A store that fails costs the resuming, and not the job."""

    def __init__(self, runner: Runner, store: Store, folder: str, warn: Callable[[str], None]) -> None:
        self._runner, self._store, self._folder, self._warn = runner, store, folder, warn
        self._unwritten: dict[str, bytes] = {}
        self._unwritten_bytes = 0
        self._lock = threading.RLock()
        self._timer: threading.Timer | None = None
        self._pack = lru_cache(maxsize=16)(self._read_pack)

    def __call__(self, children: Sequence[Child], deadline: float) -> Generator[Outcome, None, None]:
        missing = []
        for child in children:
            if result := self._kept(child.digest):
                yield Outcome(child, result | {"instance_id": child.instance_id}, is_final=True, is_reused=True)
            else:
                missing.append(child)
        with closing(self._runner(missing, deadline)) as outcomes:
            for outcome in outcomes:
                if outcome.is_final:
                    self._keep(outcome.child.digest, encode(outcome.result))
                yield outcome

    def flush(self) -> None:
        with self._lock:
            if self._timer:
                self._timer.cancel()
            lines, self._unwritten, self._unwritten_bytes, self._timer = self._unwritten, {}, 0, None
            if not lines:
                return
            heading = encode(_VERSIONS | {"digests": list(lines)})
            key = f"{self._folder}/{hashlib.sha256(heading).hexdigest()[:16]}.jsonl"
            try:
                self._store.put(key, b"\n".join([heading, *lines.values(), b""]))
            except StoreError as error:
                self._warn(f"{len(lines)} results are not kept for a rerun. {error}")
            else:
                self._key_by_digest.update(dict.fromkeys(lines, key))

    @cached_property
    def _key_by_digest(self) -> dict[str, str]:
        keys: dict[str, str] = {}
        try:
            for key, _ in self._store.entries(self._folder):
                with suppress(ValueError):  # not ours, or damaged
                    heading = (self._store.get(key, _HEADING_BYTES) or b"").partition(b"\n")[0]
                    keys.update(dict.fromkeys(_digests_in(heading), key))
        except StoreError as error:
            self._warn(f"Earlier results are solved again. {error}")
        return keys

    def _kept(self, digest: str) -> Document | None:
        with self._lock, suppress(StoreError, ValueError, KeyError):
            return from_json(self._unwritten.get(digest) or self._pack(self._key_by_digest[digest])[digest])
        return None

    def _read_pack(self, key: str) -> dict[str, bytes]:
        heading, *lines = (self._store.get(key) or b"").split(b"\n")
        return dict(zip(_digests_in(heading), lines, strict=False))

    def _keep(self, digest: str, line: bytes) -> None:
        with self._lock:
            self._unwritten[digest] = line
            self._unwritten_bytes += len(line)
            if self._unwritten_bytes >= PACK_BYTES or len(self._unwritten) >= PACK_RESULTS:
                self.flush()
            elif self._timer is None:
                self._timer = threading.Timer(PACK_SECONDS, self.flush)
                self._timer.daemon = True
                self._timer.start()


def _digests_in(heading: bytes) -> list[str]:
    """None of another version, which may solve the same request otherwise."""
    fields = from_json(heading)
    return fields.get("digests", []) if isinstance(fields, dict) and fields.items() >= _VERSIONS.items() else []
