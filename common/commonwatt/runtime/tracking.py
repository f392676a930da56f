"""Write a running job's state and watch for its cancel mark, from threads, so that no answer waits for either."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from commonwatt.contracts.documents import Document
from commonwatt.runtime.states import States, new_state, now_us, time_text
from commonwatt.runtime.store import StoreError

logger = logging.getLogger(__name__)

#: Between two writes of progress, and between two looks for the mark.
PAUSE_SECONDS = 0.5
#: A silent job's state is written this often, to show that its worker lives.
REFRESH_SECONDS = 30
#: The worker waits this long for the last state, which is then tried in the background.
SETTLE_SECONDS = 2
LAST_STATE_SECONDS = 3600


class Tracker:
    """For one delivery. A job with no id has no state."""

    def __init__(self, states: States, worker: str, submitted_us: int | None, operation: str | None) -> None:
        """The operation is the one that the message names. It stands until a log line names one."""
        self._states, self._worker, self._operation = states, worker, operation
        self._submitted_us = submitted_us or now_us()
        self._state: Document | None = None
        self._indexed = False
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self.is_cancelled = False

    def note(self, line: Document, state: str = "running") -> None:
        """Take the job's latest log line for its state."""
        if line["instance_id"] is None:
            return
        is_first = self._state is None
        fields = {name: line[name] for name in ("stage", "progress", "message")}
        self._operation = line["operation"] or self._operation
        blank = new_state(line["instance_id"], self._operation, self._worker, self._submitted_us)
        self._state = blank | fields | {"state": state}
        if is_first:
            self._thread.start()
            threading.Thread(target=self._watch, args=(line["instance_id"],), daemon=True).start()

    def close(self) -> None:
        """What was noted last is the last state."""
        if not self._ended.is_set():
            self._ended.set()
            if self._state:
                self._thread.join(SETTLE_SECONDS)

    def _watch(self, instance_id: str) -> None:
        """Apart from the writes, so that one which hangs does not put off a cancelling."""
        while not self._ended.wait(PAUSE_SECONDS):
            with _forgiven():
                self.is_cancelled |= self._submitted_us <= self._states.cancelled_until_us(instance_id)

    def _run(self) -> None:
        written, written_at = None, 0.0
        while not self._ended.is_set():
            state = self._state
            with _forgiven():
                if state != written or time.monotonic() - written_at > REFRESH_SECONDS:
                    self._write()
                    written, written_at = state, time.monotonic()
            self._ended.wait(PAUSE_SECONDS)

        # After a lost connection, the job is another worker's, and so is its state.
        deadline, pause_seconds = time.monotonic() + LAST_STATE_SECONDS, PAUSE_SECONDS
        while self._state and self._state["state"] != "running" and time.monotonic() < deadline:
            with _forgiven():
                self._write()
                return
            time.sleep(pause_seconds)
            pause_seconds = min(2 * pause_seconds, REFRESH_SECONDS)

    def _write(self) -> None:
        assert self._state
        state = self._state | {"updated": time_text(max(now_us(), self._submitted_us))}
        if not self._indexed:
            self._states.index(state)
            self._indexed = True
        self._states.write(state)


@contextmanager
def _forgiven() -> Iterator[None]:
    try:
        yield
    except StoreError as error:
        logger.warning("The job's state is behind. %s", error)
