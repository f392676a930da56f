"""A field that holds what an earlier job made, such as a trained model: `model: Artifact[TrainedModel]`."""

import re
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, GetJsonSchemaHandler

from commonwatt.contracts.documents import INSTANCE_ID
from commonwatt.contracts.fields import fault

#: An artifact's name ends an object key and names a file.
ARTIFACT_NAME = re.compile(INSTANCE_ID.pattern)
REFERENCE_KEYS = frozenset({"instance_id", "name"})

T = TypeVar("T")


def _in_place(value: object) -> object:
    if isinstance(value, dict) and value.keys() == REFERENCE_KEYS:
        raise fault(
            "An earlier job's artifact is fetched only by a worker or the command line. Put its JSON in place here: "
            "`Client.artifacts` gives it, and `commonwatt.solve` writes it to `artifacts_dir`."
        )
    if isinstance(value, dict) and "instance_id" in value:
        raise fault("Name an earlier job's artifact with `instance_id` and `name`, and nothing beside them.")
    if isinstance(value, dict) and "file" in value:
        raise fault('Only the command line reads a file, as {"file": "house.model.json"}. Put its JSON in place here.')
    return value


class _OrReference:
    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        reference = {
            "type": "object",
            "description": "An artifact of an earlier job. The command line also takes {file}.",
            "properties": {
                "instance_id": {"type": "string", "pattern": f"^{INSTANCE_ID.pattern}$"},
                "name": {"type": "string", "pattern": f"^{ARTIFACT_NAME.pattern}$"},
            },
            "required": sorted(REFERENCE_KEYS),
            "additionalProperties": False,
        }
        return {"anyOf": [handler(schema), reference]}


#: The content itself, by the time that the request is read. The schema shows `{instance_id, name}` as well.
Artifact = Annotated[T, BeforeValidator(_in_place), _OrReference()]
