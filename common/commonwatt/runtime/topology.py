"""The exchanges and queues of one worker."""

from dataclasses import dataclass

from commonwatt.runtime.broker import Broker
from commonwatt.runtime.limits import longest_job_seconds
from commonwatt.runtime.settings import Settings

# Looking at a message counts as a delivery, and by default the 21st look deletes it.
_KEEPING = {"x-queue-type": "quorum", "x-delivery-limit": 1_000_000}
_BOUNDED = {"x-max-length": 10_000, "x-max-length-bytes": 256 * 2**20, "x-overflow": "drop-head"}


@dataclass(frozen=True)
class Topology:
    worker: str
    settings: Settings

    @property
    def exchange(self) -> str:
        return self.settings.exchange or self.worker

    @property
    def queue(self) -> str:
        return self.settings.queue or self.exchange

    @property
    def output(self) -> str:
        """The exchange of results, and the queue of those that nobody was listening for."""
        return f"{self.exchange}.output"

    @property
    def dead(self) -> str:
        """The exchange and the queue of dead letters."""
        return f"{self.queue}.dead"

    def declare(self, broker: Broker) -> int:
        """In passive mode it only checks. Returns the number of workers that are listening."""
        for exchange in (self.exchange, self.output, self.settings.logs_exchange):
            broker.declare_exchange(exchange, passive=self.settings.passive)
        if self.settings.passive:
            return broker.declare_queue(self.queue, passive=True)

        broker.declare_queue(self.output, _KEEPING | _BOUNDED)
        broker.declare_exchange(self.dead, "fanout")
        broker.declare_queue(self.dead, _KEEPING)
        broker.bind(self.dead, self.dead, "")
        arguments = {
            "x-queue-type": "quorum",
            "x-delivery-limit": 20,  # a last resort: a worker gives up on a job, and answers it, long before
            "x-dead-letter-exchange": self.dead,
            "x-dead-letter-strategy": "at-least-once",
            "x-overflow": "reject-publish",
            # With room for a second attempt and a wait for the store. A queue keeps the value that it was made with.
            "x-consumer-timeout": round(3 * 1000 * longest_job_seconds(self.settings)),
        }
        workers = broker.declare_queue(self.queue, arguments)
        broker.bind(self.queue, self.exchange, "#")
        return workers
