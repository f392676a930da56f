"""The log stream's messages and keys, and a process's own log."""

import logging
import time
from datetime import UTC, datetime

from commonwatt.context import Event
from commonwatt.contracts.documents import INSTANCE_ID, Document, decode
from commonwatt.errors import Rejected, shown

LEVELS = ("debug", "info", "warning", "error")
MAX_MESSAGE_CHARACTERS = 2000


def log_line(worker: str, instance_id: str | None, operation: str | None, event: Event) -> Document:
    return {
        "time": datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z"),
        "worker": worker,
        "level": event.level,
        "instance_id": instance_id,
        "operation": operation,
        "stage": event.stage,
        "progress": event.progress,
        "message": event.message[:MAX_MESSAGE_CHARACTERS],
    }


def read_log_line(body: bytes) -> Document | None:
    """None for a message that is not ours: on a platform, others publish to `logs` too."""
    try:
        line = decode(body)
    except Rejected:
        return None
    return line if line.keys() >= {"time", "worker", "level", "instance_id", "stage", "progress", "message"} else None


def routing_key(line: Document) -> str:
    return f"{line['worker']}.{line['level']}.{line['instance_id'] or '-'}"


def binding_keys(worker: str | None = None, level: str = "debug", instance_id: str | None = None) -> list[str]:
    """For that level and those above it. An id may hold dots, but never `*` or `#`."""
    if level not in LEVELS:
        raise ValueError(f"{shown(level)} is not a level. Use one of: {', '.join(LEVELS)}.")
    for name in (worker, instance_id):
        if name is not None and not INSTANCE_ID.fullmatch(name):
            raise ValueError(f"{shown(name)} cannot name a worker or a job. Give the whole name, with no wildcard.")
    levels = ["*"] if level == LEVELS[0] else LEVELS[LEVELS.index(level) :]
    return [f"{worker or '*'}.{each}.{instance_id or '#'}" for each in levels]


def printable(text: str) -> str:
    """A user's text on one line, with nothing that a terminal would obey."""
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


def log_to_standard_error(level: int) -> None:
    """Only our own logger: at debug level, boto3's would show signatures."""
    formatter = logging.Formatter("%(asctime)s.%(msecs)03dZ %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%S")
    formatter.converter = time.gmtime
    handler = logging.StreamHandler()
    handler.setFormatter(formatter)
    logger = logging.getLogger("commonwatt")
    logger.addHandler(handler)
    logger.setLevel(level)
