"""Delete finished jobs and their debug logs once they are old. Any number of workers may do so at once."""

import logging
import re
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import groupby
from pathlib import Path

from pydantic_core import from_json

from commonwatt.contracts.documents import INSTANCE_ID, Document
from commonwatt.runtime.settings import Settings
from commonwatt.runtime.states import OPEN, States, index_key
from commonwatt.runtime.store import KEY, OWN_KEY, SWEEPS, Entry, Store, StoreError, open_store

logger = logging.getLogger(__name__)

SWEEP_SECONDS = 3600
#: An artifact with this ending is kept for good, and so is the result that names it.
MODEL_SUFFIX = ".model.json"

#: All that Commonwatt writes below a job's id.
_OURS = re.compile(
    r"(unsolved/)?(result|request)\.json|cancel\.json|(states|input)/[0-9a-f]{16}\.json|artifacts/[0-9a-f]{16}/[^/]+"
    r"|children/[0-9a-f]{16}\.jsonl"
)


@contextmanager
def sweeping(settings: Settings) -> Iterator[None]:
    """Now and then every hour, from a thread. A sweep that is cut short is finished by the next."""
    stopped = threading.Event()

    def run(days: float) -> None:
        store = open_store(settings)
        while not stopped.is_set():
            before, pause_seconds = time.time() - days * 86_400, SWEEP_SECONDS
            try:
                logs = sweep_logs(settings.log_dir, store, before)
                jobs = sweep_store(store, before) if takes_turn(store, time.time()) else 0
                if jobs or logs:
                    logger.info("Retention deleted %d jobs and %d debug logs", jobs, logs)
            except OSError as error:
                logger.warning("Retention is put off. %s", error)
                pause_seconds = 60
            stopped.wait(pause_seconds)

    if settings.retention_days is not None:
        threading.Thread(target=run, args=(settings.retention_days,), daemon=True).start()
    try:
        yield
    finally:
        stopped.set()


def takes_turn(store: Store, now: float) -> bool:
    """True for one worker in each hour. It only saves work: two sweeps at once do no harm."""
    key = f"{SWEEPS}/{int(now // SWEEP_SECONDS):010d}"
    if not store.put_once(key, b""):
        return False
    for entry in store.entries(SWEEPS):
        if entry.key < key and OWN_KEY.fullmatch(entry.key):
            store.delete(entry.key)
    return True


def sweep_store(store: Store, before: float) -> int:
    """Delete the finished jobs of which nothing was written since that time. Returns how many."""
    count = 0
    for instance_id, entries in groupby(filter(_is_ours, store.entries()), lambda each: each.key.partition("/")[0]):
        if max(entry.modified for entry in entries) < before:
            try:
                count += _sweep_job(store, instance_id, before)
            except StoreError as error:  # one job that cannot be deleted must not keep all the rest
                store.check()
                logger.warning("Retention leaves %s. %s", instance_id, error)
    return count


def sweep_logs(log_dir: Path, store: Store, before: float) -> int:
    count = 0
    for log in log_dir.glob("*/job.log"):
        name = log.parent.name
        if not (INSTANCE_ID.fullmatch(name) or name == "_unnamed") or log.parent.is_symlink() or log.is_symlink():
            continue
        with suppress(FileNotFoundError, PermissionError, ValueError):  # another's, or another worker came first
            if log.stat().st_mtime < before and not _is_open(list(States(store).of(name))):
                log.unlink()
                count += 1
                with suppress(OSError):
                    log.parent.rmdir()
    return count


def _sweep_job(store: Store, instance_id: str, before: float) -> bool:
    def listed() -> set[Entry]:
        return set(filter(_is_ours, store.entries(instance_id)))

    entries = listed()
    modified = dict(sorted(entries))
    result, unsolved = f"{instance_id}/result.json", f"{instance_id}/unsolved/result.json"
    state_keys = [key for key in modified if key.startswith(f"{instance_id}/states/")]
    # Others may use the same names in the same bucket, so only what these files say makes the folder a job's.
    records = {key: _record(store, key, instance_id) for key in state_keys or modified.keys() & {result, unsolved}}
    states = [state for key in state_keys if (state := records[key])]
    if not records or not all(records.values()) or _is_open(states) or max(modified.values()) >= before:
        return False

    answered = max(modified[key] for key in records)
    models = {key for key in modified if key.endswith(MODEL_SUFFIX)}
    # An input or a mark that came after the last answer may be that of a job which waits in a queue.
    awaited = {
        key
        for key in modified
        if modified[key] > answered and key.startswith((f"{instance_id}/input/", f"{instance_id}/cancel.json"))
    }
    doomed = modified.keys() - awaited - (models and models | {result})
    # The result goes first, so that none is handed out without its artifacts. The records go last, the latest
    # state the very last, so that the next sweep knows the rest.
    for key in sorted(sorted(doomed, reverse=True), key=lambda key: (key in records, key != result)):
        if not listed() <= entries:  # it has been sent again
            return False
        if key in state_keys and (state := records[key]):
            store.delete(index_key(state))
        store.delete(key)
    return bool(doomed)


def _is_ours(entry: Entry) -> bool:
    return bool(KEY.fullmatch(entry.key) and _OURS.fullmatch(entry.key.partition("/")[2]))


def _record(store: Store, key: str, instance_id: str) -> Document | None:
    """A state or a result of that job, in a format that this version knows."""
    with suppress(ValueError):
        record = from_json(store.get(key) or b"")
        if isinstance(record, dict) and (record.get("instance_id"), record.get("format_version")) == (instance_id, 1):
            return record
    return None


def _is_open(states: list[Document]) -> bool:
    """An earlier state that says `running` is that of a lost worker, or else it would have been written since."""
    return any(state["state"] in OPEN for state in states[:1]) or any(state["state"] == "queued" for state in states)
