"""JSON data to a request model, with errors and warnings in the user's own terms."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from commonwatt.contracts.documents import Document
from commonwatt.contracts.envelope import Request
from commonwatt.contracts.fields import Model
from commonwatt.contracts.series import Series, Stamped
from commonwatt.contracts.stamps import Clock
from commonwatt.errors import MAX_NOTES, Note, Rejected, nearest, shown

RequestT = TypeVar("RequestT", bound=Request)

_REMEDIES = {
    "greater_than": "is too low. Give a number above {gt:g}",
    "greater_than_equal": "is too low. Give {ge:g} or more",
    "less_than": "is too high. Give a number below {lt:g}",
    "less_than_equal": "is too high. Give {le:g} or less",
    "finite_number": "is not a finite number. Give one: a missing value is never taken as zero",
    "float_type": "is not a number. Give one, without quotes",
    "int_type": "is not a whole number. Give one, without quotes",
    "bool_type": "is not true or false. Give one of them, without quotes",
    "string_type": "is not text. Put it in quotes",
    "string_too_short": "is empty. Give a name",
    "string_too_long": "is too long. Use {max_length} characters at most",
    "list_type": "is not a list. Write it as [...]",
    "too_long": "is too long. Give {max_length} at most, or split the job",
    "too_short": "is too short. Give {min_length} at least",
    "model_type": "is not an object. Write it as {{...}}",
    "model_attributes_type": "is not an object. Write it as {{...}}",
    "dict_type": "is not an object. Write it as {{...}}",
    "literal_error": "is not known. Use {expected}",
}


def read_request(model: type[RequestT], document: Document, warnings: list[Note]) -> RequestT:
    """Validate, and tell each part and series its path. Raises `Rejected`."""
    clock = clock_for(document)
    try:
        request = model.model_validate(document, context=clock)
    except ValidationError as error:
        raise Rejected.of([_explain(detail, document) for detail in error.errors(include_url=False)]) from None
    if clock.saw_local_stamp and request.timezone is None:
        warnings.append(
            Note("timezone", "Some stamps have no UTC offset and were read as UTC. Give `timezone` or the offsets.")
        )
    refused: list[Note] = []
    _place(request, "", warnings, refused)
    if refused:
        raise Rejected.of(refused)
    return request


def refuse_repeats(parts: Sequence[Model], field: str = "id") -> None:
    """Raises `Rejected` at the last part whose field another has too."""
    counts = Counter(getattr(part, field) for part in parts)
    for part in reversed(parts):
        if counts[name := getattr(part, field)] > 1:
            raise Rejected(part.path(field), f"{shown(name)} is used twice. Give each its own.")


def clock_for(document: Document) -> Clock:
    name = document.get("timezone")
    if name is None:
        return Clock()
    try:
        return Clock(ZoneInfo(name))
    except (ZoneInfoNotFoundError, ValueError, TypeError, OSError):
        raise Rejected(
            "timezone", f"{shown(name)} is not a time zone. Give an IANA name, like Europe/Brussels."
        ) from None


def _place(value: object, path: str, warnings: list[Note], refused: list[Note]) -> None:
    if isinstance(value, Series):
        value.path = path
    if isinstance(value, Stamped):
        for within, known in value.unknown:
            warnings.append(_unknown(path + within, within.rpartition(".")[2], known, len(warnings)))
    elif isinstance(value, list):
        for index, item in enumerate(value):
            _place(item, f"{path}[{index}]", warnings, refused)
    elif isinstance(value, Model):
        value.place_at(path)
        prefix = f"{path}." if path else ""
        for name, item in value.__dict__.items():
            if isinstance(item, (Model, Stamped, list)):
                _place(item, prefix + name, warnings, refused)
        for name in value.model_extra or ():
            if name in value.refused_fields:
                refused.append(Note(prefix + name, value.refused_fields[name]))
            else:
                names = (field.alias or key for key, field in type(value).model_fields.items())
                warnings.append(_unknown(prefix + name[:100], name, names, len(warnings)))


def _unknown(path: str, name: str, known: Iterable[str], warnings_so_far: int) -> Note:
    hint = f" The nearest known one is `{nearest(name, known)}`." if warnings_so_far < MAX_NOTES else ""
    return Note(path, f"The field {shown(name)} is unknown and has no effect.{hint}")


def _explain(detail: ErrorDetails, document: Document) -> Note:
    kind, context = detail["type"], detail.get("ctx", {})
    path = _path(detail["loc"], document, missing=kind == "missing")
    if kind == "commonwatt":
        return Note((path + context["within"]).removeprefix("."), context["message"])
    if kind == "missing":
        return Note(path, f"`{detail['loc'][-1]}` is missing. Add it.")
    if kind == "union_tag_invalid":
        return Note(f"{path}.type", f"{shown(context['tag'])} is not supported. Use {context['expected_tags']}.")
    if kind == "union_tag_not_found":
        return Note(f"{path}.type", "`type` is missing. Add it.")
    remedy = _REMEDIES[kind].format(**context) if kind in _REMEDIES else f"is not valid. {detail['msg']}"
    return Note(path, f"{shown(detail['input'])} {remedy}.")


def _path(location: tuple[int | str, ...], document: Any, *, missing: bool) -> str:
    """The location, without the steps that only name a member of a union."""
    path = ""
    for position, step in enumerate(location, 1):
        if isinstance(step, int) and isinstance(document, list | tuple):
            path, document = f"{path}[{step}]", document[step]
        elif isinstance(document, dict) and (step in document or (missing and position == len(location))):
            path, document = f"{path}.{step}", document.get(step)
    return path.removeprefix(".")
