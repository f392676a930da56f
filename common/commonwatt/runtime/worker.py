"""The worker's loop: take a job, answer it, acknowledge it; reconnect when the broker goes; stop when asked."""

import dataclasses
import logging
import signal
import time
from collections.abc import Iterator
from contextlib import closing, suppress

from commonwatt.runtime.archive import Answer
from commonwatt.runtime.broker import POLL_SECONDS, Broker, BrokerError, Message
from commonwatt.runtime.handling import Handling
from commonwatt.runtime.health import Vitals, serving_health
from commonwatt.runtime.job_process import JobProcesses
from commonwatt.runtime.logs import printable
from commonwatt.runtime.outbox import UNKNOWN_OPERATION, Outbox
from commonwatt.runtime.presence import announcing
from commonwatt.runtime.retention import sweeping
from commonwatt.runtime.settings import Settings
from commonwatt.runtime.states import now_us
from commonwatt.runtime.store import StoreError, open_store
from commonwatt.runtime.topology import Topology

logger = logging.getLogger(__name__)

LONGEST_PAUSE_SECONDS = 10
#: A job that waits reaches an idle worker within this time.
DELIVERY_US = 2_000_000


class _Stopped(Exception):
    """Asked to stop while waiting for a server. A job in hand goes back to the queue."""


class Worker:
    def __init__(self, name: str, settings: Settings) -> None:
        self._settings = settings
        self._topology = Topology(name, settings)
        self._store = open_store(settings)
        self._outbox = Outbox(self._topology)
        self._vitals = Vitals(name)

    def run(self) -> None:
        """Until SIGTERM or Ctrl-C, which lets the running job finish. A second signal ends it at once."""
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._on_signal)
        with (
            serving_health(self._vitals, self._settings) as port,
            announcing(self._vitals, self._settings),
            sweeping(self._settings),
            closing(self._outbox),
            closing(JobProcesses(self._vitals.worker, self._settings)) as processes,
            suppress(_Stopped),
        ):
            logger.info("Health probes are on port %d", port)
            while not self._vitals.stopping:
                self._await_store()
                try:
                    with closing(self._connect()) as inbox:
                        self._consume(inbox, processes)
                except BrokerError as error:
                    logger.warning("%s", error)
                    self._pause(1)
        logger.info("Stopped")

    def _on_signal(self, *_: object) -> None:
        self._vitals.stopping = True
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, signal.SIG_DFL)

    def _connect(self) -> Broker:
        for _ in self._tries():
            try:
                self._outbox.connect()
                return Broker(self._settings)
            except BrokerError as error:
                logger.warning("%s Trying again", error)
        raise _Stopped

    def _consume(self, inbox: Broker, processes: JobProcesses) -> None:
        self._topology.declare(inbox)
        inbox.consume(self._topology.queue, prefetch=1)
        self._vitals.is_consuming = lambda: inbox.is_open and not self._outbox.is_blocked
        logger.info("Taking jobs from the exchange %s", self._topology.exchange)
        idle_since_us, empty_at_us = now_us(), 0
        while not self._vitals.stopping:
            self._vitals.beat()
            if message := inbox.receive():
                if not message.earlier_deliveries:
                    message = dataclasses.replace(message, sent_after_us=empty_at_us)
                try:
                    self._handle(inbox, message, processes)
                finally:
                    self._vitals.job, idle_since_us = None, now_us()
            elif now_us() - DELIVERY_US > idle_since_us:
                empty_at_us = now_us() - DELIVERY_US

    def _handle(self, inbox: Broker, message: Message, processes: JobProcesses) -> None:
        began = time.monotonic()
        with suppress(BrokerError):
            self._outbox.connect()
        handling = Handling(message, self._store, self._outbox, self._vitals, self._await_store)
        with closing(handling):  # the last state is written after the answer, and ahead of the acknowledgement
            handling.log("info", "start", 0, f"Took a job of {len(message.body):,} bytes")
            answer = handling.answer(processes)
            seconds = time.monotonic() - began
            handling.conclude(answer, seconds)
            self._publish(inbox, message, answer)
            self._vitals.count(answer.operation or UNKNOWN_OPERATION, answer.status, seconds)
        if self._vitals.stopping:
            inbox.stop_consuming()  # or the acknowledgement would bring the next job
        (inbox.dead_letter if handling.is_dead_letter else inbox.acknowledge)(message)
        self._vitals.dead_letters.inc(handling.is_dead_letter)

    def _publish(self, inbox: Broker, message: Message, answer: Answer) -> None:
        """Keep the job while trying: handing it back would count against it."""
        for _ in self._tries():
            try:
                return self._outbox.answer(message, answer)
            except BrokerError as error:
                if not inbox.is_open:
                    raise
                logger.warning("%s Trying again", printable(str(error)))
        raise _Stopped

    def _await_store(self) -> bool:
        """Returns whether it had to wait."""
        for failures in self._tries():
            try:
                self._store.check(create=not self._settings.passive)
                return failures > 0
            except StoreError as error:
                logger.warning("%s Trying again", error)
        raise _Stopped

    def _tries(self) -> Iterator[int]:
        """Once, and then after ever longer pauses until the worker is asked to stop."""
        failures = 0
        while failures == 0 or not self._vitals.stopping:
            self._vitals.beat()
            yield failures
            self._pause(min(0.25 * 2 ** min(failures, 10), LONGEST_PAUSE_SECONDS))
            failures += 1

    def _pause(self, seconds: float) -> None:
        until = time.monotonic() + seconds
        while time.monotonic() < until and not self._vitals.stopping:
            time.sleep(POLL_SECONDS)
