"""Submit jobs to the workers, await their results and follow their logs."""

import math
import time
import uuid
from collections.abc import Callable, Generator, Mapping
from contextlib import closing, suppress
from typing import Any, Self
from urllib.parse import unquote, urlsplit

import urllib3
from pydantic_core import from_json, to_json

from commonwatt.context import Event
from commonwatt.contracts.documents import INSTANCE_ID, Document, instance_id_of
from commonwatt.errors import shown
from commonwatt.job import with_instance_id
from commonwatt.operation import worker_of
from commonwatt.runtime.archive import DIGEST, Archive
from commonwatt.runtime.broker import RECONNECT_SECONDS, Broker, BrokerError, Message, reconnected
from commonwatt.runtime.following import follow
from commonwatt.runtime.limits import FETCH_SECONDS, MAX_MESSAGE_BYTES
from commonwatt.runtime.logs import binding_keys, log_line, read_log_line
from commonwatt.runtime.settings import Settings, load_settings
from commonwatt.runtime.states import now_us
from commonwatt.runtime.store import KEY, StoreError, open_store
from commonwatt.runtime.tls import ca_file
from commonwatt.runtime.topology import Topology

OnLog = Callable[[dict[str, Any]], None]

#: Not exclusive, so that an answer survives a lost connection and a restart of the broker.
_REPLY_QUEUE = {
    "x-queue-type": "classic",
    "x-expires": RECONNECT_SECONDS * 1000,
    "x-consumer-timeout": 7 * 24 * 3600 * 1000,  # answers wait unacknowledged until `result` is called
}


