"""Bytes by key: the interface, and the folder that serves when no S3 is set."""

import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import BinaryIO, NamedTuple, Protocol

from commonwatt.runtime.settings import Settings

_PART = r"[A-Za-z0-9][A-Za-z0-9._:-]{0,127}"
#: No such key can leave the store's folder.
KEY = re.compile(f"{_PART}(/{_PART}){{1,4}}")
#: The folder that lists jobs by time. No id can be its name.
INDEX = "_recent"
#: The folder in which workers take turns at retention.
SWEEPS = "_sweeps"
OWN_KEY = re.compile(f"{INDEX}/[0-9]{{6}}/[0-9]{{10}}-{_PART}|{SWEEPS}/[0-9]{{10}}")


class Entry(NamedTuple):
    key: str
    #: In seconds since 1970.
    modified: float


class StoreError(OSError):
    """The store is out of reach or refused. Its text holds no secret."""


class Store(Protocol):
    def check(self, *, create: bool = False) -> None:
        """Raise `StoreError` unless the bucket or folder is there, or can be created."""

    def get(self, key: str, max_bytes: int | None = None) -> bytes | None:
        """The object, or its first `max_bytes`. None if there is none."""

    def size(self, key: str) -> int:
        """In bytes, without reading it. 0 if there is none."""

    def put(self, key: str, data: bytes) -> None:
        """A reader sees all of it or none."""

    def put_once(self, key: str, data: bytes) -> bool:
        """Write unless the key exists. Of several writers, one gets True."""

    def entries(self, folder: str = "") -> Iterator[Entry]:
        """All below a folder, read as they are asked for. Keys rise, and those of one folder come together."""

    def delete(self, key: str) -> None:
        """It need not be there."""

    def url(self, key: str) -> str: ...


@cache
def open_store(settings: Settings) -> Store:
    """Opens no connection, so the store may be made ahead of a fork."""
    if settings.s3_bucket:
        from commonwatt.runtime.s3 import S3Store

        return S3Store(settings.s3_bucket, settings)
    return FolderStore(settings.store_dir)


def checked(key: str) -> str:
    if not (KEY.fullmatch(key) or OWN_KEY.fullmatch(key)):
        raise ValueError(f"{key[:200]!r} cannot be a key in the store.")
    return key


class FolderStore:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def check(self, *, create: bool = False) -> None:
        with self._translated():
            if create:
                self._folder.mkdir(parents=True, exist_ok=True)
            if not (self._folder.is_dir() and os.access(self._folder, os.W_OK)):
                raise OSError("it is not a folder that can be written")

    def get(self, key: str, max_bytes: int | None = None) -> bytes | None:
        with self._translated():
            try:
                with (self._folder / checked(key)).open("rb") as file:
                    return file.read(max_bytes)
            except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
                return None

    def size(self, key: str) -> int:
        path = self._folder / checked(key)
        with self._translated():
            return path.stat().st_size if path.is_file() else 0

    def put(self, key: str, data: bytes) -> None:
        with self._drafted(key, data) as (draft, path):
            draft.replace(path)

    def put_once(self, key: str, data: bytes) -> bool:
        with self._drafted(key, data) as (draft, path):
            try:
                path.hardlink_to(draft)
            except FileExistsError:
                return False
            return True

    def entries(self, folder: str = "") -> Iterator[Entry]:
        with self._translated():
            yield from _files(self._folder / folder, f"{folder}/" if folder else "")

    def delete(self, key: str) -> None:
        with self._translated():
            (self._folder / checked(key)).unlink(missing_ok=True)
        with suppress(OSError):  # up to the first folder that is not empty
            for folder in Path(key).parents[:-1]:
                (self._folder / folder).rmdir()

    def url(self, key: str) -> str:
        return (self._folder / checked(key)).resolve().as_uri()

    @contextmanager
    def _drafted(self, key: str, data: bytes) -> Iterator[tuple[Path, Path]]:
        path = self._folder / checked(key)
        draft = path.with_name(f".{uuid.uuid4()}")
        with self._translated():
            try:
                with _created(draft) as file:
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
                yield draft, path
            finally:
                draft.unlink(missing_ok=True)

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StoreError(f"The store in {self._folder} cannot be used: {error.strerror or error}.") from None


def _created(path: Path) -> BinaryIO:
    """A new file. Another process may remove its folder while that is empty."""
    for _ in range(5):
        with suppress(FileNotFoundError, FileExistsError):
            path.parent.mkdir(parents=True, exist_ok=True)
            return path.open("wb")
    return path.open("wb")


def _files(folder: Path, prefix: str) -> Iterator[Entry]:
    """Drafts and links are left out. What is deleted meanwhile is no error."""
    children = []
    with suppress(FileNotFoundError, NotADirectoryError), os.scandir(folder) as listing:
        children = sorted((child for child in listing if child.name[0] != "."), key=lambda child: child.name)
    for child in children:
        if child.is_dir(follow_symlinks=False):
            yield from _files(Path(child), f"{prefix}{child.name}/")
        elif child.is_file(follow_symlinks=False):
            with suppress(FileNotFoundError):
                yield Entry(prefix + child.name, child.stat().st_mtime)
