"""Put in place what a request refers to: `input_key`, `input_url`, and `{url}` for a series."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import TYPE_CHECKING, Any

from pydantic_core import from_json

from commonwatt.contracts.documents import Document, decode, instance_id_of
from commonwatt.errors import Rejected, shown

if TYPE_CHECKING:
    from commonwatt.runtime.fetch import Fetcher

#: Fields that hold whatever the sender likes.
_FREE_FORM = ("context",)


def resolve(document: Document, make_fetcher: Callable[[], "Fetcher"]) -> Document:
    """The whole request. Series are replaced in place. A request that refers to nothing needs no fetcher."""
    fetcher = cache(make_fetcher)
    for field in ("input_key", "input_url"):
        if field in document:
            document = _whole_request(document, field, fetcher())
            break
    for parent, key, path in list(_references(document, "", lambda value: value.keys() == {"url"})):
        body = fetcher().url(parent[key]["url"], f"{path}.url")
        try:
            parent[key] = from_json(body, allow_inf_nan=True)
        except ValueError as error:
            raise Rejected(f"{path}.url", f"What it gives is not JSON: {error}. Serve one series as JSON.") from None
    return document


def file_references(document: Document) -> list[tuple[Any, Any, str]]:
    """Each `{file, column}`, for the command line to read. `resolve` leaves them, so a worker opens no path."""
    return list(_references(document, "", lambda value: "file" in value))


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
