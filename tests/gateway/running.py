"""A real gateway and a real worker on their own exchange and store, seen from outside with plain HTTP."""

import json
import time
import uuid
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import urllib3

from commonwatt.local import servers, stack
from tests.runtime.rig import PATIENCE_SECONDS, eventually


@dataclass(frozen=True)
class Gateway:
    #: Like http://127.0.0.1:41234, with no slash at the end.
    url: str
    #: Those of the gateway and its worker, for a `Client` or another worker.
    settings: dict
    server: servers.Server
    worker: servers.Server | None = None

    def call(self, method, path, headers=None, **options):
        """Sends the token, if the gateway has one and `headers` is not given."""
        if headers is None:
            token = self.settings.get("gateway_token")
            headers = {"Authorization": f"Bearer {token}"} if token else {}
        options = {"retries": False, "timeout": PATIENCE_SECONDS, **options}
        return urllib3.request(method, self.url + path, headers=headers, **options)

    def get(self, path, **options):
        return self.call("GET", path, **options)

    def post(self, path, document=None, **options):
        return self.call("POST", path, json=document, **options)

    def example(self, operation, **changes):
        """Under a new id."""
        return self.get(f"/operations/{operation}/example").json() | {"instance_id": str(uuid.uuid4())} | changes

    def submit(self, operation, request):
        response = self.post(f"/jobs/{operation}", request)
        assert response.status == 202, response.data
        return response.json()["instance_id"]

    def await_state(self, instance_id, *states):
        return eventually(lambda: (found := self.get(f"/jobs/{instance_id}").json())["state"] in states and found)

    @contextmanager
    def stream(self, path):
        """Yields the events' data as they come. The gateway is listening by then."""
        response = self.get(path, preload_content=False)
        try:
            assert response.status == 200, response.data
            assert response.headers["Content-Type"].startswith("text/event-stream")
            yield _events(next(chunks := response.stream(None)), chunks)
        finally:
            response.close()


def _events(text, chunks):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        assert time.monotonic() < deadline, "it never happened"
        *events, text = text.split(b"\n\n")
        yield from (json.loads(event.removeprefix(b"data: ")) for event in events if not event.startswith(b":"))
        if (more := next(chunks, None)) is None:
            return
        text += more


def own_settings(folder):
    exchange = f"test-{uuid.uuid4()}"
    return {
        "exchange": exchange,
        "logs_exchange": f"{exchange}.logs",
        "store_dir": folder / "store",
        "log_dir": folder / "logs",
    }


@contextmanager
def running_gateway(folder, settings, worker="centralized-dispatch"):
    """`settings` names the broker at least. Every operation goes to one queue, whose one worker may be None."""
    settings = {name: value for name, value in (own_settings(folder) | settings).items() if value is not None}
    with ExitStack() as started:
        parts = [started.enter_context(stack.gateway(settings, folder / "gateway.log"))]
        if worker:
            parts.append(started.enter_context(servers.worker(worker, settings, folder / "worker.log", 0)))
        for part in parts:
            servers.await_worker(part)
        yield Gateway(servers.health_url(parts[0]), settings, *parts)
