"""The routes, put together behind the guard."""

from functools import cache

from fastapi import FastAPI, Response
from starlette.types import ASGIApp

from commonwatt.contracts.documents import Document
from commonwatt_services.gateway import job_routes, log_routes, pages, platform_routes, system_routes
from commonwatt_services.gateway.backend import Backend
from commonwatt_services.gateway.guard import Guard
from commonwatt_services.gateway.openapi import document_of
from commonwatt_services.gateway.problems import answer_problems
from commonwatt_services.gateway.shapes import Json


def gateway_app(backend: Backend) -> ASGIApp:
    # With no `openapi_url`, FastAPI adds none of its pages, which load from a CDN.
    app = FastAPI(openapi_url=None, redirect_slashes=False, generate_unique_id_function=lambda route: route.name)
    app.state.backend = backend
    answer_problems(app)
    for module in (job_routes, log_routes, platform_routes, system_routes, pages):
        app.include_router(module.router)

    @cache
    def document() -> Document:
        return document_of(app, has_token=backend.settings.gateway_token is not None)

    @app.get("/openapi.json", include_in_schema=False)
    def openapi() -> Response:
        return Json(document())

    return Guard(app, backend.settings)
