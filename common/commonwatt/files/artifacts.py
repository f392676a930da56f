"""Artifacts as files on the caller's machine. No worker comes here."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic_core import from_json

from commonwatt.contracts.artifacts import ARTIFACT_NAME
from commonwatt.contracts.documents import MAX_REQUEST_BYTES
from commonwatt.errors import Rejected, shown


def names_json(reference: dict[str, Any]) -> bool:
    return isinstance(reference["file"], str) and reference["file"].lower().endswith(".json")


def read_json(reference: dict[str, Any], folder: Path, path: str) -> Any:
    """What `{file}` stands for. Raises `Rejected`."""
    name = shown(reference["file"], 200)
    for other in reference.keys() - {"file"}:
        raise Rejected(f"{path}.{other[:100]}", "A JSON file is put in place whole. Give `file` alone.")
    try:
        with (folder / reference["file"]).open("rb") as stream:
            body = stream.read(MAX_REQUEST_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise Rejected(path, f"{name} cannot be read: {reason}. Give its path from the request's folder.") from None
    if len(body) > MAX_REQUEST_BYTES:
        raise Rejected(path, f"{name} is over the limit of {MAX_REQUEST_BYTES // 2**20} MiB. Check the file.")
    try:
        return from_json(body, allow_inf_nan=True)
    except ValueError as error:
        raise Rejected(path, f"{name} is not JSON: {error}. Use the file as it was written.") from None


def write_artifacts(folder: Path, artifacts: Mapping[str, bytes]) -> dict[str, str]:
    """Returns the URL of each file."""
    for name in artifacts:
        if not ARTIFACT_NAME.fullmatch(name):
            raise OSError(f"The artifact {shown(name)} cannot name a file. Please report it.")
    for name, data in artifacts.items():
        folder.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    return {name: (folder / name).resolve().as_uri() for name in artifacts}
