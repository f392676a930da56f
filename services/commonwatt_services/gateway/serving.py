"""The listening socket and the server on it."""

import logging
import socket
from contextlib import closing, suppress

import uvicorn

from commonwatt.runtime import SettingsError
from commonwatt.runtime.settings import Settings
from commonwatt_services.gateway.app import gateway_app
from commonwatt_services.gateway.backend import Backend
from commonwatt_services.gateway.connections import WatchedConnection
from commonwatt_services.gateway.guard import is_loopback

STOP_SECONDS = 10

logger = logging.getLogger("commonwatt.gateway")


class _Server(uvicorn.Server):
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        config = uvicorn.Config(
            gateway_app(backend),
            http=WatchedConnection,
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            timeout_graceful_shutdown=STOP_SECONDS,
        )
        super().__init__(config)

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        self._backend.hub.start()
        await super().startup(sockets)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._backend.hub.stop()  # else each open stream would hold up the stop
        await super().shutdown(sockets)


def serve(settings: Settings) -> None:
    with _listener(settings) as listener, closing(Backend(settings)) as backend, suppress(KeyboardInterrupt):
        host, port = listener.getsockname()[:2]
        logger.info("The gateway and its console are at http://%s:%d/", f"[{host}]" if ":" in host else host, port)
        _Server(backend).run([listener])


def _listener(settings: Settings) -> socket.socket:
    host, port = settings.gateway_host, settings.gateway_port
    if settings.gateway_token is None and not is_loopback(host):
        raise SettingsError(
            f"The gateway does not listen on {host} without a token. Set COMMONWATT_GATEWAY_TOKEN to a long random "
            "text, or listen on 127.0.0.1."
        )
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise SettingsError(
            f"The gateway cannot listen on {host}:{port}: {error.strerror}. "
            "Set COMMONWATT_GATEWAY_PORT to another port, or to 0 for any."
        ) from None
