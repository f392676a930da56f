"""JSON bytes to data and back, within the stated limits."""

import codecs
import re
from typing import Any

from pydantic_core import from_json, to_json

from commonwatt.collector import collector_paused, count_as_old
from commonwatt.errors import Rejected, shown

MAX_REQUEST_BYTES = 256 * 2**20
_LARGE_BYTES = 2**20
INSTANCE_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9._:-]{0,127}")

Document = dict[str, Any]


def decode(body: bytes) -> Document:
    """NaN and Infinity are read here, so that validation can refuse them by their path."""
    if len(body) > MAX_REQUEST_BYTES:
        raise Rejected(
            "",
            f"The request is over the limit of {MAX_REQUEST_BYTES // 2**20} MiB. "
            "Write its series as {start, step_minutes, values}, or split it.",
        )
    if body.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):  # as PowerShell's `>` writes
        body = body.decode("utf-16", errors="replace").encode()
    try:
        with collector_paused():
            document = from_json(body.removeprefix(codecs.BOM_UTF8), allow_inf_nan=True)
            if len(body) > _LARGE_BYTES:
                count_as_old()
    except ValueError as error:
        if "recursion limit" in str(error):
            raise Rejected("", "The request is nested more than 200 levels deep. Flatten it.") from None
        raise Rejected("", f"The request is not valid JSON: {error}. Mend it there, and save it as UTF-8.") from None
    if not isinstance(document, dict):
        raise Rejected("", f"The request is {shown(document)}. Send one JSON object.")
    return document


def encode(document: object, *, indent: int | None = None) -> bytes:
    return to_json(document, indent=indent)


def instance_id_of(document: Document) -> str | None:
    """The document's id, if it is fit to name a folder and an object key."""
    value = document.get("instance_id")
    return value if isinstance(value, str) and INSTANCE_ID.fullmatch(value) else None
