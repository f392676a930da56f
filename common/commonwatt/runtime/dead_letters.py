"""Look through a dead-letter queue. What is not acknowledged goes back when the connection closes."""

from collections.abc import Iterator

from commonwatt.contracts.documents import decode, instance_id_of
from commonwatt.errors import Rejected
from commonwatt.operation import operation_names
from commonwatt.runtime.broker import Broker, Message


def letters(broker: Broker, queue: str) -> Iterator[Message]:
    """Those that are there now, the oldest first. One that is replayed and dies again is not met twice."""
    count, _ = broker.depth(queue)
    for _ in range(count):
        if (letter := broker.take(queue)) is None:
            return
        yield letter


def id_of(letter: Message) -> str | None:
    try:
        return instance_id_of(decode(letter.body))
    except Rejected:
        return None


def operation_of(letter: Message) -> str | None:
    return next((name for name in (letter.routing_key, letter.type) if name in operation_names()), None)
