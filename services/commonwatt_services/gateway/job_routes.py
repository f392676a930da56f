"""Submit a job, and read, cancel or replay it."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import HTMLResponse
from starlette.concurrency import run_in_threadpool

from commonwatt.contracts.documents import Document
from commonwatt.operation import load_operation, operation_names
from commonwatt.runtime.store import StoreError
from commonwatt_services.gateway import submitting
from commonwatt_services.gateway.backend import Backend, TheBackend, found, is_finished
from commonwatt_services.gateway.pages import report_page
from commonwatt_services.gateway.problems import Problem
from commonwatt_services.gateway.shapes import SUBMIT_REFUSALS, CancelMark, JobId, JobState, Json, refusals

MAX_LISTED = 500

router = APIRouter(tags=["Jobs"])


@router.get("/jobs", response_model=list[JobState], responses=refusals(422, 503))
def list_jobs(backend: TheBackend, limit: Annotated[int, Query(ge=1, le=MAX_LISTED)] = 50) -> Response:
    """The latest jobs' states, the newest first."""
    return Json(backend.jobs.recent(limit))


@router.post("/jobs/{operation}", status_code=202, response_model=JobState, responses=refusals(*SUBMIT_REFUSALS))
async def submit_job(backend: TheBackend, operation: str, call: Request) -> Response:
    """Queue a job. `Location` names its state. A faulty request is queued too, and its result is `rejected`."""
    instance_id = (await submitting.submit(backend, operation, call))["instance_id"]
    return Json(await run_in_threadpool(backend.state, instance_id), 202, submitting.location(instance_id))


@router.get("/jobs/{instance_id}", response_model=JobState, responses=refusals(404, 503))
def get_state(backend: TheBackend, instance_id: JobId) -> Response:
    """`state` is `queued`, `running`, or the result's status."""
    return Json(backend.state(instance_id))


@router.get("/jobs/{instance_id}/result", responses=refusals(404, 409, 503))
def get_result(backend: TheBackend, instance_id: JobId) -> Response:
    """The whole result, whatever its status. 409 while the job is queued or running."""
    return Json(_result(backend, instance_id))


@router.get("/jobs/{instance_id}/report", response_class=HTMLResponse, responses=refusals(404, 409, 503))
def get_report(backend: TheBackend, instance_id: JobId) -> Response:
    """One HTML file that works offline. 409 while the job is queued or running."""
    result = _result(backend, instance_id)
    if result["operation"] not in operation_names():
        raise Problem(404, "The job names no operation that is installed here, so it has no report. Read its result.")
    return report_page(load_operation(result["operation"]), backend.jobs.request(instance_id), result)


@router.post(
    "/jobs/{instance_id}/cancel",
    response_model=JobState,
    responses=refusals(404, 503) | {202: {"model": CancelMark, "description": "The id is unknown, and is marked"}},
)
def cancel_job(backend: TheBackend, instance_id: JobId) -> Response:
    """Ask a job to stop. It is `cancelled` once a worker has answered so. A finished job stays as it is."""
    state = backend.jobs.cancel(instance_id)
    if state is None and backend.jobs.is_marked(instance_id):  # a job sent straight to an exchange has no state yet
        message = "No worker has this job. If it waits in a queue, it will be answered `cancelled`."
        return Json({"instance_id": instance_id, "message": message}, 202)
    return Json(found(instance_id, state))


@router.post("/jobs/{instance_id}/replay", response_model=JobState, responses=refusals(404, 409, 429, 503))
def replay_job(backend: TheBackend, instance_id: JobId) -> Response:
    """Send a job's request, or its dead letter, again. A job that is queued or running stays as it is."""
    state = backend.jobs.state(instance_id)
    if state and state["worker"] and is_finished(state):
        backend.check_room_for_job(state["worker"])
    try:
        return Json(found(instance_id, backend.jobs.replay(instance_id)))
    except StoreError:
        if state and backend.jobs.request(instance_id) is None:  # which raises too, if the store is down
            raise Problem(409, "The store does not hold the job's request. Send the job again.") from None
        raise


def _result(backend: Backend, instance_id: str) -> Document:
    result = backend.jobs.result(instance_id)
    if result is None:
        message = (
            f"The job is {backend.state(instance_id)['state']}, and has no result yet. Ask again, or follow its log."
        )
        raise Problem(409, message, headers={"Retry-After": "1"})
    return result
