"""What the routes share: the jobs, the log stream, and the limits on both."""

from typing import Annotated

from fastapi import Depends, Request

from commonwatt.contracts.documents import Document
from commonwatt.errors import shown
from commonwatt.operation import worker_names, worker_of
from commonwatt.runtime.broker import BrokerError
from commonwatt.runtime.jobs import Jobs
from commonwatt.runtime.settings import Settings
from commonwatt.runtime.states import OPEN
from commonwatt_services.gateway.hub import Hub
from commonwatt_services.gateway.problems import RETRY, Problem

#: Open log streams and calls that await a result, together.
MAX_LISTENERS = 500


class Backend:
    def __init__(self, settings: Settings) -> None:
        self.settings, self.jobs, self.hub = settings, Jobs(settings), Hub(settings)

    def close(self) -> None:
        self.jobs.close()

    def state(self, instance_id: str) -> Document:
        return found(instance_id, self.jobs.state(instance_id))

    def check_broker(self) -> None:
        """Raises `BrokerError` unless jobs can be sent and the log stream is followed."""
        self.jobs.waiting(worker_names()[0])
        if not self.hub.has_subscribed:
            raise BrokerError(f"The exchange {self.settings.logs_exchange} is not being followed yet.")

    def check_room_for_job(self, worker: str) -> None:
        waiting, most = self.jobs.waiting(worker), self.settings.gateway_max_waiting_jobs
        if waiting >= most:
            message = f"The queue of {worker} holds {waiting}, and the limit is {most}. Try again later."
            raise Problem(429, message, headers=RETRY)

    def check_room_for_listener(self) -> None:
        if len(self.hub) >= MAX_LISTENERS:
            message = f"{MAX_LISTENERS} calls are following logs or awaiting results, which is the limit."
            raise Problem(429, f"{message} Try again later.", headers=RETRY)


def found(instance_id: str, document: Document | None) -> Document:
    if document is None:
        raise Problem(404, f"There is no job {shown(instance_id)}. GET /jobs lists the latest.", "instance_id")
    return document


def worker_for(operation: str) -> str:
    try:
        return worker_of(operation)
    except LookupError as error:
        raise Problem(404, str(error), "operation") from None


def is_finished(state: Document) -> bool:
    return state["state"] not in OPEN


async def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


TheBackend = Annotated[Backend, Depends(_backend)]
