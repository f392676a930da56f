"""The servers, workers and jobs that the rows of the production benchmark share."""

import dataclasses
import math
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import psutil

from benchmarks.measuring import MeasurementFailed
from benchmarks.workload import Document, community_day
from commonwatt.contracts.documents import decode
from commonwatt.local import servers
from commonwatt.local.programs import RABBITMQ, SEAWEEDFS, programs_of
from commonwatt.runtime.broker import Broker, BrokerError, Message, reconnected
from commonwatt.runtime.settings import Settings

WORKER, OPERATION = "centralized-dispatch", "community-dispatch"
#: With no answer for this long, the jobs that are still open count as lost.
SILENCE_SECONDS = 120


@dataclass(frozen=True)
class Row:
    work: str
    measured: str
    target: str
    is_met: bool


@dataclass(frozen=True)
class Site:
    broker: servers.RabbitMQ
    store: servers.Server
    folder: Path
    given: dict[str, str]

    @property
    def settings(self) -> Settings:
        return Settings(**self.given)

    def for_row(self, name: str) -> "Site":
        """With an exchange and queues of its own."""
        return dataclasses.replace(self, given=self.given | {"exchange": name})

    @contextmanager
    def workers(self, count: int) -> Iterator[list[servers.Server]]:
        with ExitStack() as stack:
            logs = [self.folder / f"worker-{number}.log" for number in range(count)]
            team = [stack.enter_context(servers.worker(WORKER, self.given, log)) for log in logs]
            for member in team:
                servers.await_worker(member)
            yield team


@contextmanager
def private_site() -> Iterator[Site]:
    servers.forget_other_servers()
    with (
        tempfile.TemporaryDirectory(prefix="commonwatt-") as name,
        servers.rabbitmq(programs_of(RABBITMQ)) as broker,
        servers.seaweedfs(programs_of(SEAWEEDFS), Path(name, "s3")) as store,
    ):
        yield Site(broker, store, Path(name), broker.settings | store.settings | {"log_dir": f"{name}/logs"})


class Answers:
    """Every result that the workers publish, repeats included, through a queue that outlasts the broker."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._broker = self._connect()

    def next(self, patience_seconds: float = SILENCE_SECONDS) -> Message | None:
        deadline = time.monotonic() + patience_seconds
        while time.monotonic() < deadline:
            try:
                if message := self._broker.receive():
                    self._broker.acknowledge(message)
                    return message
            except BrokerError:
                self._broker.close()
                self._broker = reconnected(self._connect, math.inf)
        return None

    def close(self) -> None:
        self._broker.close()

    def _connect(self) -> Broker:
        broker, queue = Broker(self._settings), f"{self._settings.exchange}.heard"
        broker.declare_queue(queue, {"x-queue-type": "quorum"})
        broker.bind(queue, f"{self._settings.exchange}.output", "#")
        broker.consume(queue, prefetch=10)
        return broker


@contextmanager
def listening(site: Site) -> Iterator[Answers]:
    with closing(Answers(site.settings)) as answers:
        yield answers


def cpu_seconds(*pids: int) -> float:
    """Of these processes and all below them, those that have ended too."""
    roots = [psutil.Process(pid) for pid in pids]
    return sum(sum(each.cpu_times()[:4]) for root in roots for each in (root, *root.children(recursive=True)))


def day(homes: int, seed: int) -> Document:
    """With a new id, so that no stored result answers it."""
    return community_day(homes, seed=seed) | {"instance_id": str(uuid.uuid4())}


def solved(answer: Message | None) -> Document:
    if answer is None:
        raise MeasurementFailed(f"No answer came for {SILENCE_SECONDS} s.")
    result = decode(answer.body)
    if result["status"] != "ok":
        raise MeasurementFailed(f"A job was answered {result['status']}: {result['errors']}")
    return result