class Client:
    """Talks to the workers through the broker. Use it from one thread, and close it.

    Keyword arguments are settings, named like their variables without `COMMONWATT_`, and take their place.
    A broker or a store that cannot be used raises an `OSError`. A faulty request gives a result, as `rejected`.
    """

    def __init__(self, **settings: Any) -> None:
        for name in settings.keys() - Settings.model_fields.keys():
            raise TypeError(f"{name!r} is not a setting. Use one of: {', '.join(Settings.model_fields)}.")
        self._settings = load_settings(**settings)
        self._replies = f"commonwatt.reply.{uuid.uuid4()}"
        self._broker: Broker | None = None
        self._declared: set[str] = set()
        #: The jobs whose results have not been collected, each with its answer once that has come.
        self._answers: dict[str, bytes | None] = {}
        self._listeners: dict[str, OnLog] = {}

    def solve(
        self,
        operation: str,
        request: Mapping[str, Any],
        *,
        timeout_seconds: float | None = None,
        on_log: OnLog | None = None,
    ) -> dict[str, Any]:
        """Submit a job and await its result."""
        return self.result(self.submit(operation, request, on_log=on_log), timeout_seconds=timeout_seconds)

    def submit(self, operation: str, request: Mapping[str, Any], *, on_log: OnLog | None = None) -> str:
        """Returns the job's id once the broker has it safe. `on_log` gets the job's log lines while `result` waits."""
        topology = Topology(worker_of(operation), self._settings)
        document = with_instance_id(request)
        # The worker answers a job whose id is unfit under the sender's correlation id.
        instance_id = instance_id_of(document) or str(uuid.uuid4())
        body = to_json(document, fallback=_plain)
        if len(body) > MAX_MESSAGE_BYTES:
            body = to_json({"instance_id": instance_id, "input_key": self._archive().keep_input(instance_id, body)})

        broker = self._connected()
        if topology.worker not in self._declared:
            if not topology.declare(broker) and on_log:
                waiting = Event("warning", "queue", 0, f"No {topology.worker} worker is running. The job will wait")
                on_log(log_line(topology.worker, instance_id, operation, waiting))
            self._declared.add(topology.worker)
        if on_log:
            broker.bind(self._replies, self._settings.logs_exchange, *binding_keys(instance_id=instance_id))
            self._listeners[instance_id] = on_log
        if not broker.publish(topology.exchange, operation, body, instance_id, self._replies, now_us()):
            self._declared.clear()
            raise BrokerError(f"No queue is bound to the exchange {topology.exchange}. Start its worker.")
        self._answers[instance_id] = None
        return instance_id

    def result(self, instance_id: str, *, timeout_seconds: float | None = None) -> dict[str, Any]:
        """Await the whole result. That of a job from another client, or collected before, comes from the store."""
        if not INSTANCE_ID.fullmatch(instance_id):
            raise ValueError(f"{shown(instance_id)} is not a job's id. Give what `submit` returned.")
        deadline = time.monotonic() + (math.inf if timeout_seconds is None else timeout_seconds)
        while True:
            if result := self._answered(instance_id, deadline) or self._stored(instance_id, deadline):
                self._forget(instance_id)
                return result
            if time.monotonic() >= deadline:
                raise TimeoutError(f"The job {instance_id} has no result after {timeout_seconds:g} s. It goes on.")

    def artifacts(self, result: Mapping[str, Any]) -> dict[str, bytes]:
        """The content of each of a result's artifacts, by name: from the store, or else by its presigned URL."""
        store, found = open_store(self._settings), {}
        for name, url in result["artifacts"].items():
            key = "/".join(unquote(urlsplit(url).path).split("/")[-4:])
            body = store.get(key) if KEY.fullmatch(key) else None
            if body is None and url.startswith("http"):
                body = _download(url, self._settings)
            if body is None:
                raise StoreError(f"The artifact {shown(name)} is out of reach. Give this client the worker's store.")
            found[name] = body
        return found

    def logs(
        self, *, worker: str | None = None, level: str = "info", instance_id: str | None = None
    ) -> Generator[dict[str, Any], None, None]:
        """The log lines from this call on, at that level or above, for as long as they are asked for."""
        return follow(self._settings, binding_keys(worker, level, instance_id))

    def close(self) -> None:
        """Jobs that were submitted go on, and their results go to the store."""
        if self._broker:
            with closing(self._broker), suppress(BrokerError):
                self._broker.delete_queue(self._replies)
        self._broker, self._answers, self._listeners = None, {}, {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _archive(self) -> Archive:
        return Archive(open_store(self._settings))

    def _connected(self) -> Broker:
        if self._broker and self._broker.is_open:
            return self._broker
        if self._broker:
            self._broker.close()
        self._broker, self._declared = Broker(self._settings), set()
        try:
            if self._answers and not self._broker.has_queue(self._replies):  # it expired: only the store is left
                self._answers = {job: body for job, body in self._answers.items() if body}
            self._broker.declare_queue(self._replies, _REPLY_QUEUE)
            self._broker.consume(self._replies, prefetch=100)
        except BrokerError:
            self._broker.close()
            raise
        return self._broker

    def _answered(self, instance_id: str, deadline: float) -> Document | None:
        """Take in what has come, until that job's answer or a lull."""
        if instance_id not in self._answers:
            return None
        with suppress(BrokerError):
            while self._answers[instance_id] is None and self._broker and (message := self._broker.receive()):
                self._file(message)
                self._broker.acknowledge(message)
                if time.monotonic() >= deadline and message.exchange:  # a stream of log lines need never end
                    break
        if body := self._answers[instance_id]:
            return self._whole(from_json(body))
        reconnected(self._connected, deadline)
        return None

    def _stored(self, instance_id: str, deadline: float) -> Document | None:
        if instance_id in self._answers:
            return None
        result = self._archive().result(instance_id)
        if result is None:
            time.sleep(max(0, min(0.5, deadline - time.monotonic())))
        return result

    def _file(self, message: Message) -> None:
        job = message.correlation_id or ""
        if message.exchange:
            if job in self._listeners and (line := read_log_line(message.body)):
                self._listeners[job](line)
        elif job in self._answers:
            self._answers[job] = message.body

    def _forget(self, instance_id: str) -> None:
        self._answers.pop(instance_id, None)
        if self._listeners.pop(instance_id, None) and self._broker:
            with suppress(BrokerError):
                self._broker.unbind(self._replies, self._settings.logs_exchange, *binding_keys(instance_id=instance_id))

    def _whole(self, answer: Document) -> Document:
        """The result that a large one's envelope points to."""
        if "result_key" not in answer:
            return answer
        body = open_store(self._settings).get(answer["result_key"]) or _download(
            answer.get("result_url"), self._settings
        )
        if body is None:
            raise StoreError(
                f"The result is too large for a message, and lies in the worker's store as {answer['result_key']}. "
                "Give this client the same store."
            )
        stored = from_json(body)
        return {name: value for name, value in stored.items() if name != DIGEST} | {"artifacts": answer["artifacts"]}


def _download(url: str | None, settings: Settings) -> bytes | None:
    with suppress(urllib3.exceptions.HTTPError), urllib3.PoolManager(ca_certs=ca_file(settings)) as pool:
        if url and (response := pool.request("GET", url, redirect=False, timeout=FETCH_SECONDS)).status == 200:
            return response.data
    return None


def _plain(value: Any) -> Any:
    """NumPy's arrays and numbers, which `commonwatt.solve` takes as well."""
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"A request cannot hold a {type(value).__name__}. Give plain JSON data.")
