"""From a call's body to a queued job."""

import asyncio

from fastapi import Request
from starlette.concurrency import run_in_threadpool

from commonwatt.contracts.documents import Document, decode
from commonwatt.errors import Rejected, shown
from commonwatt.job import with_instance_id
from commonwatt.runtime.limits import TRANSFER_SECONDS
from commonwatt_services.gateway.backend import Backend, worker_for
from commonwatt_services.gateway.problems import Problem


async def submit(backend: Backend, operation: str, call: Request) -> Document:
    """Returns the request, with its id. Only a worker judges the rest of it."""
    worker = worker_for(operation)
    _check_is_json(call)
    body = await _body(call, backend.settings.gateway_max_body_mib)
    return await run_in_threadpool(_queue, backend, worker, operation, body)


def location(instance_id: str) -> dict[str, str]:
    return {"Location": f"/jobs/{instance_id}"}


def _queue(backend: Backend, worker: str, operation: str, body: bytes) -> Document:
    try:
        request = with_instance_id(decode(body))
    except Rejected as rejection:
        raise Problem(400, rejection.notes[0].message) from None
    backend.check_room_for_job(worker)
    try:
        backend.jobs.submit(operation, request)
    except Rejected as rejection:
        raise Problem(422, rejection.notes[0].message, rejection.notes[0].path) from None
    return request


def _check_is_json(call: Request) -> None:
    """A form on another site cannot send this type."""
    kind = call.headers.get("content-type", "").partition(";")[0].strip().lower()
    if kind != "application/json":
        raise Problem(415, f"The content type is {shown(kind)}. Send the header `Content-Type: application/json`.")
    if (encoding := call.headers.get("content-encoding", "identity")).lower() != "identity":
        raise Problem(415, f"The content encoding is {shown(encoding)}. Send the request uncompressed.")


async def _body(call: Request, most_mib: float) -> bytes:
    def check(size_bytes: int) -> None:
        if size_bytes > most_mib * 2**20:
            remedy = "Write its series as {start, step_minutes, values}, or send {instance_id, input_url}."
            raise Problem(413, f"The request is over the gateway's limit of {most_mib:g} MiB. {remedy}")

    check(int(call.headers.get("content-length", 0)))
    body = bytearray()
    try:
        async with asyncio.timeout(TRANSFER_SECONDS):
            async for chunk in call.stream():
                check(len(body) + len(chunk))
                body += chunk
    except TimeoutError:
        raise Problem(408, f"The request did not arrive within {TRANSFER_SECONDS} s. Send it again.") from None
    return bytes(body)
