"""One connection to RabbitMQ, with one channel. No other module imports pika.

pika's thread keeps the heartbeat, and its callbacks only fill queues. Use a `Broker` from one thread at a time.
"""

import logging
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any

import pika
from pika.exceptions import ChannelClosedByBroker

from commonwatt.runtime.settings import Settings
from commonwatt.runtime.tls import certificate_fault, verifying_context

CONFIRM_SECONDS = 30
POLL_SECONDS = 0.1
RECONNECT_SECONDS = 600
SUBMITTED_HEADER = "commonwatt-submitted-us"

# pika prints a traceback for each failed attempt. Every failure reaches the caller as a `BrokerError` instead.
logging.getLogger("pika").setLevel(logging.CRITICAL)


class BrokerError(ConnectionError):
    """The broker is out of reach or refused. Its text holds no password."""


class Refused(BrokerError):
    """A queue would not take a message. The connection is still good."""


class Forbidden(BrokerError):
    """The broker closed the channel over a message: its exchange is missing, or not ours to write to."""


@dataclass(frozen=True)
class Message:
    body: bytes
    exchange: str
    routing_key: str
    type: str | None
    correlation_id: str | None
    reply_to: str | None
    #: How often it was delivered before and never acknowledged.
    earlier_deliveries: int
    tag: int
    #: When it was sent, in microseconds since 1970, if its sender says so.
    submitted_us: int | None = None
    #: A time at which it was not yet in the queue, if the worker knows of one.
    sent_after_us: int = 0


