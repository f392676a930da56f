"""Read what a job names: from the store and the allow-list only, with no redirects, within one budget."""

import time
from urllib.parse import unquote

import urllib3
from urllib3.exceptions import HTTPError, LocationParseError
from urllib3.util import Url, parse_url

from commonwatt.contracts.documents import MAX_REQUEST_BYTES
from commonwatt.errors import Rejected, shown
from commonwatt.runtime.archive import Archive
from commonwatt.runtime.limits import FETCH_SECONDS
from commonwatt.runtime.settings import Settings
from commonwatt.runtime.store import KEY, StoreError, open_store
from commonwatt.runtime.tls import ca_file, certificate_fault


class _ServerFault(OSError):
    """An answer from 500 up."""


class Fetcher:
    """Serves one request. No message quotes a URL's query, which holds its signature."""

    def __init__(self, settings: Settings, max_bytes: int = MAX_REQUEST_BYTES, seconds: float = FETCH_SECONDS) -> None:
        self._settings = settings
        self._max_bytes = self._bytes_left = max_bytes
        self._seconds, self._deadline = seconds, time.monotonic() + seconds
        self._pool = urllib3.PoolManager(retries=False, ca_certs=ca_file(settings))

    def key(self, key: object, instance_id: str) -> bytes:
        if not (isinstance(key, str) and KEY.fullmatch(key) and key.startswith(f"{instance_id}/")):
            raise Rejected(
                "input_key", f"{shown(key)} is not a key of this job. Use one like {instance_id}/input.json."
            )
        if (body := self._stored(key, "input_key")) is None:
            raise Rejected("input_key", f"The store has no {key}. Give the sender and the worker the same store.")
        return body

    def artifact(self, instance_id: str, name: str, path: str) -> bytes:
        result = Archive(open_store(self._settings)).solved(instance_id)
        if result is None:
            raise Rejected(
                f"{path}.instance_id",
                f"The store has no solved job {shown(instance_id, 200)}. Submit that job and await its result, and "
                "use the same store. What `commonwatt solve` made is not stored: give its file as {file}.",
            )
        if name not in (keys := result["artifacts"]):
            remedy = f"Use one of: {', '.join(keys)}" if keys else "It made none: check the id"
            raise Rejected(f"{path}.name", f"The job {instance_id} has no artifact {shown(name, 200)}. {remedy}.")
        if (body := self._stored(keys[name], path)) is None:
            raise Rejected(f"{path}.name", f"{name} is no longer in the store. Run its job again, under a new id.")
        return body

    def url(self, text: object, path: str) -> bytes:
        """Raises `StoreError` if the URL is the store's and that is down, since the request is not at fault."""
        url = _parsed(text, path)
        name = shown(url._replace(query=None, fragment=None).url, 200)
        in_store = self._in_store(url)
        if not (in_store or any(_lies_under(url, prefix) for prefix in self._settings.allowed_urls)):
            raise Rejected(
                path,
                f"{name} is neither in the store nor allowed. Use the store, or add it to COMMONWATT_ALLOWED_URLS.",
            )
        try:
            return self._download(in_store or url, url.netloc or "", name, path)
        except (HTTPError, OSError) as error:
            what = str(error) if isinstance(error, _ServerFault) else type(error).__name__
            fault = certificate_fault(error) or f"its server failed ({what}). Check that server"
            if in_store:
                raise StoreError(f"{name} cannot be fetched: {fault}.") from None
            self._spend(0, path)
            raise Rejected(path, f"{name} cannot be fetched: {fault}.") from None

    def _stored(self, key: str, path: str) -> bytes | None:
        store = open_store(self._settings)
        if (announced := store.size(key)) > self._bytes_left:
            self._spend(announced, path)
        if (body := store.get(key, self._bytes_left + 1)) is not None:
            self._spend(len(body), path)
        return body

    def _in_store(self, url: Url) -> Url | None:
        """Where to connect, if it is. The store's public address may be out of a worker's reach, so it uses its own."""
        settings = self._settings
        if settings.s3_bucket:
            endpoint = (
                settings.s3_endpoint_url or open_store(settings).url("a/b").partition(f"/{settings.s3_bucket}/")[0]
            )
            for address in filter(None, (endpoint, settings.s3_public_url)):
                if _lies_under(url, f"{address}/{settings.s3_bucket}"):
                    own = parse_url(settings.s3_endpoint_url or address)
                    return url._replace(scheme=own.scheme, host=own.host, port=own.port)
        return None

    def _download(self, target: Url, host: str, name: str, path: str) -> bytes:
        self._spend(0, path)
        timeout = urllib3.Timeout(total=max(self._deadline - time.monotonic(), 0.01))
        with self._pool.request(
            "GET", target.url, headers={"Host": host}, redirect=False, timeout=timeout, preload_content=False
        ) as response:
            if response.status >= 500:
                raise _ServerFault(f"it answered {response.status}")
            if response.status != 200:
                remedy = "Redirects are not followed: give the final URL" if 300 <= response.status < 400 else None
                raise Rejected(
                    path, f"{name} answered {response.status}. {remedy or 'Check that it exists and has not expired'}."
                )
            if (announced := response.length_remaining or 0) > self._bytes_left:
                self._spend(announced, path)
            chunks = []
            while chunk := response.read1(2**20, decode_content=False):
                self._spend(len(chunk), path)
                chunks.append(chunk)
        return b"".join(chunks)

    def _spend(self, size: int, path: str) -> None:
        self._bytes_left -= size
        if self._bytes_left < 0:
            raise Rejected(path, f"The input is over the limit of {self._max_bytes / 2**20:g} MiB. Split the job.")
        if time.monotonic() >= self._deadline:
            raise Rejected(path, f"The input took over {self._seconds:g} s to fetch. Put it in the store.")


def _parsed(text: object, path: str) -> Url:
    try:
        url = parse_url(text) if isinstance(text, str) else Url()
    except LocationParseError:
        url = Url()
    # A server may decode the path once more, and then leave the folder that is allowed.
    climbs = ".." in unquote(url.path or "").replace("\\", "/").replace(";", "/").split("/")
    if url.scheme not in ("http", "https") or not url.host or url.auth or climbs:
        raise Rejected(path, "This is not a URL that can be fetched. Give an http(s) URL with no user and no `..`.")
    return url


def _lies_under(url: Url, prefix: str) -> bool:
    allowed = parse_url(prefix)
    return _origin(url) == _origin(allowed) and f"{url.path or ''}/".startswith(f"{allowed.path or ''}/")


def _origin(url: Url) -> tuple[str | None, str | None, int]:
    return url.scheme, url.host, url.port or (443 if url.scheme == "https" else 80)
