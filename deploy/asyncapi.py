"""Print the AsyncAPI document of the installed workers, made from their models: python -m deploy.asyncapi"""

import json
from typing import Any, get_args

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from commonwatt import __version__
from commonwatt.contracts.documents import INSTANCE_ID, Document
from commonwatt.contracts.envelope import Result, Status
from commonwatt.operation import load_operation, operation_names, operations_of, worker_names
from commonwatt.runtime.logs import LEVELS
from commonwatt.runtime.outbox import UNKNOWN_OPERATION
from commonwatt.runtime.settings import Settings
from commonwatt.runtime.topology import Topology

DEFAULTS = Settings.model_construct()
CORRELATION = {"location": "$message.payload#/instance_id", "description": "A result's AMQP `correlation_id` too."}
POINTER = {
    "description": "A request that lies elsewhere. One over 4 MiB is sent this way.",
    "type": "object",
    "properties": {
        "instance_id": {"type": "string", "pattern": f"^{INSTANCE_ID.pattern}$"},
        "input_url": {"type": "string"},
        "input_key": {"type": "string"},
    },
    "required": ["instance_id"],
    "oneOf": [{"required": ["input_url"]}, {"required": ["input_key"]}],
    "additionalProperties": False,
}
_LOG_FIELDS = {
    "time": {"type": "string", "format": "date-time"},
    "worker": {"type": "string"},
    "level": {"enum": list(LEVELS)},
    "instance_id": {"type": ["string", "null"]},
    "operation": {"type": ["string", "null"]},
    "stage": {"type": "string"},
    "progress": {"type": "number", "minimum": 0, "maximum": 1},
    "message": {"type": "string"},
}
LOG_LINE = {
    "type": "object",
    "properties": _LOG_FIELDS | {"presence": {"type": "object", "description": "A worker's word on itself."}},
    "required": list(_LOG_FIELDS),
}


class Draft7(GenerateJsonSchema):
    """AsyncAPI's schemas extend draft 7, and pydantic writes 2020-12."""

    def tagged_union_schema(self, schema: Any) -> Document:
        return {key: value for key, value in super().tagged_union_schema(schema).items() if key != "discriminator"}

    def tuple_schema(self, schema: Any) -> Document:
        made = super().tuple_schema(schema)
        if "prefixItems" in made:
            made |= {"additionalItems": made.get("items", False), "items": made.pop("prefixItems")}
        return made


def document() -> Document:
    operations = {name: load_operation(name) for name in operation_names()}
    models: list[Any] = [(Result, "serialization")]
    for operation in operations.values():
        models += [(operation.request_model, "validation"), (operation.result_model, "serialization")]
    schema_of, definitions = models_json_schema(
        models, ref_template="#/components/schemas/{model}", schema_generator=Draft7
    )
    envelope = schema_of[Result, "serialization"]
    unsolved = {"properties": {"status": {"not": {"enum": ["ok", "degraded"]}}}, "required": ["status"]}
    # An unsolved job has only the envelope, and so has a result that is too large for a message.
    bare = {"allOf": [envelope, {"anyOf": [unsolved, {"required": ["result_key"]}]}]}

    channels, actions = {}, {}
    for worker in worker_names():
        topology = Topology(worker, DEFAULTS)
        for name in operations_of(worker):
            request = {"anyOf": [schema_of[operations[name].request_model, "validation"], _schema("Pointer")]}
            result = {"anyOf": [schema_of[operations[name].result_model, "serialization"], _schema("BareResult")]}
            channels[name] = _channel(topology.exchange, name, "request", request)
            channels[f"{name}-results"] = _results(topology, name, result)
            actions[name] = _action("receive", name, "request") | {
                "title": operations[name].title,
                "reply": _on(f"{name}-results", "result"),
            }
        unknown = f"{worker}-{UNKNOWN_OPERATION}"
        channels[unknown] = _results(topology, UNKNOWN_OPERATION, _schema("BareResult"))
        actions[unknown] = _action("send", unknown, "result") | {"title": "The answer to a job that fits no operation"}

    channels["logs"] = _channel(DEFAULTS.logs_exchange, "{worker}.{level}.{instance_id}", "line", _schema("LogLine"))
    channels["logs"]["parameters"] = {
        "worker": {"enum": worker_names()},
        "level": {"enum": list(LEVELS)},
        "instance_id": {"description": "`-` if there is none."},
    }
    actions["logs"] = _action("send", "logs", "line")
    own = {"Pointer": POINTER, "BareResult": bare, "LogLine": LOG_LINE}
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "Commonwatt",
            "version": __version__,
            "description": "The workers' side of each exchange, under its default name. An address is a routing key. "
            'A result also goes to `reply_to`, and can arrive twice. A worker takes `{"url": ...}` for any series too.',
        },
        "defaultContentType": "application/json",
        "servers": {"local": {"host": "127.0.0.1:5672", "protocol": "amqp", "protocolVersion": "0.9.1"}},
        "channels": channels,
        "operations": actions,
        "components": {"schemas": definitions["$defs"] | own},
    }


def _schema(name: str) -> Document:
    return {"$ref": f"#/components/schemas/{name}"}


def _channel(exchange: str, routing_key: str, message: str, payload: Document) -> Document:
    topic = {"name": exchange, "type": "topic", "durable": True, "autoDelete": False}
    return {
        "address": routing_key,
        "messages": {message: {"payload": payload, "correlationId": CORRELATION}},
        "bindings": {"amqp": {"is": "routingKey", "exchange": topic, "bindingVersion": "0.3.0"}},
    }


def _results(topology: Topology, operation: str, payload: Document) -> Document:
    channel = _channel(topology.output, f"{operation}.{{status}}", "result", payload)
    return channel | {"parameters": {"status": {"enum": list(get_args(Status))}}}


def _on(channel: str, message: str) -> Document:
    path = f"#/channels/{channel}"
    return {"channel": {"$ref": path}, "messages": [{"$ref": f"{path}/messages/{message}"}]}


def _action(action: str, channel: str, message: str) -> Document:
    return {"action": action, **_on(channel, message)}


if __name__ == "__main__":
    print(json.dumps(document(), indent=2))
