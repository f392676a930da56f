"""The routes of the U2Demo platform, which answer with the whole result."""

import time
from typing import Annotated, NoReturn

from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from commonwatt.contracts.documents import Document
from commonwatt.errors import Rejected, shown
from commonwatt.operation import load_operation
from commonwatt.runtime.archive import digest_of
from commonwatt.runtime.references import resolve
from commonwatt.runtime.store import StoreError
from commonwatt_services.gateway import submitting
from commonwatt_services.gateway.backend import Backend, TheBackend
from commonwatt_services.gateway.hub import AFTER_DONE_SECONDS
from commonwatt_services.gateway.problems import RETRY, Problem
from commonwatt_services.gateway.shapes import SUBMIT_REFUSALS, Json, refusals

OPERATIONS = {
    "/energy_management_system_community": "community-dispatch",
    "/energy_management_system_peer_to_peer": "p2p-dispatch",
    "/energy_management_system_benefit_allocation": "collective-benefit-allocation",
    "/energy_management_system_individual_portfolio_optimisation": "household-dispatch",
    "/market_clearing": "market-clearing",
    "/pricing_mechanism": "pricing-model",
    "/heuristic_benefit_allocation": "heuristic-benefit-allocation",
}
HTTP_STATUSES = {"ok": 200, "degraded": 200, "rejected": 422, "failed": 500, "expired": 504, "cancelled": 409}

#: Allowed for the queue, beyond the job's own time.
QUEUE_SECONDS = 60
#: The job's last log line ends the wait at once, but it may be lost. So the store is asked too, ever less often.
FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 0.5, 5.0

_Wait = Annotated[
    float | None,
    Query(gt=0, le=86_400, description="Answer 504 after this long. By default, the job's time limit and 90 s."),
]

router = APIRouter(tags=["U2Demo"])


def _add_route(path: str, operation: str) -> None:
    @router.post(
        path,
        name=path[1:],
        description=f"Run `{operation}`, and answer with its whole result. `Location` names the job.",
        responses=refusals(*SUBMIT_REFUSALS),
    )
    async def solve(backend: TheBackend, call: Request, wait_seconds: _Wait = None) -> Response:
        backend.check_room_for_listener()
        request = await submitting.submit(backend, operation, call)
        instance_id = request["instance_id"]
        wait_seconds = wait_seconds or await run_in_threadpool(_usual_wait_seconds, backend, operation, request)
        digest = await run_in_threadpool(_digest_if_whole, request)
        del request  # it may be large, and the wait long
        return await _answer(backend, call, instance_id, digest, wait_seconds)


for _path, _operation in OPERATIONS.items():
    _add_route(_path, _operation)


def _usual_wait_seconds(backend: Backend, operation: str, request: Document) -> float:
    limit, settings = request.get("time_limit_seconds"), backend.settings
    if not (isinstance(limit, int | float) and limit > 0):
        limit = load_operation(operation).default_time_limit_seconds
    return min(limit, settings.max_time_limit_seconds) + settings.kill_grace_seconds + QUEUE_SECONDS


async def _answer(
    backend: Backend, call: Request, instance_id: str, digest: str | None, wait_seconds: float
) -> Response:
    location, deadline = submitting.location(instance_id), time.monotonic() + wait_seconds
    pause_seconds = FIRST_PAUSE_SECONDS
    goes_on = f"The job goes on: its result will be at /jobs/{instance_id}/result."
    with backend.hub.listening(lambda line: line["instance_id"] == instance_id and line["stage"] == "done") as listener:
        while not (response := await run_in_threadpool(_result_if_there, backend, instance_id, digest)):
            if await call.is_disconnected():
                raise ClientDisconnect
            if backend.hub.stopping:
                raise Problem(503, f"The gateway is stopping. {goes_on}", headers=location | RETRY)
            if (left_seconds := deadline - time.monotonic()) <= 0:
                raise Problem(504, f"No worker answered within {wait_seconds:g} s. {goes_on}", headers=location)
            is_done = await listener.lines(min(pause_seconds, left_seconds))
            pause_seconds = AFTER_DONE_SECONDS if is_done else min(1.5 * pause_seconds, LONGEST_PAUSE_SECONDS)
    return response


def _result_if_there(backend: Backend, instance_id: str, digest: str | None) -> Response | None:
    try:
        if (result := backend.jobs.result(instance_id)) is None:
            return None
        answered = backend.jobs.request(instance_id)
    except StoreError:  # the job is safe with the broker, so the store is waited for
        return None
    if digest and answered and digest_of(answered) != digest:
        message = f"Another request has been sent as {shown(instance_id)} meanwhile. Send this one under a new id."
        raise Problem(409, message, "instance_id")
    return Json(result, HTTP_STATUSES[result["status"]], submitting.location(instance_id))


def _digest_if_whole(request: Document) -> str | None:
    """A request that refers to URLs is stored with their content in place, so it cannot be recognised."""

    def no_fetcher() -> NoReturn:
        raise Rejected("", "It is not whole.")

    try:
        return digest_of(resolve(request, no_fetcher))
    except Rejected:
        return None
