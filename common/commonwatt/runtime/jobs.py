"""Submit, look up, cancel and replay jobs. All that is known of them lies in the store and the broker."""

import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from itertools import islice
from queue import Empty, LifoQueue
from typing import Any

from pydantic_core import to_json

from commonwatt.contracts.documents import INSTANCE_ID, Document, decode, encode, instance_id_of
from commonwatt.contracts.envelope import SOLVED
from commonwatt.errors import Note, Rejected, shown
from commonwatt.job import unsolved, with_instance_id
from commonwatt.operation import operation_names, worker_names, worker_of
from commonwatt.runtime.archive import Archive
from commonwatt.runtime.broker import Broker, BrokerError, Message
from commonwatt.runtime.dead_letters import id_of, letters, operation_of
from commonwatt.runtime.limits import MAX_MESSAGE_BYTES
from commonwatt.runtime.settings import Settings
from commonwatt.runtime.states import OPEN, States, new_state, now_us, state_key, time_text, time_us
from commonwatt.runtime.store import StoreError, open_store
from commonwatt.runtime.topology import Topology

MOST_DEAD_LETTERS = 1000
CANCELLING = "Asked to cancel"
#: Far longer than a worker leaves its job's state unwritten.
LOST_SECONDS = 300
#: A job that has just left its queue has a state within this time.
TAKING_SECONDS = 0.25


