"""What a worker shows of itself over HTTP: probes, status and metrics."""

import socket
import threading
import time
from collections import Counter as Tally
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import uvicorn
from fastapi import FastAPI, Response
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client import generate_latest as render_metrics

from commonwatt import __version__
from commonwatt.contracts.documents import Document
from commonwatt.operation import operations_of
from commonwatt.runtime import SettingsError
from commonwatt.runtime.settings import Settings
from commonwatt.runtime.store import StoreError, open_store

#: Longer than any one call to the broker or the store can take.
STUCK_SECONDS = 180


class Vitals:
    """Written by the worker's loop, and read by the probes."""

    def __init__(self, worker: str) -> None:
        self.worker = worker
        self.started = self.last_beat = time.monotonic()
        self.stopping = False
        self.is_consuming: Callable[[], bool] = lambda: False
        #: Whether a broker's alarm holds up the worker's announcements, which is all that an idle worker can tell by.
        self.is_alarmed: Callable[[], bool] = lambda: False
        #: The latest log line of the running job.
        self.job: Document | None = None
        self.answered: Tally[str] = Tally()

        self.metrics = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self._jobs = Counter("commonwatt_jobs", "Jobs answered", ["operation", "status"], registry=registry)
        buckets = (0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3000)
        self._seconds = Histogram(
            "commonwatt_job_seconds",
            "From taking a job to its answer",
            ["operation"],
            registry=registry,
            buckets=buckets,
        )
        Gauge("commonwatt_busy", "1 while a job runs", registry=registry).set_function(lambda: self.job is not None)
        self.dead_letters = Counter("commonwatt_dead_letters", "Jobs sent to the dead-letter queue", registry=registry)
        self.ready = Gauge("commonwatt_ready", "1 while /health/ready answers 200", registry=registry)

    def is_connected(self) -> bool:
        return self.is_consuming() and not self.is_alarmed()

    def status(self) -> dict[str, Any]:
        return {
            "worker": self.worker,
            "version": __version__,
            "operations": operations_of(self.worker),
            "uptime_seconds": round(time.monotonic() - self.started, 1),
            "stopping": self.stopping,
            "job": self.job,
            "answered": self.answered,
        }

    def beat(self) -> None:
        self.last_beat = time.monotonic()

    def count(self, operation: str, status: str, seconds: float) -> None:
        self.answered = self.answered + Tally([status])
        self._jobs.labels(operation, status).inc()
        self._seconds.labels(operation).observe(seconds)


def store_is_up(settings: Settings) -> bool:
    try:
        open_store(settings).check()
    except StoreError:
        return False
    return True


def health_app(vitals: Vitals, settings: Settings) -> FastAPI:
    app = FastAPI(openapi_url=None)

    def readiness() -> dict[str, bool]:
        return {"broker": vitals.is_connected(), "store": store_is_up(settings), "accepting": not vitals.stopping}

    vitals.ready.set_function(lambda: all(readiness().values()))

    @app.get("/health/live")
    async def live() -> Response:
        return _verdict("live", {"loop": time.monotonic() - vitals.last_beat < STUCK_SECONDS})

    @app.get("/health/ready")
    def ready() -> Response:
        return _verdict("ready", readiness())

    @app.get("/status")
    async def status() -> dict[str, Any]:
        return vitals.status()

    @app.get("/metrics")
    def metrics() -> Response:
        return Response(render_metrics(vitals.metrics), media_type=CONTENT_TYPE_LATEST)

    return app


def _verdict(name: str, checks: dict[str, bool]) -> Response:
    passed = all(checks.values())
    return JSONResponse({name: passed, **checks}, 200 if passed else 503)


@contextmanager
def serving_health(vitals: Vitals, settings: Settings) -> Iterator[int]:
    """Serve from a thread, where uvicorn leaves signals alone. Yields the port."""
    host, port = settings.health_host, settings.health_port
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise SettingsError(
            f"The health probes cannot listen on {host}:{port}: {error.strerror}. "
            "Set COMMONWATT_HEALTH_PORT to another port, or to 0 for any."
        ) from None
    config = uvicorn.Config(health_app(vitals, settings), log_config=None, access_log=False, lifespan="off")
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    try:
        yield listener.getsockname()[1]
    finally:
        server.should_exit = True
        thread.join(2)
