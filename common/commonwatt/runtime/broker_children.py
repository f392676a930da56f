"""Children as jobs on the broker."""

import math
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from itertools import count

from commonwatt.batches.child import Child, Outcome, Runner, is_final, too_late, unanswered
from commonwatt.client import Client
from commonwatt.contracts.documents import Document
from commonwatt.contracts.stamps import stamp_text
from commonwatt.operation import load_operation, worker_of
from commonwatt.runtime.settings import Settings
from commonwatt.runtime.topology import Topology

#: Of one parent. It is below the number of answers that a client takes in unacknowledged.
MOST_IN_FLIGHT = 64


class BrokerChildren:
    """A `Runner`. What would land in the queue of the parent's own worker goes to the runner `here`."""

    def __init__(
        self, settings: Settings, own_worker: str | None, here: Runner, tell_waiting: Callable[[str], None]
    ) -> None:
        self._own = Topology(own_worker, settings) if own_worker else None
        # A worker's exchange and queue are its own, so it finds the other workers under their default names.
        self._settings = settings.model_copy(update={"exchange": None, "queue": None}) if own_worker else settings
        self._client = Client(**dict(self._settings))
        self._here, self._tell_waiting = here, tell_waiting
        self._asked_workers: set[str] = set()

    def __call__(self, children: Sequence[Child], deadline: float) -> Generator[Outcome, None, None]:
        stays = {name: self._stays_here(name) for name in {child.operation for child in children}}
        waiting = deque(child for child in children if not stays[child.operation])
        in_flight: deque[Child] = deque()
        try:
            while waiting or in_flight:
                while waiting and len(in_flight) < MOST_IN_FLIGHT and time.monotonic() < deadline:
                    self._submit(waiting[0], waiting[0].instance_id, deadline)
                    in_flight.append(waiting.popleft())
                outcome = self._outcome(in_flight[0], deadline) if in_flight else too_late(waiting[0])
                (in_flight or waiting).popleft()
                yield outcome
        except OSError as error:
            for child in (*in_flight, *waiting):
                yield unanswered(child, "failed", str(error))
        yield from self._here([child for child in children if stays[child.operation]], deadline)

    def close(self) -> None:
        self._client.close()

    def _stays_here(self, operation: str) -> bool:
        try:
            theirs = Topology(worker_of(operation), self._settings)
        except LookupError:
            return True
        own = self._own
        return own is not None and (
            theirs.worker == own.worker or theirs.exchange == own.exchange or theirs.queue == own.queue
        )

    def _submit(self, child: Child, instance_id: str, deadline: float) -> None:
        request, seconds_left = child.request | {"instance_id": instance_id}, deadline - time.monotonic()
        if math.isfinite(seconds_left):
            if request.get("answer_by") is None:
                request["answer_by"] = stamp_text(math.floor(time.time() + seconds_left))
            elif seconds_left < _own_limit_seconds(child):
                request["time_limit_seconds"] = max(seconds_left, 0.001)
        worker = worker_of(child.operation)
        is_first = worker not in self._asked_workers  # whose log says if no worker is running
        self._asked_workers.add(worker)
        self._client.submit(child.operation, request, on_log=self._hear if is_first else None)

    def _hear(self, line: Document) -> None:
        if line["stage"] == "queue":
            self._tell_waiting(line["message"])

    def _outcome(self, child: Child, deadline: float) -> Outcome:
        """A rerun has another deadline, so a worker rejects an id that is solved. Its result is then in the store.

        If that one may have been cut short, the child is sent again as `<id>.2`, and so on.
        """
        instance_id, rounds = child.instance_id, count(2)
        while True:
            patience_seconds = deadline + self._settings.kill_grace_seconds / 2 - time.monotonic()
            try:
                result = self._client.result(instance_id, timeout_seconds=max(patience_seconds, 0))
            except TimeoutError:
                return too_late(child)
            if not any(note["path"] == "instance_id" for note in result["errors"]):
                allowed_seconds = 0.0
                if result["status"] == "degraded":
                    allowed_seconds = min(_own_limit_seconds(child), deadline - time.monotonic())
                return Outcome(child, result | {"instance_id": child.instance_id}, is_final(result, allowed_seconds))
            with suppress(TimeoutError):  # this side has another store
                stored = self._client.result(instance_id, timeout_seconds=0)
                if stored["status"] == "ok":
                    return Outcome(child, stored | {"instance_id": child.instance_id}, is_final=True, is_reused=True)
            instance_id = f"{child.instance_id}.{next(rounds)}"
            self._submit(child, instance_id, deadline)


def _own_limit_seconds(child: Child) -> float:
    limit = child.request.get("time_limit_seconds")
    return limit if isinstance(limit, int | float) else load_operation(child.operation).default_time_limit_seconds