class Jobs:
    """Safe to use from several threads. Raises `BrokerError` or `StoreError`. An id that is unfit is unknown."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._store = open_store(settings)
        self._archive, self._states = Archive(self._store), States(self._store)
        self._idle: LifoQueue[Broker] = LifoQueue()

    def close(self) -> None:
        with suppress(Empty):
            while True:
                self._idle.get_nowait().close()

    def submit(self, operation: str, request: Mapping[str, Any]) -> str:
        """Raises `LookupError` for an unknown operation, and `Rejected` for an id that cannot name a job."""
        worker, document = worker_of(operation), with_instance_id(request)
        instance_id = instance_id_of(document)
        if instance_id is None:
            raise Rejected(
                "instance_id",
                f"{shown(document['instance_id'])} cannot name a job. Use 1 to 128 of A-Z a-z 0-9 . _ : -, starting "
                "with a letter or digit, or leave it out.",
            )
        self._send(worker, operation, instance_id, to_json(document))
        return instance_id

    def state(self, instance_id: str) -> Document | None:
        """Of the latest submission."""
        if not INSTANCE_ID.fullmatch(instance_id):
            return None
        state = self._states.latest(instance_id) or self._state_from_result(instance_id)
        is_open = state and state["state"] in OPEN
        if state and is_open and time_us(state["submitted"]) <= self._states.cancelled_until_us(instance_id):
            return state | {"message": CANCELLING}
        return state

    def recent(self, limit: int = 50) -> list[Document]:
        """The latest submission first, and each id once."""
        found: dict[str, Document | None] = {}
        states = (
            found.setdefault(instance_id, self.state(instance_id))
            for instance_id in self._states.recent_ids()
            if instance_id not in found
        )
        return list(islice(filter(None, states), limit))

    def result(self, instance_id: str) -> Document | None:
        """The answer to the latest submission. None while that is queued or running."""
        state = self.state(instance_id)
        if state is None or state["state"] in OPEN:
            return None
        stored = (self._archive.solved if state["state"] in SOLVED else self._archive.unsolved)(instance_id)
        if stored and stored["status"] == state["state"]:
            return self._archive.signed(stored)
        if state["state"] in SOLVED:
            return None
        # The store refused it, or the answer to an earlier submission came later.
        return unsolved(state["state"], instance_id, state["operation"], [Note("", state["message"])])

    def request(self, instance_id: str) -> Document | None:
        """Of the latest submission. None too if it is not a JSON object, or if only the broker has it yet."""
        state = self.state(instance_id)
        body = self._body(state) if state else None
        try:
            request = decode(body) if body else None
            if request and str(key := request.get("input_key")).startswith(f"{instance_id}/"):
                return decode(self._store.get(str(key)) or b"") | {"instance_id": instance_id}
        except (Rejected, ValueError):
            return None
        return request

    def cancel(self, instance_id: str) -> Document | None:
        """The state stays `queued` or `running` until a worker answers.

        An id with no open submission may still wait in a queue, so it is marked too if any job waits.
        """
        state = self.state(instance_id)
        if not INSTANCE_ID.fullmatch(instance_id) or (state and state["state"] in SOLVED):
            return state
        if not (state and state["state"] in OPEN) and not any(self.waiting(each.worker) for each in self._topologies()):
            time.sleep(TAKING_SECONDS)
            state = self.state(instance_id)
            if not (state and state["state"] in OPEN):
                return state
        until_us = max(now_us(), time_us(state["submitted"]) if state else 0)
        self._states.mark_cancelled(instance_id, until_us, unseen=not (state and state["state"] in OPEN))
        with suppress(BrokerError):
            if state and self._is_lost(state):
                self._close(state, "cancelled")
        return self.state(instance_id)

    def is_marked(self, instance_id: str) -> bool:
        """Whether a cancel mark was set since the job's last answer."""
        if not INSTANCE_ID.fullmatch(instance_id):
            return False
        state = self.state(instance_id)
        return self._states.cancelled_until_us(instance_id) > (time_us(state["updated"]) if state else 0)

    def replay(self, instance_id: str) -> Document | None:
        """Send a dead letter again, or else the stored request. A job that is queued or running is left alone."""
        state = self.state(instance_id)
        if state and self._is_lost(state):
            state = self._close(state, "failed")
        if not INSTANCE_ID.fullmatch(instance_id) or (state and state["state"] in OPEN):
            return state
        with closing(Broker(self._settings)) as broker:
            for topology in self._topologies(state["worker"] if state else None):
                for letter in letters(broker, topology.dead):
                    if id_of(letter) == instance_id:
                        return self._revive(broker, topology, letter)
        if state is None:
            return None
        body = self._body(state)
        if body is None or state["worker"] is None:
            raise StoreError(f"The store lacks the request of {instance_id}, or its worker's name. Submit it again.")
        return self._send(state["worker"], state["operation"], instance_id, body)

    def replay_dead_letters(self, worker: str | None = None) -> int:
        """All of them, those with no id too. Returns how many."""
        count = 0
        with closing(Broker(self._settings)) as broker:
            for topology in self._topologies(worker):
                for letter in letters(broker, topology.dead):
                    self._revive(broker, topology, letter)
                    count += 1
        return count

    def queues(self) -> list[Document]:
        rows = []
        with self._broker() as broker:
            for worker in worker_names():
                topology = Topology(worker, self._settings)
                (waiting, consumers), (dead, _) = broker.depth(topology.queue), broker.depth(topology.dead)
                rows.append({"worker": worker, "waiting": waiting, "consumers": consumers, "dead": dead})
        return rows

    def waiting(self, worker: str) -> int:
        with self._broker() as broker:
            return broker.depth(Topology(worker, self._settings).queue)[0]

    def dead_letters(self, worker: str | None = None) -> list[Document]:
        """The oldest of each queue, which stay there: `{instance_id, operation, worker, bytes}`."""
        with closing(Broker(self._settings)) as broker:
            return [
                {
                    "instance_id": id_of(letter),
                    "operation": (operation := operation_of(letter)),
                    "worker": worker_of(operation) if operation and self._settings.exchange else topology.worker,
                    "bytes": len(letter.body),
                }
                for topology in self._topologies(worker)
                for letter in islice(letters(broker, topology.dead), MOST_DEAD_LETTERS)
            ]

    def _send(
        self, worker: str, operation: str | None, instance_id: str, body: bytes, reply_to: str | None = None
    ) -> Document:
        earlier = self._states.latest(instance_id)
        if earlier is None:  # no worker may have made the bucket yet
            self._store.check(create=not self._settings.passive)
        # Later than all that went before, even if another machine's clock is ahead.
        floor_us = max(time_us(earlier["submitted"]) if earlier else 0, self._states.cancelled_until_us(instance_id))
        state = new_state(instance_id, operation, worker, max(now_us(), floor_us + 1))
        topology = Topology(worker, self._settings)
        with self._broker() as broker:
            topology.declare(broker)
            self._store.put(_input_key(state), body)
            if len(body) > MAX_MESSAGE_BYTES:
                body = encode({"instance_id": instance_id, "input_key": _input_key(state)})
            try:
                self._states.index(state)
                self._states.write(state)
                _publish(broker, topology, operation, body, instance_id, reply_to, time_us(state["submitted"]))
            except (BrokerError, StoreError):
                with suppress(StoreError):
                    self._states.withdraw(state)
                raise
        return state

    def _revive(self, holder: Broker, topology: Topology, letter: Message) -> Document | None:
        instance_id, operation, state = id_of(letter), operation_of(letter), None
        if instance_id:
            worker = worker_of(operation) if operation and self._settings.exchange else topology.worker
            state = self._send(worker, operation, instance_id, letter.body, letter.reply_to)
        else:
            _publish(holder, topology, operation, letter.body, letter.correlation_id, letter.reply_to, None)
        holder.acknowledge(letter)
        holder.declare_queue(topology.dead, passive=True)  # its reply shows that the acknowledgement has arrived
        return state

    def _is_lost(self, state: Document) -> bool:
        """No worker has it and no queue does, as after the loss of a broker's data. Nobody will ever answer it."""
        is_silent = state["state"] in OPEN and now_us() - time_us(state["updated"]) > LOST_SECONDS * 10**6
        if not is_silent or self.waiting(state["worker"]):
            return False
        time.sleep(TAKING_SECONDS)
        return (self._states.latest(state["instance_id"]) or {}).get("updated") == state["updated"]

    def _close(self, state: Document, status: str) -> Document:
        message = "The job is in no queue and with no worker. The broker may have lost it."
        state = state | {"state": status, "stage": "done", "message": message, "updated": time_text(now_us())}
        self._states.write(state)
        return state

    def _body(self, state: Document) -> bytes | None:
        folder = state["instance_id"] + ("" if state["state"] in SOLVED else "/unsolved")
        if state["state"] in SOLVED:
            return self._store.get(f"{folder}/request.json")
        sent = self._store.get(_input_key(state))
        return sent if sent or state["state"] in OPEN else self._store.get(f"{folder}/request.json")

    def _state_from_result(self, instance_id: str) -> Document | None:
        """For a job whose state was never written."""
        stored = self._archive.solved(instance_id) or self._archive.unsolved(instance_id)
        if stored is None:
            return None
        operation = stored["operation"]
        worker = worker_of(operation) if operation in operation_names() else None
        seconds = max((entry.modified for entry in self._store.entries(instance_id)), default=time.time())
        ending = {"state": stored["status"], "stage": "done", "progress": 1, "message": f"Answered {stored['status']}"}
        return new_state(instance_id, operation, worker, round(seconds * 1e6)) | ending

    def _topologies(self, worker: str | None = None) -> list[Topology]:
        """Each queue once: with a set exchange, all workers have the same."""
        topologies = (Topology(name, self._settings) for name in ([worker] if worker else worker_names()))
        return list({topology.queue: topology for topology in topologies}.values())

    @contextmanager
    def _broker(self) -> Iterator[Broker]:
        """A connection for this thread alone, since an alarm blocks the one that publishes."""
        while True:
            try:
                broker = self._idle.get_nowait()
            except Empty:
                broker = Broker(self._settings)
                break
            if broker.is_open:
                break
            broker.close()
        try:
            yield broker
        except BaseException:
            broker.close()
            raise
        self._idle.put(broker)


def _input_key(state: Document) -> str:
    return state_key(state).replace("/states/", "/input/")


def _publish(
    broker: Broker,
    topology: Topology,
    operation: str | None,
    body: bytes,
    correlation_id: str | None,
    reply_to: str | None,
    submitted_us: int | None,
) -> None:
    if not broker.publish(topology.exchange, operation or "", body, correlation_id, reply_to, submitted_us):
        raise BrokerError(f"No queue is bound to the exchange {topology.exchange}. Start its worker.")
