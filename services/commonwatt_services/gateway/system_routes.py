"""What there is and how it is doing: operations, queues, probes and metrics."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Gauge, ProcessCollector, generate_latest

from commonwatt.operation import load_operation, operation_names, worker_of
from commonwatt.runtime.broker import BrokerError
from commonwatt.runtime.store import open_store
from commonwatt_services.gateway.backend import TheBackend, worker_for
from commonwatt_services.gateway.shapes import Json, OperationEntry, QueueDepth, refusals

_QUEUE_GAUGES = {"waiting": "Jobs that wait", "consumers": "Workers that listen", "dead": "Dead letters"}

router = APIRouter(tags=["System"])


@router.get("/operations", response_model=list[OperationEntry])
def list_operations() -> Response:
    """Every operation, with the worker that runs it."""
    return Json([{"name": name, "worker": worker_of(name)} for name in operation_names()])


@router.get("/operations/{name}/example", response_model=dict[str, Any], responses=refusals(404))
def get_example(name: str) -> Response:
    """A generated request, ready to send."""
    worker_for(name)
    return Json(load_operation(name).example())


@router.get("/queues", response_model=list[QueueDepth], responses=refusals(503))
def list_queues(backend: TheBackend) -> Response:
    """Each worker's waiting jobs, listening processes and dead letters."""
    return Json(backend.jobs.queues())


@router.get("/health/live", response_model=dict[str, bool])
async def live() -> Response:
    """200 while the gateway answers at all."""
    return Json({"live": True})


@router.get(
    "/health/ready",
    response_model=dict[str, bool],
    responses={503: {"model": dict[str, bool], "description": "Not ready"}},
)
def ready(backend: TheBackend) -> Response:
    """200 while the broker and the store are reachable. The body says which is not."""
    checks = {
        "broker": _works(backend.check_broker),
        "store": _works(lambda: open_store(backend.settings).check(create=not backend.settings.passive)),
    }
    passed = all(checks.values())
    return Json({"ready": passed, **checks}, 200 if passed else 503)


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(backend: TheBackend) -> Response:
    """For Prometheus. While the broker is down, the queues' figures are left out."""
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    Gauge("commonwatt_gateway_listeners", "Log streams and awaited results", registry=registry).set(len(backend.hub))
    broker_up = Gauge("commonwatt_gateway_broker_up", "1 while the broker is reachable", registry=registry)
    with suppress(BrokerError):
        queues = backend.jobs.queues()
        broker_up.set(1)
        for field, meaning in _QUEUE_GAUGES.items():
            gauge = Gauge(f"commonwatt_queue_{field}", meaning, ["worker"], registry=registry)
            for queue in queues:
                gauge.labels(queue["worker"]).set(queue[field])
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)


def _works(probe: Callable[[], object]) -> bool:
    try:
        probe()
    except OSError:
        return False
    return True