class Broker:
    def __init__(self, settings: Settings) -> None:
        self._inbox: SimpleQueue[Message] = SimpleQueue()
        self._confirms: SimpleQueue[Any] = SimpleQueue()
        self._published = self._awaited = 0
        self._consumer: str | None = None
        self._cancelled = self._blocked = False
        self._address = settings.amqp_url.get_secret_value().rpartition("@")[2].partition("?")[0]
        with self._translated("cannot be used"):
            parameters = pika.URLParameters(settings.amqp_url.get_secret_value())
            parameters.blocked_connection_timeout = parameters.blocked_connection_timeout or CONFIRM_SECONDS
            if parameters.ssl_options and "ssl_options=" not in settings.amqp_url.get_secret_value():
                parameters.ssl_options = pika.SSLOptions(verifying_context(settings))
            self._connection = pika.Connection(parameters)
            try:
                self._connection.add_on_connection_blocked_callback(lambda *_: setattr(self, "_blocked", True))
                self._connection.add_on_connection_unblocked_callback(lambda *_: setattr(self, "_blocked", False))
                self._channel = self._connection.channel()
                self._channel.confirm_delivery(self._on_confirm)
                self._channel.add_on_return_callback(lambda _, method, *__: self._confirms.put(method))
                self._channel.add_on_cancel_callback(lambda _: setattr(self, "_cancelled", True))
            except BaseException:
                self.close()
                raise

    @property
    def is_open(self) -> bool:
        """pika does not announce a closed channel, so ask."""
        return self._channel.is_open and not self._cancelled

    @property
    def is_blocked(self) -> bool:
        """By an alarm, of which the broker tells only those who publish."""
        return self._blocked and self.is_open

    @property
    def was_blocked(self) -> bool:
        """Whether it is blocked, or was so when it closed."""
        return self._blocked

    def close(self) -> None:
        self._connection.abort(timeout=2)

    def declare_exchange(self, name: str, kind: str = "topic", *, passive: bool = False) -> None:
        with self._translated(f"refused the exchange {name}"):
            self._channel.exchange_declare(name, kind, passive=passive, durable=True)

    def declare_queue(self, name: str, arguments: dict[str, Any] | None = None, *, passive: bool = False) -> int:
        """Returns the number of its consumers."""
        with self._translated(f"refused the queue {name}"):
            reply = self._channel.queue_declare(name, passive=passive, durable=True, arguments=arguments)
        return reply.method.consumer_count or 0

    def has_queue(self, name: str) -> bool:
        with self._translated(f"refused the queue {name}"):
            channel = self._connection.channel()  # the broker says no by closing it
            try:
                channel.queue_declare(name, passive=True)
            except ChannelClosedByBroker:
                return False
            channel.close()
            return True

    def depth(self, name: str) -> tuple[int, int]:
        """A queue's waiting messages and its consumers. A queue that is not there has none."""
        with self._translated(f"refused the queue {name}"):
            channel = self._connection.channel()
            try:
                reply = channel.queue_declare(name, passive=True).method
            except ChannelClosedByBroker as error:
                if error.reply_code == pika.spec.NOT_FOUND:
                    return 0, 0
                raise
            channel.close()
            return reply.message_count or 0, reply.consumer_count or 0

    def take(self, queue: str) -> Message | None:
        """The first message that waits. Unless it is acknowledged, it goes back when the connection closes."""
        with self._translated(f"refused to deliver from {queue}"):
            method, properties, body = self._channel.basic_get(queue)
        return None if method is None else _message(method, properties, body or b"")

    def declare_private_queue(self, arguments: dict[str, Any]) -> str:
        """A queue that ends with this connection."""
        with self._translated("refused a private queue"):
            return str(self._channel.queue_declare("", exclusive=True, arguments=arguments).method.queue)

    def delete_queue(self, name: str) -> None:
        with self._translated(f"did not delete the queue {name}"):
            self._channel.queue_delete(name)

    def bind(self, queue: str, exchange: str, key: str) -> None:
        with self._translated(f"did not bind {queue} to {exchange}"):
            self._channel.queue_bind(queue, exchange, key)

    def unbind(self, queue: str, exchange: str, key: str) -> None:
        with self._translated(f"did not unbind {queue} from {exchange}"):
            self._channel.queue_unbind(queue, exchange, key)

    def announce(self, exchange: str, key: str, body: bytes, correlation_id: str | None) -> None:
        """Publish a message that may be lost."""
        self._send(exchange, key, body, mandatory=False, correlation_id=correlation_id)

    def publish(
        self,
        exchange: str,
        key: str,
        body: bytes,
        correlation_id: str | None,
        reply_to: str | None = None,
        submitted_us: int | None = None,
    ) -> bool:
        """Publish a persistent message and await its confirmation. Returns whether any queue took it."""
        self._confirms, self._awaited = SimpleQueue(), self._published + 1
        self._send(
            exchange,
            key,
            body,
            mandatory=True,
            correlation_id=correlation_id,
            reply_to=reply_to,
            delivery_mode=2,
            headers={SUBMITTED_HEADER: str(submitted_us)} if submitted_us else None,
        )
        routed, deadline = True, time.monotonic() + CONFIRM_SECONDS
        while self.is_open and time.monotonic() < deadline:
            try:
                method = self._confirms.get(timeout=POLL_SECONDS)
            except Empty:
                continue
            if isinstance(method, pika.spec.Basic.Ack):
                return routed
            if isinstance(method, pika.spec.Basic.Nack):
                raise Refused(f"The broker at {self._address} refused a message for {exchange or key}: is it full?")
            routed = False  # a return comes ahead of its acknowledgement
        kind = Forbidden if self._connection.is_open and not self._channel.is_open else BrokerError
        self.close()  # a late return must not be taken for that of the next message
        raise kind(f"The broker at {self._address} did not confirm a message for {exchange or key}.")

    def consume(self, queue: str, prefetch: int) -> None:
        with self._translated(f"refused to deliver from {queue}"):
            self._channel.basic_qos(prefetch_count=prefetch)
            self._consumer = self._channel.basic_consume(queue, self._on_message)

    def stop_consuming(self) -> None:
        with self._translated("did not stop delivering"):
            self._channel.basic_cancel(self._consumer)

    def receive(self) -> Message | None:
        """The next message, or None after a short wait."""
        if not self.is_open:
            raise BrokerError(f"The broker at {self._address} closed the channel or went away.")
        try:
            return self._inbox.get(timeout=POLL_SECONDS)
        except Empty:
            return None

    def acknowledge(self, message: Message) -> None:
        with self._translated("went away"):
            self._channel.basic_ack(message.tag)

    def dead_letter(self, message: Message) -> None:
        with self._translated("went away"):
            self._channel.basic_reject(message.tag, requeue=False)

    def _send(self, exchange: str, key: str, body: bytes, *, mandatory: bool, **fields: Any) -> None:
        with self._translated(f"did not take a message for {exchange or key}"):
            properties = pika.BasicProperties(content_type="application/json", **fields)
            self._channel.basic_publish(exchange, key, body, properties, mandatory)
        self._published += 1

    def _on_confirm(self, frame: Any) -> None:
        if frame.method.delivery_tag == self._awaited:  # it is the latest, so no later tag can confirm it
            self._confirms.put(frame.method)

    def _on_message(self, _: object, method: Any, properties: Any, body: bytes) -> None:
        self._inbox.put(_message(method, properties, body))

    @contextmanager
    def _translated(self, what: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # pika raises its own, those of sockets and TLS, and plain ones
            raise BrokerError(f"The broker at {self._address} {what}: {_reason(error)}.") from None


def reconnected(connect: Callable[[], Broker], deadline: float) -> Broker:
    """Try until the deadline, on the monotonic clock, and for `RECONNECT_SECONDS` at most."""
    deadline = min(deadline, time.monotonic() + RECONNECT_SECONDS)
    while time.monotonic() < deadline:
        with suppress(BrokerError):
            return connect()
        time.sleep(0.5)
    return connect()


def _message(method: Any, properties: Any, body: bytes) -> Message:
    headers = properties.headers or {}
    # A sender can set the count too, so it is believed only of a message that has come back.
    count = headers.get("x-delivery-count") if method.redelivered else 0
    submitted = str(headers.get(SUBMITTED_HEADER))
    return Message(
        body=body,
        exchange=_text(method.exchange) or "",
        routing_key=_text(method.routing_key) or "",
        type=_text(properties.type),
        correlation_id=_text(properties.correlation_id),
        reply_to=_text(properties.reply_to),
        earlier_deliveries=count if isinstance(count, int) else 1,
        tag=method.delivery_tag,
        submitted_us=int(submitted) if re.fullmatch("[1-8][0-9]{15}", submitted) else None,
    )


def _text(value: object) -> str | None:
    """pika hands over bytes where a property is not UTF-8."""
    return value if isinstance(value, str) and value else None


def _reason(error: Exception) -> str:
    if fault := certificate_fault(error):
        return fault
    text = str(getattr(error, "reply_text", None) or str(error) or repr(error))
    if "ACCESS_REFUSED - Login" in text:
        return "it refused the user name or the password"
    return "nothing listens there" if "ConnectionRefusedError" in text else text
