"""Follow the log stream, across lost connections."""

import math
from collections.abc import Generator

from commonwatt.contracts.documents import Document
from commonwatt.runtime.broker import Broker, BrokerError, reconnected
from commonwatt.runtime.logs import read_log_line
from commonwatt.runtime.settings import Settings


def follow(settings: Settings, keys: list[str]) -> Generator[Document, None, None]:
    """Subscribes now, and not at the first `next`, so that no line from here on is missed."""
    lines = _lines(settings, keys)
    next(lines)
    return lines


def _lines(settings: Settings, keys: list[str]) -> Generator[Document, None, None]:
    broker = _subscribed(settings, keys)
    try:
        yield {}
        while True:
            try:
                if message := broker.receive():
                    broker.acknowledge(message)
                    if line := read_log_line(message.body):
                        yield line
            except BrokerError:
                broker.close()
                broker = reconnected(lambda: _subscribed(settings, keys), math.inf)
    finally:
        broker.close()


def _subscribed(settings: Settings, keys: list[str]) -> Broker:
    broker = Broker(settings)
    try:
        broker.declare_exchange(settings.logs_exchange, passive=settings.passive)
        queue = broker.declare_private_queue({"x-max-length": 10_000})  # a slow reader loses the oldest lines
        for key in keys:
            broker.bind(queue, settings.logs_exchange, key)
        broker.consume(queue, prefetch=100)
    except BrokerError:
        broker.close()
        raise
    return broker
