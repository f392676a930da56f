"""Put in place what a request refers to: `input_key`, `input_url`, `{url}` for a series, and artifacts."""

from collections.abc import Callable, Iterator
from copy import deepcopy
from functools import cache
from typing import TYPE_CHECKING, Any

from pydantic_core import from_json

from commonwatt.contracts.artifacts import ARTIFACT_NAME, REFERENCE_KEYS
from commonwatt.contracts.documents import INSTANCE_ID, Document, decode, instance_id_of
from commonwatt.errors import Rejected, shown

if TYPE_CHECKING:
    from commonwatt.runtime.fetch import Fetcher

#: Fields that hold whatever the sender likes.
_FREE_FORM = ("context",)


def resolve(document: Document, make_fetcher: Callable[[], "Fetcher"]) -> Document:
    """The whole request. References are replaced in place. A request that has none needs no fetcher."""
    fetcher = cache(make_fetcher)
    for field in ("input_key", "input_url"):
        if field in document:
            document = _whole_request(document, field, fetcher())
            break
    for parent, key, path in list(_references(document, "", lambda value: value.keys() in ({"url"}, REFERENCE_KEYS))):
        if _names_artifact(parent[key]):
            parent[key] = _artifact(*_checked(parent[key], path), path, fetcher)
            continue
        body = fetcher().url(parent[key]["url"], f"{path}.url")
        try:
            parent[key] = from_json(body, allow_inf_nan=True)
        except ValueError as error:
            raise Rejected(f"{path}.url", f"What it gives is not JSON: {error}. Serve one series as JSON.") from None
    return document


def artifact_resolver(make_fetcher: Callable[[], "Fetcher"]) -> Callable[[Document], Document]:
    """For a job's children. It leaves the request that it is given as it is, and reads each artifact once."""
    known: dict[tuple[str, str], Any] = {}

    def with_artifacts(request: Document) -> Document:
        if not any(_references(request, "", _names_artifact)):
            return request
        request = deepcopy(request)
        for parent, key, path in list(_references(request, "", _names_artifact)):
            if (named := _checked(parent[key], path)) not in known:
                known[named] = _artifact(*named, path, make_fetcher)
            parent[key] = known[named]
        return request

    return with_artifacts


def file_references(document: Document) -> list[tuple[Any, Any, str]]:
    """Each `{file, ...}`, for the command line to read. `resolve` leaves them, so a worker opens no path."""
    return list(_references(document, "", lambda value: "file" in value))


def _names_artifact(value: Document) -> bool:
    return value.keys() == REFERENCE_KEYS


def _checked(reference: Document, path: str) -> tuple[str, str]:
    for field, form, what in (("instance_id", INSTANCE_ID, "a job"), ("name", ARTIFACT_NAME, "an artifact")):
        if not (isinstance(value := reference[field], str) and form.fullmatch(value)):
            raise Rejected(f"{path}.{field}", f"{shown(value)} cannot name {what}. Copy it from that job's result.")
    return reference["instance_id"], reference["name"]


def _artifact(instance_id: str, name: str, path: str, fetcher: Callable[[], "Fetcher"]) -> Any:
    body = fetcher().artifact(instance_id, name, path)
    try:
        return from_json(body, allow_inf_nan=True)
    except ValueError:
        raise Rejected(f"{path}.name", f"{shown(name)} is not JSON. Name one that is, such as a model.") from None


def _whole_request(pointer: Document, field: str, fetcher: "Fetcher") -> Document:
    instance_id = instance_id_of(pointer)
    if instance_id is None:
        given = shown(pointer.get("instance_id"))
        raise Rejected("instance_id", f"{given} cannot name a job. Give an id, such as a UUID, beside `{field}`.")
    for other in pointer.keys() - {"instance_id", field}:
        raise Rejected(other[:100], f"Only `instance_id` may stand beside `{field}`. Move this into the request.")
    request = decode(
        fetcher.key(pointer[field], instance_id) if field == "input_key" else fetcher.url(pointer[field], field)
    )
    if request.get("instance_id") not in (None, instance_id):
        raise Rejected(
            "instance_id",
            f"The message says {shown(instance_id)} and its request {shown(request['instance_id'])}. Give one id.",
        )
    return request | {"instance_id": instance_id}


def _references(parent: Any, path: str, is_wanted: Callable[[Document], bool]) -> Iterator[tuple[Any, Any, str]]:
    """Each wanted object: what holds it, its key there, and its path."""
    for key, value in parent.items() if isinstance(parent, dict) else enumerate(parent):
        if not isinstance(value, dict | list) or key in _FREE_FORM or _holds_readings(value):
            continue
        place = f"{path}[{key}]" if isinstance(key, int) else f"{path}.{key}".removeprefix(".")
        if isinstance(value, dict) and is_wanted(value):
            yield parent, key, place
        else:
            yield from _references(value, place, is_wanted)


def _holds_readings(value: object) -> bool:
    """Nearly all of a large request is such lists, and they hold no series."""
    first = value[0] if isinstance(value, list) and value else None
    return isinstance(first, float) or (isinstance(first, dict) and first.keys() == {"time", "value"})
