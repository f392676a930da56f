"""A worker announces itself on the log stream. It has a thread and a connection for that, so no job holds it up."""

import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager

from commonwatt.context import Event, Level
from commonwatt.contracts.documents import encode
from commonwatt.runtime.broker import POLL_SECONDS, Broker, BrokerError
from commonwatt.runtime.health import Vitals, store_is_up
from commonwatt.runtime.logs import log_line, routing_key
from commonwatt.runtime.settings import Settings

EVERY_SECONDS = 5
#: A worker that stops waits this long for its last line to go out.
PARTING_SECONDS = 2


@contextmanager
def announcing(vitals: Vitals, settings: Settings) -> Iterator[None]:
    stopped = threading.Event()
    thread = threading.Thread(target=_Announcer(vitals, settings).run, args=(stopped,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopped.set()
        thread.join(PARTING_SECONDS)


class _Announcer:
    def __init__(self, vitals: Vitals, settings: Settings) -> None:
        self._vitals, self._settings = vitals, settings
        self._process_id = str(uuid.uuid4())
        self._broker: Broker | None = None
        self._was_held_up = False
        vitals.is_alarmed = self._is_alarmed

    def run(self, stopped: threading.Event) -> None:
        due = time.monotonic() + EVERY_SECONDS
        while not (self._vitals.is_connected() or time.monotonic() > due or stopped.wait(POLL_SECONDS)):
            pass  # so that a worker which starts well is not first announced as unready
        has_started = store = False
        while not stopped.is_set():
            due, store = time.monotonic() + EVERY_SECONDS, store_is_up(self._settings)
            if has_started:
                self._announce("debug", "The worker is running", store)
            else:
                has_started = self._announce("info", "The worker has started", store)
            stopped.wait(due - time.monotonic())
        self._announce("info", "The worker has stopped", store, stopping=True)
        if self._broker:
            self._broker.close()

    def _announce(self, level: Level, message: str, store: bool, *, stopping: bool = False) -> bool:
        """Returns whether the broker took the line."""
        status = self._vitals.status()
        line = log_line(self._vitals.worker, None, None, Event(level, "presence", 0, message))
        line["presence"] = {
            "process_id": self._process_id,
            **{name: status[name] for name in ("version", "operations", "uptime_seconds", "answered")},
            "stopping": stopping or status["stopping"],
            "broker": self._vitals.is_connected(),
            "store": store,
            "job": status["job"] and status["job"]["instance_id"],
        }
        try:
            self._connected().publish(self._settings.logs_exchange, routing_key(line), encode(line), None)
        except BrokerError:
            self._was_held_up = self._broker is not None and self._broker.was_blocked
            return False
        self._was_held_up = False
        return True

    def _is_alarmed(self) -> bool:
        """A blocked connection is given up after a while, and the next is not told of the alarm until it publishes."""
        broker = self._broker
        return (broker is not None and broker.was_blocked) or self._was_held_up

    def _connected(self) -> Broker:
        if self._broker is None or not self._broker.is_open:
            if self._broker:
                self._broker.close()
            self._broker = None
            self._broker = Broker(self._settings)
            self._broker.declare_exchange(self._settings.logs_exchange, passive=self._settings.passive)
        return self._broker
