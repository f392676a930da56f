"""Every refusal has one form: `{errors: [{path, message}]}`."""

import logging
from collections.abc import Mapping

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from commonwatt.errors import shown
from commonwatt.runtime.broker import BrokerError
from commonwatt.runtime.logs import printable
from commonwatt.runtime.store import StoreError

RETRY = {"Retry-After": "5"}

logger = logging.getLogger("commonwatt.gateway")


class Problem(Exception):
    def __init__(self, status: int, message: str, path: str = "", headers: Mapping[str, str] | None = None) -> None:
        super().__init__(message)
        self.response = JSONResponse({"errors": [{"path": path, "message": message}]}, status, headers)


def answer_problems(app: FastAPI) -> None:
    @app.exception_handler(Problem)
    async def refused(_: Request, problem: Problem) -> Response:
        return problem.response

    @app.exception_handler(BrokerError)
    @app.exception_handler(StoreError)
    async def unavailable(_: Request, error: OSError) -> Response:
        logger.warning("%s", printable(str(error)))
        part = "broker" if isinstance(error, BrokerError) else "store"
        message = f"The {part} cannot be used now. Try again shortly. The gateway's log says why."
        return Problem(503, message, headers=RETRY).response

    @app.exception_handler(RequestValidationError)
    async def unfit(_: Request, error: RequestValidationError) -> Response:
        fault = error.errors()[0]
        return Problem(422, f"{shown(fault['input'])} does not fit. {fault['msg']}.", str(fault["loc"][-1])).response

    @app.exception_handler(HTTPException)
    async def no_route(request: Request, error: HTTPException) -> Response:
        message = f"{error.detail}: {request.method} {shown(request.scope['path'])}. /openapi.json lists the routes."
        return Problem(error.status_code, message, headers=error.headers).response

    @app.exception_handler(ClientDisconnect)
    async def gone(*_: object) -> Response:
        return Problem(400, "The connection ended before the answer.").response

    @app.exception_handler(Exception)
    async def crashed(*_: object) -> Response:
        """uvicorn logs the traceback."""
        return Problem(500, "An internal error stopped this call. Please report it, with the gateway's log.").response
