"""Who may call: the token, and the checks that keep out pages on other sites."""

import hashlib
import hmac
import ipaddress
import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from commonwatt.errors import shown
from commonwatt.runtime.settings import Settings
from commonwatt_services.gateway.problems import Problem

#: These show nothing of any job.
OPEN_PATH = re.compile(r"/|/console/[^/]+|/health/(live|ready)|/metrics")

_HOST = re.compile(r"(?:\[(?P<ipv6>[^\]]+)\]|(?P<name>[^:\[\]]+))(?::\d*)?")
_ON_EVERY_ANSWER = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; sandbox",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "SAMEORIGIN",
}


def is_loopback(host: str) -> bool:
    """No name is looked up: whoever owns a name decides where it points."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Guard:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        token = settings.gateway_token
        self._token_digest = None if token is None else _digest(token.get_secret_value().encode())

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _ON_EVERY_ANSWER.items():
                    headers.setdefault(name, value)
            await send(message)

        problem = self._objection(scope["path"], Headers(scope=scope))
        if scope["method"] == "HEAD" and OPEN_PATH.fullmatch(scope["path"]):  # as monitors ask. uvicorn drops the body
            scope = {**scope, "method": "GET"}
        return await (problem.response if problem else self._app)(scope, receive, send_with_headers)

    def _objection(self, path: str, headers: Headers) -> Problem | None:
        host = headers.get("host", "")
        if self._token_digest is None and not _names_loopback(host):
            message = f"Without a token the gateway answers only to localhost or a loopback address, not {shown(host)}."
            return Problem(403, f"{message} Call it by one, or set COMMONWATT_GATEWAY_TOKEN.")
        if OPEN_PATH.fullmatch(path):
            return None
        if _is_from_another_site(headers):
            return Problem(403, "A page on another site may not call the gateway. Call it from a server.")
        if self._token_digest and not hmac.compare_digest(self._token_digest, _digest(_bearer(headers))):
            message = "The token is missing or wrong. Send the header `Authorization: Bearer TOKEN`."
            return Problem(401, message, headers={"WWW-Authenticate": "Bearer"})
        return None


def _names_loopback(host: str) -> bool:
    parts = _HOST.fullmatch(host)
    return parts is not None and is_loopback(parts["ipv6"] or parts["name"])


def _is_from_another_site(headers: Headers) -> bool:
    """A browser's own verdict comes first, as it holds behind a proxy that rewrites `Host`. No page can set it."""
    site, origin = headers.get("sec-fetch-site"), headers.get("origin")
    if site not in (None, "none"):
        return site != "same-origin"
    return origin is not None and origin.lower().partition("://")[2] != headers.get("host", "").lower()


def _bearer(headers: Headers) -> bytes:
    scheme, _, token = headers.get("authorization", "").partition(" ")
    return token.strip(" ").encode("latin-1") if scheme.lower() == "bearer" else b""


def _digest(token: bytes) -> bytes:
    """Digests have one length, so comparing them does not give away the token's."""
    return hashlib.sha256(token).digest()
