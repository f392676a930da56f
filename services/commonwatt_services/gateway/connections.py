"""Drop connections that get nowhere. uvicorn itself waits for ever on a caller who neither asks nor reads."""

import asyncio

from uvicorn.protocols.http.h11_impl import H11Protocol


class WatchedConnection(H11Protocol):
    """A connection that has stood still from one look to the next is cut."""

    look_seconds: float = 30

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._drains = 0
        self._seen: object = None
        self._look()

    def connection_lost(self, exc: Exception | None) -> None:
        self._next_look.cancel()
        super().connection_lost(exc)

    def resume_writing(self) -> None:
        self._drains += 1
        super().resume_writing()

    def _look(self) -> None:
        unsent_bytes = self.transport.get_write_buffer_size()
        is_our_turn = self.cycle is not None and not self.cycle.response_complete and not unsent_bytes
        now = None if is_our_turn else (self.cycle, unsent_bytes, self._drains)
        if now is not None and now == self._seen:
            self.transport.abort()  # `close` would wait until all is sent
        self._seen = now
        self._next_look = self.loop.call_later(self.look_seconds, self._look)
