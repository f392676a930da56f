"""One subscription to the log stream, shared by all who listen. A listener costs no thread and no AMQP connection."""

import asyncio
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from commonwatt.contracts.documents import Document
from commonwatt.runtime.broker import BrokerError
from commonwatt.runtime.following import follow
from commonwatt.runtime.logs import binding_keys
from commonwatt.runtime.settings import Settings

#: A slow listener loses the oldest lines.
MAX_UNREAD_LINES = 1000
#: A worker logs `done` just before it writes the job's state. So the store is asked again after this long.
AFTER_DONE_SECONDS = 0.01

Filter = Callable[[Document], bool]


class Listener:
    def __init__(self, wants: Filter) -> None:
        self.wants = wants
        self._unread: deque[Document] = deque(maxlen=MAX_UNREAD_LINES)
        self.woken = asyncio.Event()

    def hear(self, line: Document) -> None:
        self._unread.append(line)
        self.woken.set()

    async def lines(self, patience_seconds: float) -> list[Document]:
        """What has come, as soon as anything has."""
        with suppress(TimeoutError):
            async with asyncio.timeout(patience_seconds):
                await self.woken.wait()
        self.woken.clear()
        lines = list(self._unread)
        self._unread.clear()
        return lines


class Hub:
    """Use it from the event loop."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._listeners: set[Listener] = set()
        self.has_subscribed = self.stopping = False

    def __len__(self) -> int:
        return len(self._listeners)

    def start(self) -> None:
        threading.Thread(target=self._relay, args=(asyncio.get_running_loop(),), daemon=True).start()

    def stop(self) -> None:
        self.stopping = True
        for listener in self._listeners:
            listener.woken.set()

    @contextmanager
    def listening(self, wants: Filter) -> Iterator[Listener]:
        listener = Listener(wants)
        self._listeners.add(listener)
        try:
            yield listener
        finally:
            self._listeners.remove(listener)

    def _relay(self, loop: asyncio.AbstractEventLoop) -> None:
        while not self.stopping:
            try:
                lines = follow(self._settings, binding_keys())
                self.has_subscribed = True
                for line in lines:
                    if self.stopping:
                        return
                    if self._listeners:
                        loop.call_soon_threadsafe(self._hand_out, line)
            except BrokerError:
                self.has_subscribed = False
                time.sleep(0.5)

    def _hand_out(self, line: Document) -> None:
        for listener in self._listeners:
            if listener.wants(line):
                listener.hear(line)
