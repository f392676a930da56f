"""A worker's results and log lines. They have their own connection, since a broker's alarm blocks all that publish."""

import logging
from contextlib import suppress

from commonwatt.contracts.documents import Document, encode
from commonwatt.runtime.archive import Answer
from commonwatt.runtime.broker import Broker, BrokerError, Forbidden, Message, Refused
from commonwatt.runtime.logs import printable, routing_key
from commonwatt.runtime.topology import Topology

logger = logging.getLogger(__name__)

UNKNOWN_OPERATION = "unknown"


class Outbox:
    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        self._broker: Broker | None = None

    @property
    def is_blocked(self) -> bool:
        return self._broker is not None and self._broker.is_blocked

    def connect(self) -> Broker:
        if self._broker is None or not self._broker.is_open:
            self.close()
            self._broker = Broker(self._topology.settings)
            self._topology.declare(self._broker)
        return self._broker

    def close(self) -> None:
        if self._broker:
            self._broker.close()

    def log(self, line: Document) -> None:
        """A line that cannot be published is dropped: no job waits or fails for its log."""
        level = logging.getLevelNamesMapping()[line["level"].upper()]
        logger.log(level, "%s %s: %s", line["instance_id"] or "-", line["stage"], printable(line["message"]))
        if self._broker and self._broker.is_open:
            with suppress(BrokerError):
                exchange = self._topology.settings.logs_exchange
                self._broker.announce(exchange, routing_key(line), encode(line), line["instance_id"])

    def answer(self, job: Message, answer: Answer) -> None:
        """Returns once the broker has confirmed. Raises `BrokerError`."""
        output = self._topology.output

        def reached(exchange: str, key: str, *harmless: type[BrokerError]) -> bool:
            """One listener's full queue, or one sender's `reply_to`, must not hold up everybody's jobs."""
            try:
                return self.connect().publish(exchange, key, answer.body, answer.instance_id or job.correlation_id)
            except harmless as error:
                logger.warning("%s", printable(str(error)))
                return False

        heard = reached(output, f"{answer.operation or UNKNOWN_OPERATION}.{answer.status}", Refused)
        if job.reply_to:
            heard |= reached("", job.reply_to, Refused, Forbidden)
        if not heard:
            reached("", output, Refused, Forbidden)
