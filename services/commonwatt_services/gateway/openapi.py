"""The OpenAPI document: the routes as FastAPI sees them, completed with every operation's schemas."""

from copy import deepcopy
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel
from pydantic.json_schema import JsonSchemaMode, models_json_schema

from commonwatt import __version__
from commonwatt.contracts.documents import Document
from commonwatt.contracts.envelope import Result
from commonwatt.operation import load_operation, operation_names
from commonwatt_services.gateway.guard import OPEN_PATH
from commonwatt_services.gateway.platform_routes import HTTP_STATUSES, OPERATIONS
from commonwatt_services.gateway.shapes import Errors, LogLine

_SCHEMAS = "#/components/schemas/"
_ERRORS = {"$ref": f"{_SCHEMAS}Errors"}
_EVENT = {
    "type": "object",
    "properties": {
        "data": {
            "type": "string",
            "contentMediaType": "application/json",
            "contentSchema": {"$ref": f"{_SCHEMAS}LogLine"},
        }
    },
    "required": ["data"],
}
_LOCATION = {"Location": {"description": "The job's state", "schema": {"type": "string"}}}


def document_of(app: FastAPI, *, has_token: bool) -> Document:
    """Imports every operation, so it is made when it is first asked for."""
    document = get_openapi(title="Commonwatt", version=__version__, routes=app.routes)
    paths, operations = document["paths"], {name: load_operation(name) for name in operation_names()}
    models: list[tuple[type[BaseModel], JsonSchemaMode]] = [
        (model, "serialization") for model in (Errors, LogLine, Result)
    ]
    for operation in operations.values():
        models += [(operation.request_model, "validation"), (operation.result_model, "serialization")]
    references, definitions = models_json_schema(models, ref_template=_SCHEMAS + "{model}")
    schemas = document["components"]["schemas"]
    for name in ("HTTPValidationError", "ValidationError"):
        schemas.pop(name, None)
    schemas |= definitions["$defs"]

    requests = {name: references[each.request_model, "validation"] for name, each in operations.items()}
    results = {name: references[each.result_model, "serialization"] for name, each in operations.items()}
    envelope = references[Result, "serialization"]
    for reference in requests.values():  # the gateway makes an id where there is none
        schema = schemas[reference["$ref"].removeprefix(_SCHEMAS)]
        schema["required"] = [field for field in schema["required"] if field != "instance_id"]

    submit = paths.pop("/jobs/{operation}")["post"]
    del submit["parameters"]
    submit["responses"]["202"]["headers"] = _LOCATION
    for name, operation in operations.items():
        own = {"operationId": f"submit_{name.replace('-', '_')}", "summary": operation.title}
        paths[f"/jobs/{name}"] = {"post": deepcopy(submit) | own | _taking(requests[name])}
    any_result = _response("The result. An unsolved one has only the common fields", *results.values(), envelope)
    paths["/jobs/{instance_id}/result"]["get"]["responses"]["200"] = any_result
    for path in ("/logs", "/jobs/{instance_id}/log"):
        paths[path]["get"]["responses"]["200"]["content"] = {"text/event-stream": {"schema": _EVENT}}
    paths["/operations/{name}/example"]["get"]["parameters"][0]["schema"]["enum"] = list(operations)
    for path, name in OPERATIONS.items():
        paths[path]["post"] |= _taking(requests[name])
        paths[path]["post"]["responses"] |= _platform_responses(results[name], envelope)
    _describe_guard(document, has_token=has_token)
    return document


def _platform_responses(result: Any, envelope: Any) -> Document:
    responses = {"200": _response("The result, `ok` or `degraded`", result) | {"headers": _LOCATION}}
    also = {
        409: ", or another request has taken its id",
        422: ", or a parameter or the `instance_id` does not fit",
        504: ", or no worker answered in time",
    }
    for status, code in HTTP_STATUSES.items():
        if code != 200:
            responses[str(code)] = _response(f"The result is `{status}`{also.get(code, '')}", envelope, _ERRORS)
    return responses


def _describe_guard(document: Document, *, has_token: bool) -> None:
    document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    for path, methods in document["paths"].items():
        for route in methods.values():
            responses = route["responses"]
            if "HTTPValidationError" in str(responses.get("422")):  # FastAPI's guess, for any route with a parameter
                del responses["422"]
            responses["403"] = _response("The call came from another site, or by a name that is not ours", _ERRORS)
            if has_token and not OPEN_PATH.fullmatch(path):
                responses["401"] = _response("The token is missing or wrong", _ERRORS)
                route["security"] = [{"token": []}]


def _taking(schema: Any) -> Document:
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}


def _response(description: str, *schemas: Any) -> Document:
    schema = schemas[0] if len(schemas) == 1 else {"anyOf": list(schemas)}
    return {"description": description, "content": {"application/json": {"schema": schema}}}
